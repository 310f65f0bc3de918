"""The two steps of a reflection on a part of a matrix, for the array kernels.

A board's heap soon has no gap for a temporary matrix, so the products are formed here. In ulab
a view costs as much as 500 multiplications, so one set of views serves several columns.
"""

from tinyrtk.compat import const
from tinyrtk.kernels.storage import Matrix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STRIDE_STEP = const(8)  # so that few layouts are kept


class Workspace:
    """A row of factors with a copy of the part below it, whose last row becomes the sums.

    The copy has the stride of the part's matrix, so that it takes one move of memory. The products
    with the factors are packed more tightly. All views are transposed, so that a column of the
    part multiplies every other.
    """

    # Each is made when it is first needed.
    _above: "Any"
    _below: "Any"
    _factors: "Any"
    _outer: "Any"
    _source: "Any"

    def __init__(self, kernels: "Any") -> None:
        """`kernels` are the `ArrayKernels` that own it."""
        self.cells = self._zeros = kernels.vector(0)
        self._kernels, self._add_up = kernels, kernels.add_up

    def reserve(self, count: int, stride: int) -> None:
        """Make room for a matrix of so many cells."""
        if len(self.cells) < count + stride:
            self.cells = self._kernels.vector(count + stride)
        if len(self._zeros) < stride:
            self._zeros = memoryview(self._kernels.vector(stride))
        self.memory = memoryview(self.cells)
        self._layouts: dict[int, tuple[Any, list[Any]]] = {}  # by stride
        self._stride = self._rows = self._width = 0

    def select(self, matrix: Matrix, first_row: int, rows: int, first: int, end: int) -> "Any":
        """Work on some rows, in columns `first <= j < end`; returns those columns."""
        stride, width = matrix.stride, end - first
        if stride != self._stride or rows != self._rows or width != self._width:
            if stride != self._stride:
                self._columns = self._layout(stride)[0]
            if width != self._width:
                self.factor_cells, self.no_factors = self.memory[:width], self._zeros[:width]
                self._factors = None
            self._stride, self._rows, self._width = stride, rows, width
            self._above = self._below = self._outer = None
            self.sums_start = rows * stride
        self._matrix, self._start = matrix, first_row * stride + first
        self._source = None
        self._part = matrix.columns[first:end, first_row : first_row + rows]
        return self._part

    def _layout(self, stride: int) -> "tuple[Any, list[Any]]":
        """The cells as columns, and the moves that each double the copies of the top row."""
        if stride not in self._layouts:
            memory, filled, doublings = self.memory, stride, []
            while 2 * filled <= len(memory):
                doublings.append((memory[filled : 2 * filled], memory[:filled]))
                filled *= 2
            self._layouts[stride] = self._kernels.transposed(memory, stride), doublings
        return self._layouts[stride]

    def _plan_outer(self) -> None:
        rows, width = self._rows, self._width
        stride = width + -width % _STRIDE_STEP
        if stride >= self._stride:
            stride = self._stride
        columns, doublings = self._layout(stride)
        is_same = stride == self._stride and self._above is not None
        self._outer = self._above if is_same else columns[:width, :rows]
        count = 0
        while 2 << count <= rows:
            count += 1
        self._repeats, filled, total = doublings[:count], stride << count, rows * stride
        if filled < total:
            self._repeats.append((self.memory[filled:total], self.memory[: total - filled]))

    def factors(self) -> "Any":
        if self._factors is None:
            self._factors = self._columns[: self._width, 0]
        return self._factors

    def sums(self) -> "Any":
        return self._columns[: self._width, self._rows]

    def copy(self) -> "Any":
        """The part's columns, to be changed freely until the next call."""
        if self._below is None:
            self._below = self._columns[: self._width, 1 : self._rows + 1]
            self._copy = self.memory[self._stride : self.sums_start + self._width]
        if self._source is None:
            end = self._start + self.sums_start - self._stride + self._width
            self._source = self._matrix.memory[self._start : end]
        self._copy[:] = self._source
        return self._below

    def sum_products(self, values: "Any") -> None:
        """sums[j] = values . column j. The factors are cleared, and start each sum."""
        if self._above is None:
            self._above = self._columns[: self._width, : self._rows]
        if self._source is None:
            self.copy()
        else:  # the same, without a call for each column
            self._copy[:] = self._source
        self.factor_cells[:] = self.no_factors
        below = self._below
        below *= values
        self._add_up(below, self._above)

    def subtract_products(self, values: "Any") -> None:
        """column[j] -= values * factors[j]. The factors are lost."""
        if self._outer is None:
            self._plan_outer()
        for target, source in self._repeats:
            target[:] = source
        outer = self._outer
        outer *= values
        self._part -= outer
