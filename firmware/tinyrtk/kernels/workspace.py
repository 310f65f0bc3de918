"""The two steps of a reflection on a part of a matrix, for the array kernels.

A board's heap soon has no gap for a temporary matrix, so the products are formed here. In ulab
a view costs as much as 500 multiplications, so one set of views serves several columns.
"""

from tinyrtk.kernels.storage import Matrix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.kernels.arrays import ArrayKernels


class Workspace:
    """A row of factors with a copy of the part below it, whose last row becomes the sums.

    It has the stride of the part's matrix, so that a copy is one move of memory. Its views are
    transposed, so that a column of the part multiplies every other.
    """

    def __init__(self, kernels: "ArrayKernels") -> None:
        self.cells = self._zeros = kernels.vector(0)
        self._kernels = kernels

    def reserve(self, count: int, stride: int) -> None:
        """Make room for a matrix of so many cells."""
        if len(self.cells) < count + stride:
            self.cells = self._kernels.vector(count + stride)
        if len(self._zeros) < stride:
            self._zeros = memoryview(self._kernels.vector(stride))
        self.memory = memoryview(self.cells)
        self._by_stride: dict[int, Any] = {}
        self._stride = self._rows = self._width = 0

    def select(self, matrix: Matrix, first_row: int, rows: int, first: int, end: int) -> "Any":
        """Work on some rows, in columns `first <= j < end`; returns those columns."""
        stride, width = matrix.stride, end - first
        if stride != self._stride or rows != self._rows:
            self._plan_repeats(stride, rows)
        if width != self._width:
            self._width, self._above = width, self._columns[:width, :rows]
            self._below = self._sums = None  # made when they are first needed
            self.factor_cells, self._no_factors = self.memory[:width], self._zeros[:width]
            self._copy = self.memory[stride : self.sums_start + width]
        start = first_row * stride + first
        self._source = matrix.memory[start : start + self.sums_start - stride + width]
        self._part = matrix.columns[first:end, first_row : first_row + rows]
        return self._part

    def _plan_repeats(self, stride: int, rows: int) -> None:
        """Moves that repeat the top row in all rows, by doubling what is filled."""
        memory, filled, total = self.memory, stride, rows * stride
        if stride not in self._by_stride:
            self._by_stride[stride] = self._kernels.transposed(memory, stride)
        self._columns, self.sums_start = self._by_stride[stride], total
        self._stride, self._rows, self._width, self._repeats = stride, rows, 0, []
        while filled < total:
            count = filled if 2 * filled < total else total - filled
            self._repeats.append((memory[filled : filled + count], memory[:count]))
            filled += count

    def factors(self) -> "Any":
        return self._columns[: self._width, 0]

    def sums(self) -> "Any":
        if self._sums is None:
            self._sums = self._columns[: self._width, self._rows]
        return self._sums

    def clear_factors(self) -> None:
        self.factor_cells[:] = self._no_factors

    def copy(self) -> "Any":
        """The part's columns, to be changed freely until the next call."""
        self._copy[:] = self._source
        if self._below is None:
            self._below = self._columns[: self._width, 1 : self._rows + 1]
        return self._below

    def sum_products(self, values: "Any") -> None:
        """sums[j] = values . column j. The factors are cleared, and start each sum."""
        self.factor_cells[:] = self._no_factors
        below = self.copy()
        below *= values
        self._kernels.add_up(below, self._above)

    def subtract_products(self, values: "Any") -> None:
        """column[j] -= values * factors[j]. The factors are lost."""
        for target, source in self._repeats:
            target[:] = source
        above = self._above
        above *= values
        self._part -= above
