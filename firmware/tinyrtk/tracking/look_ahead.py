"""For recorded logs: uses the base epoch after the rover's as well as the one before it."""

from tinyrtk.compat import const
from tinyrtk.epoch import MOVING_STATION, Epoch
from tinyrtk.estimation.residuals import integers
from tinyrtk.signals import elapsed_ms
from tinyrtk.tracking.base_epoch import BaseEpoch, nearest_week
from tinyrtk.tracking.excess import median
from tinyrtk.tracking.lock import ALL_SYSTEMS, LockMonitor
from tinyrtk.tracking.marks import no_marks
from tinyrtk.tracking.point_fit import FEWEST_SATELLITES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.tracking.base import Base
    from tinyrtk.tracking.slots import Slots

_SAME_EPOCH_MS = const(20)
_HALF_CYCLE_UM = const(90_000)


class LookAhead:
    """Holds a base epoch back until the rover reaches it, so that the base sees time in order."""

    def __init__(self, base: "Base", slots: "Slots", model: "BroadcastModel") -> None:
        self._base = base
        self._slots = slots
        self._model = model
        self._later = BaseEpoch(base.epoch.capacity, base.longest_age_ms)
        self._later_ms = 0
        self._later_marks = no_marks(len(slots.satellite))
        self._later_lock = LockMonitor(slots.satellite, slots.band)
        self._gradient_ppm = integers(3 * len(slots.satellite))  # unused, but modelled
        self._between = Epoch(base.epoch.capacity)
        self._positions: list[tuple[tuple[int, ...], int]] = []
        self._ahead_ms = [0] * len(slots.satellite)  # 0 for a slot that is not interpolated

    def take(self, epoch: Epoch) -> None:
        if self._later.count:
            self._release()
        later = self._later
        later.copy_from(epoch)
        self._later_ms = epoch.tag_ms(0)
        later.system_ms[:] = [self._later_ms] * len(later.system_ms)
        self._later_marks.has_range[:] = bytes(len(self._ahead_ms))

    def hear(self, position_um: "tuple[int, ...]", station: int) -> None:
        """A position waits with the epoch that follows it."""
        if self._later.count:
            self._release()
        self._positions = self._positions[-1:] + [(position_um, station)]

    def _release(self) -> None:
        while self._positions:
            self._base.place.hear(*self._positions.pop(0))
        if self._later.count:
            self._base.take(self._later)
            self._later.count = 0

    def reach(self, now_ms: int) -> None:
        """Pass the later epoch on if its time has come, or if there is nothing better."""
        base, ahead_ms = self._base, elapsed_ms(self._later_ms, now_ms)
        age_ms = abs(elapsed_ms(now_ms, base.epoch.time_ms))
        is_needed = not base.epoch.count or age_ms > base.longest_age_ms
        reach_ms = base.longest_age_ms if is_needed else _SAME_EPOCH_MS
        if ahead_ms <= reach_ms or not self._later.count:
            self._release()

    def interpolate(self, now_ms: int) -> Epoch:
        """The base's epoch, with what each signal has gained since, if its phase runs smoothly."""
        base, later, marks = self._base, self._later, self._base.marks
        self._ahead_ms = [0] * len(self._ahead_ms)
        if not later.count or not MOVING_STATION != later.station == base.place.station:
            return base.epoch
        instants: dict[int, list[int]] = {}
        for slot, satellite in enumerate(self._slots.satellite):
            if satellite and marks.has_range[slot]:
                instants.setdefault(marks.time_ms[slot], []).append(slot)
        between: Epoch = base.epoch
        for time_ms, chosen in instants.items():
            age_ms, span_ms = elapsed_ms(now_ms, time_ms), elapsed_ms(self._later_ms, time_ms)
            if _SAME_EPOCH_MS < age_ms < span_ms <= 2 * base.longest_age_ms:
                if between is base.epoch:
                    between = self._between
                    between.copy_from(base.epoch)
                    self._preview()
                self._bridge(chosen, age_ms, span_ms)
        return between

    def _preview(self) -> None:
        """Find the ranges and the lock that the later epoch will have."""
        base, later, lock = self._base, self._later, self._later_lock
        later.system_ns[:] = [nearest_week(later.time_ns, base.epoch.time_ns)] * len(later.sizes)
        self._later_marks.watch(base.marks.satellite)
        self._later_marks.renew(later, self._model, base.site, self._gradient_ppm)
        lock.history[:] = self._slots.base_lock.history
        lock.broken[:] = bytes(len(lock.broken))
        lock.observe(later, self._later_ms, ALL_SYSTEMS, 0, len(lock.broken))

    def _bridge(self, chosen: "list[int]", age_ms: int, span_ms: int) -> None:
        """The slots of one instant share the change of the base's clock, which is left out."""
        changes = {slot: self._changes_um(slot) for slot in chosen}
        surprises = {}
        for slot, changes_um in changes.items():
            if changes_um:
                drift_um = self._base.marks.drift_um_s[slot] * span_ms // 1_000
                surprises[slot] = [change_um - drift_um for _, change_um in changes_um]
        clock_um = median([each[0] for each in surprises.values()])
        # A slip or a move that is spread over the interval would get past every later test.
        smooth = [
            slot
            for slot, each in surprises.items()
            if clock_um - _HALF_CYCLE_UM < min(each) and max(each) < clock_um + _HALF_CYCLE_UM
        ]
        if len(smooth) < FEWEST_SATELLITES or 4 * len(smooth) < 3 * len(surprises):
            return
        for slot in smooth:
            self._ahead_ms[slot] = span_ms - age_ms
            for index, change_um in changes[slot]:
                gain_um = (change_um - clock_um) * age_ms // span_ms
                self._between.code_um[index] += gain_um
                self._between.phase_um[index] += gain_um

    def _changes_um(self, slot: int) -> "list[tuple[int, int]]":
        """Each signal's entry and its change of phase less model; nothing unless all kept lock."""
        base, bands, marks = self._base, self._slots.bands, self._later_marks
        if not marks.has_range[slot]:
            return []
        lock, later_lock, changes_um = self._slots.base_lock, self._later_lock, []
        model_um = marks.ranges_um[slot] - base.marks.ranges_um[slot]
        for signal in range(slot * bands, (slot + 1) * bands):
            if lock.has_phase(signal):
                if later_lock.broken[signal] or not later_lock.has_phase(signal):
                    return []
                index, later_um = lock.entry[signal], self._later.phase_um[later_lock.entry[signal]]
                changes_um.append((index, later_um - base.epoch.phase_um[index] - model_um))
        return changes_um

    def freshen(self, residuals: "Residuals", has_range: bytearray) -> None:
        """Between two epochs, an error is tied at both ends and is largest half way."""
        used_ms = []
        for slot, ahead_ms in enumerate(self._ahead_ms):
            age_ms = residuals.age_ms[slot]
            if ahead_ms:
                age_ms = residuals.age_ms[slot] = age_ms * ahead_ms // (age_ms + ahead_ms)
            if has_range[slot] and self._base.marks.has_range[slot]:
                used_ms.append(age_ms)
        residuals.base_age_ms = sorted(used_ms)[len(used_ms) * 3 // 4]
