"""How well a set of equations fits, row by row: what screening and learning both work from."""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import integers
from tinyrtk.estimation.tuning import TIE_SQUARED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.square_root import SquareRootFilter
    from tinyrtk.kernels import Kernels

UNIT = const(256)  # residuals and redundancies are integers in this many parts
TELLING = const(16)  # a row with less redundancy says nothing of its own error
_LARGEST_RESIDUAL = const(100)  # deviations; its square must stay a small integer
_LEAST_REDUNDANCY = const(2)


class Fit:
    """Baarda's w-test: a residual over its own deviation tests for an error in that row alone.

    Whoever writes the equations fills `labels`, `weights` and `runs`.
    """

    def __init__(self, kernels: "Kernels", capacity: int) -> None:
        self.labels = bytearray(capacity)
        self.weights = kernels.vector(capacity)
        self.runs: list[int] = []  # the row at which each run with a clock of its own ends
        self.residual = integers(capacity)  # in deviations
        self.redundancy = integers(capacity)  # the share of an error that its residual shows
        self.suspects: list[tuple[float, int]] = []  # squared w-test and row, where it is notable
        self._leverage = kernels.vector(capacity)

    def rows(self) -> range:
        return range(self.runs[-1] if self.runs else 0)

    def examine(self, core: "SquareRootFilter", has_clocks: bool = True) -> None:
        """The block holds whitened equations that `core` has taken in, about its new state."""
        self.suspects.clear()
        if not self.runs:
            return
        kernels, rows = core.kernels, self.runs[-1]
        kernels.divide(core.block, rows, core.triangle, core.size)
        kernels.dot_rows(core.block, 0, 0, rows, core.size, self._leverage)
        cells, leverage, first = core.block.cells, self._leverage, 0
        for end in self.runs:
            # The clock takes up a share of each error too.
            shares, total = [], kernels.zero
            for weight in self.weights[first:end]:
                shares.append(weight * weight)
                total += shares[-1]
            for row in range(first, end):
                value = cells[row * core.stride + core.size]
                taken = leverage[row] + shares[row - first] / total if has_clocks else leverage[row]
                part = int((1 - taken) * UNIT)
                self.redundancy[row] = part if part > 0 else 0
                bounded = value if value < _LARGEST_RESIDUAL else _LARGEST_RESIDUAL
                bounded = bounded if bounded > -_LARGEST_RESIDUAL else -_LARGEST_RESIDUAL
                self.residual[row] = scaled = int(bounded * UNIT)
                part = part if part > _LEAST_REDUNDANCY else _LEAST_REDUNDANCY
                if scaled * scaled > TIE_SQUARED * UNIT * part:
                    self.suspects.append((value * value * UNIT / part, row))
            first = end

    def error(self, row: int) -> int:
        """The size of the error that would explain a residual, in parts of a deviation."""
        return abs(self.residual[row]) * UNIT // max(self.redundancy[row], _LEAST_REDUNDANCY)


def as_bad_as_the_worst(suspects: "list[tuple[float, int]]") -> "list[tuple[float, int]]":
    """Those that explain the misfit about as well as the one that explains it best."""
    worst = max(suspects)[0] if suspects else 0
    # Where the error is huge, the model's own faults grow with it.
    return [each for each in suspects if each[0] + TIE_SQUARED + each[0] / 32 > worst]
