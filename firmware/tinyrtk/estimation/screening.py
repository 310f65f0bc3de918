"""Finds slips and outliers in an epoch's residuals."""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.kernels import Kernels

UNIT = const(256)  # residuals and redundancies are integers in this many parts
_LARGEST_RESIDUAL = const(100)  # sigmas; its square must stay a small integer
_LEAST_REDUNDANCY = const(2)
_SLIP_SQUARED = const(25)
_FURTHER_SLIP_SQUARED = const(9)  # what remains when two slips were taken for a third
_OUTLIER_SQUARED = const(12)
_JUMP_UM = const(70_000)  # three quarters of half a cycle
_TIE_SQUARED = const(6)  # hypotheses whose chi-squares are this close cannot be told apart


class Screen:
    """Baarda's w-test: a residual over its own deviation tests for an error in that row alone.

    In a recursive filter, a slip is such an error in the first epoch that shows it.
    """

    def __init__(self, signals: int, kernels: "Kernels") -> None:
        self.residual = integers(2 * signals)  # of each row, in sigmas
        self.redundancy = integers(2 * signals)  # the share of an error that its residual shows
        self.slips: list[int] = []  # signals
        self.is_jump = False  # they are as large as a slip, not just a burst of multipath
        self.outliers: list[int] = []  # rows of code
        self._kernels = kernels
        self._leverage = kernels.vector(2 * signals)

    def phase_redundancy(self, solver: "FloatFilter") -> int:
        rows = solver.runs[-1] if solver.runs else 0
        return sum([self.redundancy[row] for row in range(rows) if solver.rows[row] & 1])

    def examine(self, solver: "FloatFilter", after_jump: bool) -> bool:
        """Test the rows that `measure` left. True if any is at fault."""
        self.slips.clear()
        self.outliers.clear()
        if not solver.runs:
            return False
        core, kernels, rows = solver.core, self._kernels, solver.runs[-1]
        kernels.divide(core.block, rows, core.triangle, core.size)
        kernels.dot_rows(core.block, 0, 0, rows, core.size, self._leverage)
        cells, weights, leverage = core.block.cells, solver.weights, self._leverage
        worst, worst_is_phase = kernels.zero, 0
        slip_squared = _FURTHER_SLIP_SQUARED if after_jump else _SLIP_SQUARED
        suspects = []
        first = 0
        for end in solver.runs:
            # The group's clock takes up a share of each error too.
            shares, total = [], kernels.zero
            for weight in weights[first:end]:
                shares.append(weight * weight)
                total += shares[-1]
            for row in range(first, end):
                value = cells[row * core.stride + core.size]
                part = int((1 - shares[row - first] / total - leverage[row]) * UNIT)
                self.redundancy[row] = part if part > 0 else 0
                bounded = value if value < _LARGEST_RESIDUAL else _LARGEST_RESIDUAL
                bounded = bounded if bounded > -_LARGEST_RESIDUAL else -_LARGEST_RESIDUAL
                self.residual[row] = scaled = int(bounded * UNIT)
                is_phase = solver.rows[row] & 1
                limit = slip_squared if is_phase else _OUTLIER_SQUARED
                part = part if part > _LEAST_REDUNDANCY else _LEAST_REDUNDANCY
                if scaled * scaled > limit * UNIT * part:
                    test = value * value * UNIT / part
                    suspects.append((test, row))
                    if test > worst:
                        worst, worst_is_phase = test, is_phase
                        self.is_jump = abs(value) * UNIT > _JUMP_UM * weights[row] * part
            first = end
        for test, row in suspects:
            is_phase = solver.rows[row] & 1
            if is_phase and worst_is_phase and test + _TIE_SQUARED + test / 32 > worst:
                self.slips.append(solver.rows[row] >> 1)
            elif not is_phase and not worst_is_phase and test * 2 > worst:
                self.outliers.append(row)
        return bool(suspects)
