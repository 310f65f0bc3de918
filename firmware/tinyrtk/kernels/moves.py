"""The kernels that only move cells. Copying slices is the fastest way without machine code.

A target is sliced before it is assigned to, or MicroPython would copy all that follows it too.
"""

from tinyrtk.kernels.storage import Matrix, Storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Moves(Storage):
    def clear(self, matrix: Matrix, first_row: int, rows: int) -> None:
        stride = matrix.stride
        cells, zeros = memoryview(matrix.cells), memoryview(self.vector(stride))
        for start in range(first_row * stride, (first_row + rows) * stride, stride):
            cells[start : start + stride][:] = zeros

    def copy(self, target: Matrix, source: Matrix, first_row: int, rows: int) -> None:
        """Whole rows of `source`, from `first_row`, to the top of a matrix of the same stride."""
        start, count = first_row * source.stride, rows * source.stride
        memoryview(target.cells)[:count][:] = memoryview(source.cells)[start : start + count]

    def truncate(
        self, matrix: Matrix, rows: int, column: int, factor: float, result: "Any"
    ) -> None:
        """result[i] = int(matrix[i, column] * factor), into an array('i').

        As in a Cortex-M's own conversion, what does not fit saturates, and NaN gives 0.
        """
        cells, most = matrix.cells, self.real(1 << 29) * 4
        least = -most
        for row in range(rows):
            value = cells[row * matrix.stride + column] * factor
            if least < value < most:
                result[row] = int(value)
            else:
                result[row] = (1 << 31) - 1 if value > 0 else -1 << 31 if value < 0 else 0

    def stash(self, triangle: Matrix, size: int) -> None:
        """Keep a copy of an upper triangle in the zeros below it, down to row `size`.

        The kernels read a `triangle` only from its diagonal on, so they do not see the copy.
        """
        cells, stride = memoryview(triangle.cells), triangle.stride
        for length in range(1, size + 1):
            corner, place = (size - length) * (stride + 1), length * stride
            cells[place : place + length][:] = cells[corner : corner + length]

    def unstash(self, triangle: Matrix, size: int, restore: bool) -> None:
        """Put the zeros back, and with `restore` the triangle as it was."""
        cells, stride = memoryview(triangle.cells), triangle.stride
        zeros = memoryview(self.vector(size))
        for length in range(1, size + 1):
            corner, place = (size - length) * (stride + 1), length * stride
            if restore:
                cells[corner : corner + length][:] = cells[place : place + length]
            cells[place : place + length][:] = zeros[:length]
