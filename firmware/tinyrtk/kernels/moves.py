"""The kernels that only move or convert cells. Without machine code, slices copy fastest.

A target is sliced before it is assigned to, or MicroPython would copy all that follows it too.
"""

from tinyrtk.kernels.storage import Matrix, Storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Moves(Storage):
    def clear(self, matrix: Matrix, first_row: int, rows: int) -> None:
        start = first_row * matrix.stride
        if rows:
            _fill_with_zeros(memoryview(matrix.cells)[start : start + rows * matrix.stride])

    def copy(self, target: Matrix, source: Matrix, first_row: int, rows: int) -> None:
        """Whole rows of `source`, from `first_row`, to the top of a matrix of the same stride."""
        start, count = first_row * source.stride, rows * source.stride
        memoryview(target.cells)[:count][:] = memoryview(source.cells)[start : start + count]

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
        for length in range(1, size + 1 if restore else 0):
            corner, place = (size - length) * (stride + 1), length * stride
            cells[corner : corner + length][:] = cells[place : place + length]
        zeros = cells[size * stride : size * stride + size]  # the longest row of the copy
        if size:
            _fill_with_zeros(zeros)
        for length in range(1, size):
            cells[length * stride : length * stride + length][:] = zeros[:length]

    def column_times(self, matrix: Matrix, rows: int, column: int, factor: float) -> "Any":
        cells, stride = matrix.cells, matrix.stride
        return [cells[index] * factor for index in range(column, rows * stride, stride)]

    def truncate(
        self, matrix: Matrix, rows: int, column: int, factor: float, result: "Any"
    ) -> None:
        """result[i] = int(matrix[i, column] * factor), into an array('i').

        As in a Cortex-M's own conversion, what does not fit saturates, and NaN gives 0.
        """
        most, row = self.real(1 << 29) * 4, -1
        least = -most
        for value in self.column_times(matrix, rows, column, factor):
            row += 1
            if least < value < most:
                result[row] = int(value)
            else:
                result[row] = (1 << 31) - 1 if value > 0 else -1 << 31 if value < 0 else 0


def _fill_with_zeros(cells: memoryview) -> None:
    cells[0], filled, total = 0, 1, len(cells)
    while filled < total:
        count = filled if 2 * filled < total else total - filled
        cells[filled : filled + count][:] = cells[:count]
        filled += count
