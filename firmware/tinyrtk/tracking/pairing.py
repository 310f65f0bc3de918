"""Brings together the epochs that two moving receivers measured at the same time."""

from tinyrtk.compat import const
from tinyrtk.epoch import Epoch
from tinyrtk.signals import elapsed_ms, week_time_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tinyrtk.tracking.base import Base
    from tinyrtk.tracking.slots import Slots

SAME_EPOCH_MS = const(20)  # tags may be a few milliseconds off
_PATIENCE = const(4)  # a base that has missed so many epochs is not waited for


class Pairing:
    """Either receiver may be the first to report, so one spare epoch waits for the other's.

    The base's epochs bypass `Base.take`, whose watch would take every move for a fault.
    """

    def __init__(
        self, base: "Base", slots: "Slots", deliver: "Callable[[Epoch, bool], None]"
    ) -> None:
        self._held = base.epoch
        self._longest_ms = self._interval_ms = base.longest_age_ms  # the latter as last seen
        self._slots = slots
        self._deliver = deliver
        self._spare = Epoch(base.epoch.capacity)
        self._rover_waits = self._base_waits = False
        self._rover_ms: int | None = None

    def take(self, epoch: Epoch) -> None:
        """A base's epoch."""
        time_ms, held = epoch.tag_ms(0), self._held
        if self._rover_waits and self._is_future(time_ms):
            self.flush()  # its partner was lost
        if self._base_waits and time_ms != self._spare.tag_ms(0):
            self._release_base()
        if held.count and held.time_ms != time_ms and self._is_future(held.time_ms):
            self._spare.copy_from(epoch)
            self._base_waits = True
            return
        self._accept(epoch)
        if self._rover_waits and self._lag_ms() <= SAME_EPOCH_MS:
            self.flush()

    def offer(self, epoch: Epoch, solve: bool) -> None:
        """A rover's epoch. It waits only for a base that has been keeping its pace."""
        self.flush()
        self._rover_ms = week_time_ms(epoch.time_ns)
        if self._base_waits and not self._is_future(self._spare.tag_ms(0)):
            self._release_base()
        is_due = SAME_EPOCH_MS < self._lag_ms() <= _PATIENCE * self._interval_ms + SAME_EPOCH_MS
        if solve and is_due and self._held.count and not self._base_waits:
            self._spare.copy_from(epoch)
            self._rover_waits = True
        else:
            self._deliver(epoch, solve)

    def flush(self) -> None:
        """Stop waiting for the partner of the rover's epoch."""
        if self._rover_waits:
            self._rover_waits = False
            self._deliver(self._spare, True)

    def _lag_ms(self) -> int:
        return elapsed_ms(self._rover_ms or 0, self._held.time_ms)

    def _is_future(self, time_ms: int) -> bool:
        return self._rover_ms is None or elapsed_ms(time_ms, self._rover_ms) > SAME_EPOCH_MS

    def _release_base(self) -> None:
        self._base_waits = False
        self._accept(self._spare)

    def _accept(self, epoch: Epoch) -> None:
        held, slots, time_ms = self._held, self._slots, epoch.tag_ms(0)
        step_ms = elapsed_ms(time_ms, held.time_ms)
        if held.count and step_ms:
            if -self._longest_ms < step_ms < 0 and not self._is_future(held.time_ms):
                slots.note_slips(epoch)  # overtaken on the way
                return
            self._interval_ms = min(abs(step_ms), self._longest_ms)
            held.keep_systems(0)  # an older system was measured at another place
        slots.observe_base(held, held.merge(epoch, time_ms), time_ms)
