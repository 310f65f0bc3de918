"""How well a set of equations fits, row by row: what screening and learning both work from."""

from tinyrtk.compat import const, machine_words
from tinyrtk.estimation.residuals import integers
from tinyrtk.estimation.tuning import DOUBT_SQUARED, TIE_SQUARED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.compat import Words
    from tinyrtk.estimation.square_root import SquareRootFilter
    from tinyrtk.kernels import Kernels

UNIT = const(256)  # residuals and redundancies are integers in this many parts
TELLING = const(16)  # a row with less redundancy says nothing of its own error
_LARGEST_RESIDUAL = const(100 * UNIT)  # its square must stay a small integer
_LEAST_REDUNDANCY = const(2)
_FINE = const(16 * UNIT)  # the parts of the shares that a redundancy is made up from


class Fit:
    """Baarda's w-test: a residual over its own deviation tests for an error in that row alone.

    Whoever writes the equations fills `labels`, `weights` and `runs`, and where there are
    clocks `sigma_um`, to which the weights within a run are inversely proportional.
    """

    def __init__(self, kernels: "Kernels", capacity: int) -> None:
        self.labels = bytearray(capacity)
        self.weights = kernels.vector(capacity)
        self.sigma_um = integers(capacity)
        self.runs: list[int] = []  # the row at which each run with a clock of its own ends
        self.residual = integers(capacity)  # in deviations
        self.redundancy = integers(capacity)  # the share of an error that its residual shows
        self.suspects: list[tuple[float, int]] = []  # squared w-test and row, where it is notable
        self._leverage = kernels.matrix(capacity, 1)

    def rows(self) -> range:
        return range(self.runs[-1] if self.runs else 0)

    def whiten(self, core: "SquareRootFilter", state: "Any") -> None:
        """Weigh the block's equations about a state, and eliminate each run's clock."""
        kernels, block, size, first = core.kernels, core.block, core.size, 0
        kernels.weigh(block, self.runs[-1], size, state, self.weights)
        for end in self.runs:
            kernels.loosen(
                block, first, end - first, size + 2, size + 1, kernels.zero, kernels.zero
            )
            first = end

    def examine(
        self, core: "SquareRootFilter", has_clocks: bool = True, is_steady: bool = False
    ) -> None:
        """The block holds whitened equations that `core` has taken in, about its new state.

        Redundancies are costly and change slowly. With `is_steady`, the last call's are
        kept, unless by them some residual comes near to failing a test.
        """
        self.suspects.clear()
        if not self.runs:
            return
        kernels, rows = core.kernels, self.runs[-1]
        kernels.truncate(core.block, rows, core.size, kernels.real(UNIT), self.residual)
        if is_steady:
            self._test(core, rows, False)
            if not self.suspects or max(self.suspects)[0] < DOUBT_SQUARED:
                return
            self.suspects.clear()
        kernels.divide(core.block, rows, core.triangle, core.size)
        kernels.dot_rows(core.block, 0, 0, rows, core.size, self._leverage.cells)
        kernels.truncate(self._leverage, rows, 0, kernels.real(_FINE), self.redundancy)
        first = 0
        for end in self.runs:
            if has_clocks:
                self._add_clock(first, end)
            first = end
        self._test(core, rows, True)

    @machine_words
    def _add_clock(self, first: int, end: int) -> None:
        """The clock takes up a share of each error too: the row's squared weight over all."""
        sigma_um: Words = self.sigma_um
        taken: Words = self.redundancy
        least_um, scale, total = sigma_um[first], 0, 0
        for row in range(first, end):
            if sigma_um[row] < least_um:
                least_um = sigma_um[row]
        while least_um >> scale > 1 << 16:
            scale += 1
        least_um = (least_um >> scale) * _FINE
        for row in range(first, end):
            weight = least_um // (sigma_um[row] >> scale)
            total += weight * weight >> 6
        for row in range(first, end):
            weight = least_um // (sigma_um[row] >> scale)
            if taken[row] < _FINE:
                taken[row] += (weight * weight >> 6) * _FINE // total

    @machine_words
    def _test(self, core: "SquareRootFilter", rows: int, is_new: bool) -> None:
        """List the suspects. If it `is_new`, `redundancy` still has the shares that were taken."""
        residual: Words = self.residual
        redundancy: Words = self.redundancy
        for row in range(rows):
            size, part = residual[row], redundancy[row]
            if is_new:
                redundancy[row] = part = (_FINE - part) // (_FINE // UNIT) if part < _FINE else 0
            if not -_LARGEST_RESIDUAL < size < _LARGEST_RESIDUAL:
                residual[row] = size = _LARGEST_RESIDUAL if size > 0 else -_LARGEST_RESIDUAL
            if part < _LEAST_REDUNDANCY:
                part = _LEAST_REDUNDANCY
            if size * size > TIE_SQUARED * UNIT * part:
                self._suspect(core, row, part)

    def _suspect(self, core: "SquareRootFilter", row: int, part: int) -> None:
        value = core.block.cells[row * core.stride + core.size]
        self.suspects.append((value * value * UNIT / part, row))

    def error(self, row: int) -> int:
        """The size of the error that would explain a residual, in parts of a deviation."""
        return abs(self.residual[row]) * UNIT // max(self.redundancy[row], _LEAST_REDUNDANCY)


def as_bad_as_the_worst(suspects: "list[tuple[float, int]]") -> "list[tuple[float, int]]":
    """Those that explain the misfit about as well as the one that explains it best."""
    worst = max(suspects)[0] if suspects else 0
    # Where the error is huge, the model's own faults grow with it.
    return [each for each in suspects if each[0] + TIE_SQUARED + each[0] / 32 > worst]
