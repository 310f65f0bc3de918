"""Tells from a base's own measurements whether its antenna has stayed where it was.

What is left of a phase after the model drifts slowly and steadily. From one epoch to the next
it changes by the receiver's clock, which all satellites share, and by little else.
"""

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HAS_PHASE, Epoch
from tinyrtk.signals import elapsed_ms

STAYED = const(0)
UNSURE = const(1)
MOVED = const(2)
BROKEN = const(3)  # no phase goes on, and nothing shows why
RELOCKED = const(4)  # no phase goes on, but the antenna has stayed

FEWEST_SATELLITES = const(4)
CLOSE_UM = const(20_000)  # the tolerance between epochs that follow each other closely
_WEAKEST_DBHZ = const(30)
_NOISE_UM = const(12_000)
_WANDER_UM_S = const(1_200)  # of satellite clocks and the ionosphere, about their trend
_FIRST_DRIFT_NM = const(8_000_000)  # over the milliseconds averaged, the doubt of a drift in um/s
_LOOSEST_UM = const(70_000)  # a wider tolerance vouches for nothing
_HALF_CYCLE_UM = const(90_000)
_LESSONS = const(8)
_MEMORY_MS = const(30_000)


class Mark:
    """One satellite's code and phase less the model, at one base epoch."""

    def __init__(
        self, slot: int, orbit: int, epoch: Epoch, index: int, time_ms: int, range_um: int
    ) -> None:
        self.slot = slot
        self.band = epoch.band[index]
        self.orbit = orbit
        self.time_ms = time_ms
        self.code_um = epoch.code_um[index] - range_um
        is_sound = epoch.flags[index] & (HAS_PHASE | HALF_CYCLE) == HAS_PHASE
        is_sound = is_sound and not 0 < epoch.strength_dbhz[index] < _WEAKEST_DBHZ
        self.phase_um = epoch.phase_um[index] - range_um if is_sound else None
        self.drift_um_s = self.learnt_ms = 0  # and for how long that has been averaged


TYPE_CHECKING = False
if TYPE_CHECKING:
    Marks = dict[int, Mark]  # by satellite
    Change = tuple[int, Mark, Mark, int | None]  # satellite, before, after, the phase's surprise


def changes_between(before: "Marks", after: "Marks") -> "tuple[int, list[Change]]":
    """The most satellites that have one interval in common, and that interval."""
    by_interval: dict[int, list[Change]] = {}
    for satellite in sorted(after):
        new, old = after[satellite], before.get(satellite)
        if old and old.orbit == new.orbit and old.band == new.band and old.time_ms != new.time_ms:
            interval_ms, change_um = elapsed_ms(new.time_ms, old.time_ms), None
            if new.phase_um is not None and old.phase_um is not None:
                change_um = new.phase_um - old.phase_um - old.drift_um_s * interval_ms // 1_000
            by_interval.setdefault(interval_ms, []).append((satellite, old, new, change_um))
    if not by_interval:
        return 0, []
    interval_ms = max([(len(group), key) for key, group in by_interval.items()])[1]
    return interval_ms, by_interval[interval_ms]


def median(values: "list[int]") -> int:
    return sorted(values)[len(values) // 2] if values else 0


class BaseWatch:
    """The quick test of every epoch. What fails it goes to `base_move`, which is rarely needed."""

    def __init__(self) -> None:
        self.doubt_um_s = 15_000  # how fast a phase may drift, before that has been measured
        self._rough_um = 0  # the usual surprise, which a stormy ionosphere raises
        self._lessons = self._usual_ms = 0  # behind it, and at what interval

    def tolerance_um(self, mark: Mark, interval_ms: int) -> int:
        drift_um_s = self.doubt_um_s
        if mark.learnt_ms * drift_um_s > _FIRST_DRIFT_NM:
            drift_um_s = _FIRST_DRIFT_NM // mark.learnt_ms
        tolerance_um = _NOISE_UM + (_WANDER_UM_S + drift_um_s) * (abs(interval_ms) // 10) // 100
        return tolerance_um if tolerance_um > 4 * self._rough_um else 4 * self._rough_um

    def close_um(self, interval_ms: int) -> "int | None":
        """A tolerance from this base's own quiet epochs, which can be much the tighter."""
        if self._lessons < 3:
            return None
        return max(CLOSE_UM, 6 * self._rough_um * max(1, abs(interval_ms) // self._usual_ms))

    def compare(self, interval_ms: int, changes: "list[Change]") -> "tuple[int, int]":
        """STAYED, UNSURE or, for a suspicion, MOVED; and the usual tolerance of these changes."""
        clock_um = median([change[3] for change in changes if change[3] is not None])
        tolerances_um, misses_um, quiet = [], [], 0
        for _, old, new, change_um in changes:
            if change_um is None:
                continue
            tolerance_um, miss_um = self.tolerance_um(old, interval_ms), change_um - clock_um
            tolerances_um.append(tolerance_um)
            size_um = abs(miss_um)
            misses_um.append(size_um)
            quiet += size_um <= tolerance_um
            if interval_ms > 0 and (size_um <= tolerance_um or size_um <= _HALF_CYCLE_UM):
                learnt_ms = old.learnt_ms + interval_ms
                new.drift_um_s += miss_um * 1_000 // learnt_ms
                new.learnt_ms = learnt_ms if learnt_ms < _MEMORY_MS else _MEMORY_MS
        tolerance_um = median(tolerances_um)
        if len(misses_um) < FEWEST_SATELLITES:
            return MOVED if len(changes) >= 3 > quiet else UNSURE, tolerance_um
        usual_um = median(misses_um)
        if 4 * quiet < 3 * len(misses_um):
            if usual_um < _LOOSEST_UM:
                self._rough_um += (min(usual_um, tolerance_um) - self._rough_um) // _LESSONS
            return MOVED, tolerance_um
        if changes[0][1].learnt_ms and tolerance_um <= 2 * _LOOSEST_UM:
            self._lessons, self._usual_ms = min(self._lessons + 1, _LESSONS), abs(interval_ms)
            self._rough_um += (usual_um - self._rough_um) // self._lessons
        return STAYED if tolerance_um <= _LOOSEST_UM else UNSURE, tolerance_um
