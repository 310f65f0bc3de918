"""Opens and delivers epochs: each once, and all from one protocol where a stream has several."""

from tinyrtk.compat import const
from tinyrtk.epoch import LOST_LOCK, Epoch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from tinyrtk.protocols.calendar import Calendar
    from tinyrtk.protocols.framing import Counters
    from tinyrtk.protocols.sink import Sink

    class Stream(Protocol):
        """What the assembler uses of the decoder that owns it."""

        sink: Sink
        calendar: Calendar
        counters: Counters


# In a rover's order of preference; a base's is the reverse.
FROM_UBX = const(0)
FROM_NOVATEL = const(1)
FROM_RTCM = const(2)

WEEK_MS = const(604_800_000)
_SAME_INSTANT_MS = const(25)  # one receiver tags an epoch differently in each protocol


def apart_ms(first_ms: int, second_ms: int) -> int:
    """The distance between two times of week; a whole week if the second is -1, for never."""
    distance_ms = abs(first_ms - second_ms)
    return WEEK_MS if second_ms < 0 else min(distance_ms, WEEK_MS - distance_ms)


class EpochAssembler:
    """Owns the stream's one `Epoch`, which decoders fill between `open` and `close`.

    A receiver's phases differ between protocols by unknown offsets, so a change of protocol
    is a loss of lock and is made as seldom as possible.
    """

    def __init__(self, stream: "Stream", signals: int, is_base: bool) -> None:
        self.epoch = Epoch(signals)
        self.is_open = False
        self.lost_lock = False  # marks every signal of the next epoch
        self.silence_ms = 20_000  # before another protocol takes over; 0 takes every instant
        self._stream = stream
        self._is_base = is_base
        self._source = -1
        self._opened_ms = self._delivered_ms = -1
        self._offered_ms = [-1, -1, -1]  # each protocol's last epoch
        self._refused_ms = -1  # another protocol's first epoch since the followed one's last

    def open(self, source: int, week: int, time_ms: int, extra_ns: int = 0) -> bool:
        """Start an epoch at a time of week, unless it is unwanted. `week` is -1 if unknown."""
        calendar = self._stream.calendar
        if week < 0:
            week = calendar.follow(time_ms // 1000)
        else:
            calendar.set_time(week, time_ms // 1000)
        if not self._admits(source, time_ms):
            self._stream.counters.skipped_epochs += 1
            return False
        self.epoch.start((max(week, 0) * WEEK_MS + time_ms) * 1_000_000 + extra_ns, week >= 0)
        self._opened_ms = time_ms
        self.is_open = True
        return True

    def holds(self, source: int, time_ms: int) -> bool:
        """Whether the epoch, open or delivered, is the one of this protocol and time."""
        return source == self._source and time_ms == self._opened_ms

    def deliver_again(self) -> None:
        """More of a delivered epoch has come. A base's is still of use; a rover's is solved."""
        if self._is_base:
            self._stream.sink.on_epoch(self.epoch)

    def close(self) -> None:
        """Deliver the open epoch, if there is one and it was offered a signal."""
        if not self.is_open:
            return
        self.is_open = False
        epoch, counters = self.epoch, self._stream.counters
        counters.skipped_signals += epoch.overflow
        if not (epoch.count or epoch.had_unwanted):
            return
        if self.lost_lock:
            self.lost_lock = False
            for index in range(epoch.count):
                epoch.flags[index] |= LOST_LOCK
        self._delivered_ms = self._opened_ms
        counters.epochs += 1
        self._stream.sink.on_epoch(epoch)

    def _admits(self, source: int, time_ms: int) -> bool:
        offered_ms, self._offered_ms[source] = self._offered_ms[source], time_ms
        is_change = source != self._source
        if is_change and self._source >= 0:
            if self._refused_ms < 0:
                self._refused_ms = time_ms
            # A preferred protocol that has been silent must first show that it is regular again.
            is_regular = offered_ms < 0 or apart_ms(time_ms, offered_ms) <= self.silence_ms
            is_better = is_regular and (source > self._source) == self._is_base
            if not is_better and apart_ms(time_ms, self._refused_ms) < self.silence_ms:
                return False
        self.close()
        self._source, self._refused_ms = source, -1
        self.lost_lock |= is_change and self._delivered_ms >= 0
        return apart_ms(time_ms, self._delivered_ms) > is_change * _SAME_INSTANT_MS
