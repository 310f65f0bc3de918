"""What all kernels have in common: the working precision, and vectors and matrices in it."""

from array import array
from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Matrix:
    """Row-major storage: element (row, column) is `cells[row * stride + column]`."""

    memory: memoryview  # of the cells, for the array kernels
    columns: "Any"  # the same memory as an array of columns, for them too
    grid: "Any"  # the same memory as an array of rows, on the host

    def __init__(self, cells: "Any", stride: int) -> None:
        self.cells = cells
        self.stride = stride


class Storage:
    """`real` makes a scalar of the working precision from an int, and `root` is its sqrt."""

    def __init__(self, real: "Any" = float, root: "Any" = sqrt) -> None:
        self.real = real
        self.sqrt = root
        self.zero = real(0)
        self.bits = 32 if real(1 << 24) + 1 == real(1 << 24) else 64
        # Adding and taking away this number rounds to the nearest integer.
        self.rounder = real(3 << 22) * (1 if self.bits == 32 else 1 << 29)
        # A column whose squares sum to less holds no information, and might underflow.
        self.negligible = real(1) / (1 << 28) / (1 << 28) / (1 << 24)

    def vector(self, size: int) -> "Any":
        """Zeros that take an int or a real and give back reals; also a buffer."""
        # Made from zero bytes, a matrix would for a moment need two large gaps in the heap.
        cells: Any = array("f" if self.bits == 32 else "d", range(size))
        for index in range(size):
            cells[index] = 0
        return cells

    def matrix(self, rows: int, stride: int) -> Matrix:
        return self.wrap(self.vector(rows * stride), stride)

    def lower_rows(self, matrix: Matrix, first_row: int) -> Matrix:
        """A matrix that shares the memory of another's last rows."""
        cells = matrix.cells
        shared = memoryview(cells) if isinstance(cells, array) else cells
        return self.wrap(shared[first_row * matrix.stride :], matrix.stride)

    def wrap(self, cells: "Any", stride: int) -> Matrix:
        return Matrix(cells, stride)
