"""The two steps of a reflection on a part of a matrix, for the array kernels.

A board's heap soon has no gap for a temporary matrix, so the products are formed here. In ulab
a view costs as much as 400 multiplications, so one set of views serves several columns.
"""

from tinyrtk.kernels.storage import Matrix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.kernels.arrays import ArrayKernels


class Workspace:
    """A row of `factors` with a copy of the part below it, whose last row becomes the `sums`.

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
            self._zeros = self._kernels.vector(stride)
        self._columns: dict[int, Any] = {}  # by stride
        self._stride = self._rows = self._width = 0

    def select(self, matrix: Matrix, first_row: int, rows: int, first: int, end: int) -> "Any":
        """Work on some rows, in columns `first <= j < end`; returns those columns."""
        stride, width = matrix.stride, end - first
        if stride != self._stride or rows != self._rows:
            self._plan_repeats(stride, rows)
        if width != self._width:
            self._make_views(width)
        start = first_row * stride + first
        self._source = memoryview(matrix.cells)[start : start + len(self._copy)]
        self._part = matrix.columns[first:end, first_row : first_row + rows]
        return self._part

    def _plan_repeats(self, stride: int, rows: int) -> None:
        """Moves that repeat the top row in all rows, by doubling what is filled."""
        cells, filled, total = memoryview(self.cells), stride, rows * stride
        self._stride, self._rows, self._width, self._repeats = stride, rows, 0, []
        while filled < total:
            count = min(filled, total - filled)
            self._repeats.append((cells[filled : filled + count], cells[:count]))
            filled += count

    def _make_views(self, width: int) -> None:
        cells, stride, rows = memoryview(self.cells), self._stride, self._rows
        columns = self._columns.get(stride)
        if columns is None:
            columns = self._columns[stride] = self._kernels.transposed(cells, stride)
        self._width, self.sums_start = width, rows * stride
        self._above, self._below = columns[:width, :rows], columns[:width, 1 : rows + 1]
        self.factors, self.sums = columns[:width, 0], columns[:width, rows]
        self.factor_cells, self._no_factors = cells[:width], memoryview(self._zeros)[:width]
        self._copy = cells[stride : self.sums_start + width]

    def clear_factors(self) -> None:
        self.factor_cells[:] = self._no_factors

    def copy(self) -> "Any":
        """The part's columns, to be changed freely until the next call."""
        self._copy[:] = self._source
        return self._below

    def sum_products(self, values: "Any") -> None:
        """sums[j] = values . column j. The factors are cleared, and start each sum."""
        self.factor_cells[:] = self._no_factors
        self._copy[:] = self._source
        below = self._below
        below *= values
        self._kernels.add_up(below, self._above)

    def subtract_products(self, values: "Any") -> None:
        """column[j] -= values * factors[j]. The factors are lost."""
        for target, source in self._repeats:
            target[:] = source
        above = self._above
        above *= values
        self._part -= above
