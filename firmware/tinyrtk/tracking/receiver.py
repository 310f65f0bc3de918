"""A receiver's view of the followed satellites, as modelled ranges."""

from tinyrtk.compat import const
from tinyrtk.epoch import HAS_CODE
from tinyrtk.geometry.site import Sight, Site
from tinyrtk.tracking.excess import longs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.epoch import Epoch
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.tracking.lock import LockMonitor


SHORTEST_CODE_UM = const(10_000_000_000_000)
LONGEST_CODE_UM = const(60_000_000_000_000)


class Receiver:
    """`has_range[slot]` is 0 where the satellite is not observed or not believed."""

    def __init__(self, model: "BroadcastModel", slots: int, lock: "LockMonitor") -> None:
        self.site = Site()
        self.lock = lock
        self.has_range = bytearray(slots)
        self.ranges_um = longs(slots)
        self.misses_m: list[int | None] = [None] * slots  # code minus model
        self._model = model
        self._sight = Sight()

    def model_ranges(
        self,
        epoch: "Epoch",
        satellites: bytearray,
        residuals: "Residuals | None",
        ionosphere_um: "Words | None",
    ) -> int:
        """Model each slot at this receiver's own time tag; returns how many could be.

        The lines of sight go into `residuals`, and the delays into `ionosphere_um`, if given.
        """
        model, site, sight, misses_m = self._model, self.site, self._sight, self.misses_m
        entry, flags, codes_um, time_ns = self.lock.entry, epoch.flags, epoch.code_um, epoch.time_ns
        bands, count, look, ranges_um = len(entry) // len(misses_m), 0, model.sight, self.ranges_um
        if residuals:
            gradient_ppm, sines_ppm = residuals.gradient_ppm, residuals.sine_elevation_ppm
            mappings_ppm = residuals.wet_mapping_ppm
        for slot in range(len(misses_m)):
            misses_m[slot] = None
            satellite = satellites[slot]
            for signal in range(slot * bands, slot * bands + bands):
                index = entry[signal]
                if satellite and index >= 0 and flags[index] & HAS_CODE:
                    code_um = codes_um[index]
                    if SHORTEST_CODE_UM <= code_um < LONGEST_CODE_UM:
                        break
            else:
                continue
            look(slot, satellite, site, time_ns, code_um, sight)
            ranges_um[slot] = range_um = sight.range_um
            misses_m[slot] = (code_um - range_um) // 1_000_000
            count += 1
            if residuals:
                at = 3 * slot
                gradient_ppm[at], gradient_ppm[at + 1], gradient_ppm[at + 2] = sight.gradient_ppm
                sines_ppm[slot] = sight.sine_elevation_ppm
                mappings_ppm[slot] = sight.wet_mapping_ppm
            if ionosphere_um and site.on_earth:
                ionosphere_um[slot] = model.ionosphere_um(site, sight, time_ns)
        return count
