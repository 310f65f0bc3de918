"""Tells from a base's own measurements whether its antenna has stayed where it was.

What is left of a phase after the model drifts slowly and steadily. From one epoch to the next
it changes by the receiver's clock, which all satellites share, and by little else.
"""

from tinyrtk.compat import const
from tinyrtk.epoch import HAS_PHASE
from tinyrtk.tracking.excess import FAR_UM, Excess, median
from tinyrtk.tracking.point_fit import FEWEST_SATELLITES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.tracking.marks import Marks

STAYED = const(0)
UNSURE = const(1)
MOVED = const(2)
BROKEN = const(3)  # no phase goes on, and nothing shows why
RELOCKED = const(4)  # no phase goes on, but the antenna has stayed

_NOISE_UM = const(12_000)
_WANDER_UM_S = const(1_200)  # of satellite clocks and the ionosphere, about their trend
_FIRST_DRIFT_NM = const(8_000_000)  # over the milliseconds averaged, the doubt of a drift in um/s
_LOOSEST_UM = const(70_000)  # a wider tolerance vouches for nothing
_HALF_CYCLE_UM = const(90_000)
_LESSONS = const(8)
_MEMORY_MS = const(30_000)


class BaseWatch:
    """The quick test of every epoch. What fails it goes to `base_move`, which is rarely needed."""

    def __init__(self, slots: int) -> None:
        self.doubt_um_s = 15_000  # how fast a phase may drift, before that has been measured
        self.rough_um = 0  # the usual surprise, which a stormy ionosphere raises
        self.lessons = self.usual_ms = 0  # behind it, and at what interval
        self._excess = Excess(slots, 1)
        self._excess.other_entry = self._excess.entry

    def _tolerance_um(self, learnt_ms: int, interval_ms: int) -> int:
        drift_um_s = self.doubt_um_s
        if learnt_ms * drift_um_s > _FIRST_DRIFT_NM:
            drift_um_s = _FIRST_DRIFT_NM // learnt_ms
        tolerance_um = _NOISE_UM + (_WANDER_UM_S + drift_um_s) * (abs(interval_ms) // 10) // 100
        return max(tolerance_um, 4 * self.rough_um)

    def _surprises_um(
        self, before: "Marks", after: "Marks", interval_ms: int, slots: "list[int]"
    ) -> "list[int]":
        """How the phases of these slots changed beyond model and drift, from some origin."""
        excess, entry, drifts_um_s = self._excess, self._excess.entry, before.drift_um_s
        for slot in range(len(entry)):
            entry[slot] = -1
        for slot in slots:
            entry[slot] = slot
        excess.ranges_um, excess.other_ranges_um = after.ranges_um, before.ranges_um
        words_um = entry[: len(slots)]  # only for its size
        excess.fill(words_um, after.phase_um, before.phase_um, None)
        changes_um = list(words_um)
        is_far = FAR_UM in changes_um
        for at in range(len(slots)):
            slot = slots[at]
            if is_far:
                changes_um[at] = excess.exact_um(slot, after.phase_um, before.phase_um)
            changes_um[at] -= drifts_um_s[slot] * interval_ms // 1_000
        return changes_um

    def compare(self, before: "Marks", after: "Marks") -> "tuple[int, int, int]":
        """STAYED, UNSURE or, for a suspicion, MOVED; the interval; and its usual tolerance."""
        interval_ms, slots = after.since(before)
        had, has, olds_ms, satellites = (
            before.has_range,
            after.has_range,
            before.learnt_ms,
            after.satellite,
        )
        sound, first = [], slots[0] if slots else 0
        for slot in slots:
            if had[slot] & has[slot] & HAS_PHASE:
                sound.append(slot)
            if satellites[slot] < satellites[first]:
                first = slot
        changes_um = self._surprises_um(before, after, interval_ms, sound)
        clock_um, tolerances_um = median(changes_um), []
        misses_um: list[int] = []
        quiet, tolerance_um, tolerated_ms = 0, 0, -1
        for slot in sound:
            learnt_ms, miss_um = olds_ms[slot], changes_um[len(misses_um)] - clock_um
            if learnt_ms != tolerated_ms:  # most satellites have been watched equally long
                tolerated_ms, tolerance_um = learnt_ms, self._tolerance_um(learnt_ms, interval_ms)
            size_um = -miss_um if miss_um < 0 else miss_um
            tolerances_um.append(tolerance_um)
            misses_um.append(size_um)
            if size_um <= tolerance_um:
                quiet += 1
            if interval_ms > 0 and (size_um <= tolerance_um or size_um <= _HALF_CYCLE_UM):
                learnt_ms += interval_ms
                after.drift_um_s[slot] += miss_um * 1_000 // learnt_ms
                after.learnt_ms[slot] = learnt_ms if learnt_ms < _MEMORY_MS else _MEMORY_MS
        tolerance_um, usual_um = median(tolerances_um), median(misses_um)
        if len(sound) < FEWEST_SATELLITES:
            return MOVED if len(slots) >= 3 > quiet else UNSURE, interval_ms, tolerance_um
        if 4 * quiet < 3 * len(sound):
            if usual_um < _LOOSEST_UM:
                self.rough_um += (min(usual_um, tolerance_um) - self.rough_um) // _LESSONS
            return MOVED, interval_ms, tolerance_um
        if olds_ms[first] and tolerance_um <= 2 * _LOOSEST_UM:
            self.lessons, self.usual_ms = min(self.lessons + 1, _LESSONS), abs(interval_ms)
            self.rough_um += (usual_um - self.rough_um) // self.lessons
        return STAYED if tolerance_um <= _LOOSEST_UM else UNSURE, interval_ms, tolerance_um
