"""What takes the base's place in the differences while the rover stands alone."""

from array import array

from tinyrtk.epoch import HAS_CODE, HAS_PHASE
from tinyrtk.estimation.residuals import integers
from tinyrtk.tracking.differences import IONOSPHERE_PPM
from tinyrtk.tracking.excess import longs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.epoch import Epoch
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.tracking.receiver import Receiver


class NoBase:
    """It has every signal, never slips, and measures just the delays that a base would cancel.

    It serves as that base's ranges, epoch and lock, and a signal's entry is its own number.
    """

    def __init__(self, slots: int, bands: int, model: "BroadcastModel") -> None:
        signals = slots * bands
        self.ionosphere_um = integers(slots)  # as modelled, on L1
        self.has_range, self.ranges_um = b"\1" * slots, longs(slots)
        self.entry = array("i", range(signals))
        self.flags = bytes([HAS_CODE | HAS_PHASE]) * signals
        self.mode = self.strength_dbhz = self.broken = bytes(signals)
        self.code_um, self.phase_um = longs(signals), longs(signals)
        self._bands = bands
        self._model = model

    def measure(self, rover: "Receiver", epoch: "Epoch") -> None:
        model, entry = self._model, rover.lock.entry
        for signal in range(len(entry)):
            slot, index = signal // self._bands, entry[signal]
            if index < 0 or not (rover.has_range[slot] and epoch.flags[index] & HAS_CODE):
                continue
            satellite, band = epoch.satellite[index], epoch.band[index]
            delay_um = self.ionosphere_um[slot] * IONOSPHERE_PPM[band] // 1_000_000
            self.code_um[signal] = delay_um + model.code_delay_um(satellite, band)
            if epoch.flags[index] & HAS_PHASE:
                advance_um = model.phase_advance_um(slot, satellite, band, rover.site)
                self.phase_um[signal] = advance_um - delay_um
