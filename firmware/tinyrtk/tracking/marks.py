"""A base's code and phase with their modelled ranges, for each watched satellite."""

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE
from tinyrtk.geometry.site import Sight
from tinyrtk.signals import BAND_CHOICES, SYSTEM_OF, elapsed_ms
from tinyrtk.tracking.excess import longs
from tinyrtk.tracking.receiver import LONGEST_CODE_UM, SHORTEST_CODE_UM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.compat import Longs
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.geometry.site import Site
    from tinyrtk.tracking.base_epoch import BaseEpoch

_WEAKEST_DBHZ = const(30)
_BANDS = bytes(BAND_CHOICES[0] + BAND_CHOICES[1])


class Marks:
    """Columns by slot, each mark of the first band that has a code.

    `has_range` is 0 where there is no mark, and includes HAS_PHASE where the phase is sound.
    """

    def __init__(self, columns: "list[Any]") -> None:
        self.columns = columns
        self.has_range: bytearray = columns[0]
        self.band: bytearray = columns[1]
        self.orbit: list[int] = columns[2]  # the ephemeris's revision; 0 if the range is stale
        self.time_ms: list[int] = columns[3]
        self.satellite: bytearray = columns[4]
        self.code_um: Longs = columns[5]
        self.phase_um: Longs = columns[6]
        self.ranges_um: Longs = columns[7]
        self.drift_um_s: list[int] = columns[8]  # of phase less model,
        self.learnt_ms: list[int] = columns[9]  # and for how long that has been averaged

    def copy(self) -> "Marks":
        return Marks([column[:] for column in self.columns])

    def watch(self, satellites: bytearray) -> None:
        """A satellite that changes its slot takes its drift along."""
        if satellites == self.satellite:
            return
        known = dict(zip(self.satellite, zip(self.has_range, self.drift_um_s, self.learnt_ms)))
        for slot, satellite in enumerate(satellites):
            if satellite != self.satellite[slot]:
                mark = known.get(satellite, (0, 0, 0))
                self.has_range[slot], self.drift_um_s[slot], self.learnt_ms[slot] = mark
                self.satellite[slot], self.orbit[slot] = satellite, 0

    def renew(
        self, epoch: "BaseEpoch", model: "BroadcastModel", site: "Site", gradient_ppm: "Any"
    ) -> None:
        """Model the satellites whose time or orbit has changed."""
        has_range, bands, orbits, times_ms, satellites, codes_um, phases_um = self.columns[:7]
        ranges_um, sight, flags = self.ranges_um, Sight(), epoch.flags
        find, revision, look = epoch.find, model.revision, model.sight
        for slot in range(len(satellites)):
            satellite = satellites[slot]
            system = SYSTEM_OF[satellite]
            orbit = satellite and epoch.first_link[satellite] and revision(satellite)
            time_ms = epoch.system_ms[system]
            if not has_range[slot]:
                self.drift_um_s[slot] = self.learnt_ms[slot] = 0
            elif time_ms == times_ms[slot] and 0 != orbit == orbits[slot]:
                continue
            for band in _BANDS if orbit else b"":
                index = find(satellite, band)
                if index >= 0 and flags[index] & HAS_CODE:
                    code_um = epoch.code_um[index]
                    if SHORTEST_CODE_UM <= code_um < LONGEST_CODE_UM:
                        break
            else:
                has_range[slot] = 0
                continue
            look(slot, satellite, site, epoch.system_ns[system], code_um, sight)
            ranges_um[slot], at = sight.range_um, 3 * slot
            gradient_ppm[at], gradient_ppm[at + 1], gradient_ppm[at + 2] = sight.gradient_ppm
            codes_um[slot], phases_um[slot] = code_um, epoch.phase_um[index]
            bands[slot], orbits[slot], times_ms[slot] = band, orbit, time_ms
            is_doubtful = (
                flags[index] & HALF_CYCLE or 0 < epoch.strength_dbhz[index] < _WEAKEST_DBHZ
            )
            has_range[slot] = HAS_CODE if is_doubtful else flags[index] & (HAS_CODE | HAS_PHASE)

    def misses_um(self) -> "dict[int, int]":
        """Code less model, by slot."""
        misses_um = {}
        for slot in range(len(self.has_range)):
            if self.has_range[slot]:
                misses_um[slot] = self.code_um[slot] - self.ranges_um[slot]
        return misses_um

    def since(self, before: "Marks") -> "tuple[int, list[int]]":
        """The interval that the most satellites have in common, and their slots."""
        by_interval: dict[int, list[int]] = {}
        had, old_bands, old_orbits, olds_ms = before.columns[:4]
        has, bands, orbits, times_ms = self.columns[:4]
        last_ms, slots = 0, [0]
        for slot in range(len(has)):
            step_ms = times_ms[slot] - olds_ms[slot]
            # An orbit's number stands for its satellite too.
            is_same = orbits[slot] == old_orbits[slot] and bands[slot] == old_bands[slot]
            if is_same and step_ms and has[slot] and had[slot]:
                if step_ms != last_ms:
                    last_ms, slots = step_ms, by_interval.setdefault(elapsed_ms(step_ms, 0), [])
                slots.append(slot)
        most = interval_ms = 0
        for each_ms, slots in by_interval.items():
            if (len(slots), each_ms) > (most, interval_ms):
                most, interval_ms = len(slots), each_ms
        return interval_ms, by_interval.get(interval_ms, [])


def no_marks(slots: int) -> Marks:
    flags, numbers, ranges = bytearray(slots), [0] * slots, longs(slots)
    columns = [flags, flags, numbers, numbers, flags, ranges, ranges, ranges, numbers, numbers]
    return Marks(columns).copy()
