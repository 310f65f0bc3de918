"""One other source of numbers against the firmware on CPython, epoch by epoch."""

import textwrap
from collections import deque
from collections.abc import Iterable

from tinyrtk_host.parity.snapshot import QUANTITIES, Mismatch, Snapshot, first_mismatch, title
from tinyrtk_host.times import gps_datetime

FIRMWARE = "firmware on CPython"
_WIDTH = 80
_INDENT = "    "


class DifferenceError(Exception):
    """Its text names the epoch, the quantity and both values."""

    def __init__(self, epoch: str, what: str, values: Iterable[tuple[str, str]]) -> None:
        rows = [(name + ":", value) for name, value in values]
        width = max(len(name) for name, _ in rows)
        lines = [f"  {name:{width}} {value}" for name, value in rows]
        super().__init__("\n".join([f"first difference at {epoch}: {what}", *lines]))


def epoch_name(number: int, time_ns: int) -> str:
    moment = gps_datetime(time_ns).isoformat(" ", "milliseconds")
    return f"epoch {number} ({moment} GPS time)"


class Comparison:
    """Either side may be ahead until `settle` is called."""

    def __init__(self, name: str, precision: str, quantities: Iterable[str] = QUANTITIES) -> None:
        self.name = name
        self.precision = precision
        self.epochs = 0  # found equal
        self.unmatched = 0  # given up by `abandon`
        self._quantities = tuple(quantities)
        self._seen: set[str] = set()
        self._ours: deque[Snapshot] = deque()
        self._theirs: deque[Snapshot] = deque()

    def add(self, ours: Iterable[Snapshot], theirs: Iterable[Snapshot]) -> None:
        self._ours.extend(ours)
        self._theirs.extend(theirs)
        while self._ours and self._theirs:
            left, right = self._ours.popleft(), self._theirs.popleft()
            mismatch = first_mismatch(left, right, self._quantities, self.precision)
            if mismatch:
                raise self._difference(left, mismatch)
            self._seen.update(name for name, pieces in left.items() if any(pieces))
            self.epochs += 1

    def settle(self) -> None:
        """An epoch that only one side has is a difference."""
        if self._ours or self._theirs:
            values = ("an epoch", "none") if self._ours else ("none", "an epoch")
            raise self._difference((self._ours or self._theirs)[0], Mismatch("epochs", "", values))

    def abandon(self) -> None:
        """The other side's run broke off, so what it has not reported is only unknown."""
        self.unmatched += len(self._ours)
        self._ours.clear()
        self.settle()

    def summary(self) -> str:
        compared = ", ".join(title(name) for name in self._quantities if name in self._seen)
        epochs = f"{self.epochs} epoch" + "s" * (self.epochs != 1)
        lines = textwrap.wrap(compared, _WIDTH, initial_indent=_INDENT, subsequent_indent=_INDENT)
        return "\n".join([f"{self.name}, {self.precision} precision: {epochs} alike", *lines])

    def _difference(self, snapshot: Snapshot, mismatch: Mismatch) -> DifferenceError:
        epoch = epoch_name(self.epochs + self.unmatched + 1, int(snapshot["time"][0]))
        what = ", ".join(filter(None, (title(mismatch.quantity), mismatch.place)))
        sides = zip((FIRMWARE, self.name), mismatch.values, strict=True)
        return DifferenceError(epoch, f"{what}, in {self.precision} precision", sides)
