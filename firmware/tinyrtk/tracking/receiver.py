"""The rover's view of the followed satellites, as modelled ranges."""

from tinyrtk.compat import const
from tinyrtk.epoch import HAS_CODE, Epoch
from tinyrtk.geometry.site import Sight, Site

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.tracking.lock import LockMonitor
    from tinyrtk.tracking.slots import Slots


SHORTEST_CODE_UM = const(10_000_000_000_000)
LONGEST_CODE_UM = const(60_000_000_000_000)


class Receiver:
    """`ranges_um[slot]` is None where the satellite is not observed or not believed."""

    def __init__(self, model: "BroadcastModel", slots: "Slots", lock: "LockMonitor") -> None:
        self.site = Site()
        self.lock = lock
        self.sight = Sight()  # of the slot that was modelled last
        self.ranges_um: list[int | None] = [None] * len(slots.satellite)
        self._model = model
        self._slots = slots

    def model_range(self, slot: int, epoch: Epoch) -> "int | None":
        """Model one satellite at this receiver's own time tag; returns code minus model, in m."""
        self.ranges_um[slot] = None
        slots = self._slots
        for signal in range(slot * slots.bands, (slot + 1) * slots.bands):
            index = self.lock.entry[signal]
            if index >= 0 and slots.satellite[slot] and epoch.flags[index] & HAS_CODE:
                code_um = epoch.code_um[index]
                if SHORTEST_CODE_UM <= code_um < LONGEST_CODE_UM:
                    sight = self.sight
                    satellite = slots.satellite[slot]
                    self._model.sight(slot, satellite, self.site, epoch.time_ns, code_um, sight)
                    self.ranges_um[slot] = sight.range_um
                    return (code_um - sight.range_um) // 1_000_000
        return None
