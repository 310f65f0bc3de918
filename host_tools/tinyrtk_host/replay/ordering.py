"""Chooses each epoch once, in order, from runs of one receiver's epochs that may overlap."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from tinyrtk.epoch import HAS_CODE, Epoch
from tinyrtk_host.errors import UserError
from tinyrtk_host.times import gps_datetime

_SAME_TAG_NS = 5_000_000
_SAME_INSTANT_NS = 25_000_000  # one receiver tags an epoch differently in each protocol
_SAMPLED_SIGNALS = 6
_OTHER_RECEIVER_UM = 5_000_000
_OTHER_RECEIVER_EPOCHS = 3  # in a row, since one damaged time tag can fall on another epoch

Item = TypeVar("Item")
Codes = dict[tuple[int, int], int]  # a few pseudoranges in micrometres, by satellite and band


def sampled_codes(epoch: Epoch) -> Codes:
    codes = (
        ((epoch.satellite[index], epoch.band[index]), epoch.code_um[index])
        for index in range(epoch.count)
        if epoch.flags[index] & HAS_CODE
    )
    return dict(sorted(codes)[:_SAMPLED_SIGNALS])


@dataclass(eq=False)
class Run(Generic[Item]):
    """Epochs in order of time. They are read only from when `first_ns` is due."""

    name: str
    first_ns: int
    epochs: Iterator[tuple[int, Item]]


class Choice(NamedTuple, Generic[Item]):
    time_ns: int
    item: Item
    run: Run[Item]
    is_taken: bool  # false for an epoch that another run has given


class _Reader(Generic[Item]):
    def __init__(self, run: Run[Item]) -> None:
        self.run = run
        self.ahead: deque[tuple[int, Item]] = deque()
        self.has_started = False
        self.disagreements = 0
        self._fill()

    def _fill(self) -> None:
        while len(self.ahead) < 2 and (epoch := next(self.run.epochs, None)):
            self.ahead.append(epoch)

    @property
    def time_ns(self) -> int:
        """One wild tag must not hold up the epochs after it."""
        return min(time_ns for time_ns, _ in self.ahead)

    @property
    def is_inside(self) -> bool:
        """The first epoch of a file and its last may have lost some of their messages."""
        return self.has_started and len(self.ahead) > 1

    def pop(self, is_taken: bool) -> Choice[Item]:
        time_ns, item = self.ahead.popleft()
        self.has_started = True
        self._fill()
        return Choice(time_ns, item, self.run, is_taken)


def in_order(
    runs: Iterable[Run[Item]], codes_of: Callable[[Item], Codes] | None = None
) -> Iterator[Choice[Item]]:
    """Every epoch of every run. A run is followed for as long as it has each instant.

    With `codes_of`, runs that differ where they overlap are refused.
    """
    waiting = deque(sorted(runs, key=lambda run: (run.first_ns, run.name)))
    readers: list[_Reader[Item]] = []
    followed: _Reader[Item] | None = None
    while readers or waiting:
        now_ns = min((reader.time_ns for reader in readers), default=None)
        if waiting and (now_ns is None or waiting[0].first_ns <= now_ns + _SAME_INSTANT_NS):
            readers.append(_Reader(waiting.popleft()))
        else:
            assert now_ns is not None
            due = [reader for reader in readers if reader.time_ns <= now_ns + _SAME_INSTANT_NS]
            best = max(due, key=lambda reader: (reader.is_inside, reader is followed))
            followed, taken = best, best.pop(is_taken=True)
            yield taken
            for reader in due:
                if reader is not best and _repeats(reader, best, taken.time_ns):
                    repeat = reader.pop(is_taken=False)
                    if codes_of:
                        _compare(reader, taken, codes_of(taken.item), codes_of(repeat.item))
                    yield repeat
        readers = [reader for reader in readers if reader.ahead]


def _repeats(other: _Reader[Item], followed: _Reader[Item], taken_ns: int) -> bool:
    """At a high rate, what is near the epoch that was taken may be the one after it."""
    late_ns = other.time_ns - taken_ns
    if followed.ahead:
        step_ns = followed.time_ns - taken_ns
    else:
        step_ns = other.ahead[-1][0] - other.time_ns or 2 * _SAME_INSTANT_NS
    return late_ns < max(_SAME_TAG_NS, step_ns // 2)


def _compare(reader: _Reader[Item], taken: Choice[Item], codes: Codes, others: Codes) -> None:
    apart_um = [code_um - others[signal] for signal, code_um in codes.items() if signal in others]
    differs = bool(apart_um) and max(apart_um) - min(apart_um) > _OTHER_RECEIVER_UM
    reader.disagreements = reader.disagreements + 1 if differs else 0
    if reader.disagreements == _OTHER_RECEIVER_EPOCHS:
        names = " and ".join(dict.fromkeys([taken.run.name, reader.run.name]))
        raise UserError(
            f"two receivers' measurements of {gps_datetime(taken.time_ns):%Y-%m-%d %H:%M:%S} are "
            f"in {names}: give the rover only its own files, and check any wildcard"
        )
