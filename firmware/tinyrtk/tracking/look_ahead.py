"""For recorded logs: uses the base epoch after the rover's as well as the one before it."""

from tinyrtk.compat import const
from tinyrtk.epoch import MOVING_STATION, Epoch
from tinyrtk.estimation.residuals import integers
from tinyrtk.signals import elapsed_ms
from tinyrtk.tracking.base_epoch import nearest_week
from tinyrtk.tracking.base_watch import FEWEST_SATELLITES, median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.tracking.base import Base
    from tinyrtk.tracking.slots import Slots

_SAME_EPOCH_MS = const(20)
_HALF_CYCLE_UM = const(90_000)


class LookAhead:
    """Holds a base epoch back until the rover reaches it, so that the base sees time in order."""

    def __init__(self, base: "Base", slots: "Slots") -> None:
        self.gains_um = integers(len(slots.band))  # of the base's signals, up to the rover's time
        self._base = base
        self._slots = slots
        self._later = Epoch(base.epoch.capacity)
        self._later_ms = 0
        self._positions: list[tuple[tuple[int, ...], int]] = []
        self._ranges_um: dict[tuple[int, int], int | None] = {}  # by satellite and orbit
        self._ahead_ms = [0] * len(slots.satellite)  # 0 for a slot that is not interpolated

    def take(self, epoch: Epoch) -> None:
        if self._later.count:
            self._release()
        self._later.copy_from(epoch)
        self._later_ms = epoch.tag_ms(0)
        self._ranges_um.clear()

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

    def interpolate(self, now_ms: int) -> None:
        """Fill `gains_um`, for the signals whose phase runs on smoothly to the later epoch."""
        base, slots, later = self._base, self._slots, self._later
        self._ahead_ms = [0] * len(self._ahead_ms)
        for signal in range(len(self.gains_um)):
            self.gains_um[signal] = 0
        if not later.count or not MOVING_STATION != later.station == base.place.station:
            return
        for time_ms in sorted(set(base.epoch.system_ms)):
            if elapsed_ms(now_ms, time_ms) > _SAME_EPOCH_MS:
                chosen = [
                    slot
                    for slot, satellite in enumerate(slots.satellite)
                    if satellite in base.marks and base.epoch.tag_ms(satellite) == time_ms
                ]
                self._bridge(
                    chosen, elapsed_ms(now_ms, time_ms), elapsed_ms(self._later_ms, time_ms)
                )

    def _bridge(self, chosen: "list[int]", age_ms: int, span_ms: int) -> None:
        """The slots of one instant share the change of the base's clock, which is left out."""
        base, slots = self._base, self._slots
        if not age_ms < span_ms <= 2 * base.longest_age_ms:
            return
        changes = {slot: self._changes_um(slot) for slot in chosen}
        surprises = {}
        for slot, changes_um in changes.items():
            if changes_um:
                drift_um = base.marks[slots.satellite[slot]].drift_um_s * span_ms // 1_000
                surprises[slot] = [change_um - drift_um for _, change_um in changes_um]
        clock_um = median([each[0] for each in surprises.values()])
        # A slip or a move that is spread over the interval would get past every later test.
        smooth = [
            slot
            for slot, each in surprises.items()
            if max(abs(surprise_um - clock_um) for surprise_um in each) < _HALF_CYCLE_UM
        ]
        if len(smooth) < FEWEST_SATELLITES or 4 * len(smooth) < 3 * len(surprises):
            return
        for slot in smooth:
            self._ahead_ms[slot] = span_ms - age_ms
            for signal, change_um in changes[slot]:
                self.gains_um[signal] = (change_um - clock_um) * age_ms // span_ms

    def _changes_um(self, slot: int) -> "list[tuple[int, int]]":
        """Each signal's change of phase less model; nothing unless all of them have kept lock."""
        base, slots, later = self._base, self._slots, self._later
        satellite, held, range_um = slots.satellite[slot], base.epoch, base.ranges_um[slot]
        later_um = self._later_range_um(slot, satellite)
        if later_um is None or range_um is None:
            return []
        changes_um = []
        for signal in range(slot * slots.bands, (slot + 1) * slots.bands):
            if base.lock.has_phase(signal):
                index = later.find(satellite, slots.band[signal])
                if not base.lock.would_keep(signal, later, index, self._later_ms):
                    return []
                change_um = later.phase_um[index] - held.phase_um[base.lock.entry[signal]]
                changes_um.append((signal, change_um - later_um + range_um))
        return changes_um

    def _later_range_um(self, slot: int, satellite: int) -> "int | None":
        base, later = self._base, self._later
        key = (satellite, base.marks[satellite].orbit)
        if key not in self._ranges_um:
            time_ns = nearest_week(later.time_ns, base.epoch.time_ns)
            is_seen = base.mark(slot, satellite, later, time_ns) is not None
            self._ranges_um[key] = base.sight.range_um if is_seen else None
        return self._ranges_um[key]

    def freshen(self, residuals: "Residuals") -> None:
        """Between two epochs, an error is tied at both ends and is largest half way."""
        for slot, ahead_ms in enumerate(self._ahead_ms):
            if ahead_ms:
                age_ms = residuals.age_ms[slot]
                residuals.age_ms[slot] = age_ms * ahead_ms // (age_ms + ahead_ms)
