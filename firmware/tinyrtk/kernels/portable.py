"""The kernels in plain Python: they run anywhere, and they define the order of operations.

Every sum starts at +0 and runs by rising index, and no multiplication is fused with an
addition. Terms with a zero factor may be skipped, which changes no bit because no cell holds -0.
"""

from tinyrtk.kernels.lattice import Lattice
from tinyrtk.kernels.storage import Matrix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


class PortableKernels(Lattice):
    """Scalar arguments that are not counts or indices have been made by `real`."""

    name = "portable"

    def clear(self, matrix: Matrix, first_row: int, rows: int) -> None:
        cells = matrix.cells
        for index in range(first_row * matrix.stride, (first_row + rows) * matrix.stride):
            cells[index] = 0

    def copy(self, target: Matrix, source: Matrix, first_row: int, rows: int) -> None:
        """Whole rows of `source`, from `first_row`, to the top of a matrix of the same stride."""
        start, count = first_row * source.stride, rows * source.stride
        target.cells[:count] = source.cells[start : start + count]

    def gather(
        self, target: Matrix, source: Matrix, first_row: int, rows: int, columns: "Sequence[int]"
    ) -> None:
        """target[i, j] = source[first_row + i, columns[j]], or 0 where that is -1.

        `columns` is an array('h') ended by -2. The rest of each target row is cleared.
        """
        self.clear(target, 0, rows)
        into, cells = target.cells, source.cells
        for column, origin in enumerate(columns):
            if origin == -2:
                break
            if origin >= 0:
                for row in range(rows):
                    value = cells[(first_row + row) * source.stride + origin]
                    into[row * target.stride + column] = value

    def add_column(
        self, matrix: Matrix, rows: int, target: int, source: int, factor: float
    ) -> None:
        """column[target] += factor * column[source]; the two may be the same."""
        cells = matrix.cells
        for start in range(0, rows * matrix.stride, matrix.stride):
            cells[start + target] += factor * cells[start + source]

    def weigh(self, block: Matrix, rows: int, size: int, state: "Any", weights: "Any") -> None:
        """Take `row[:size] . state` from each row's cell `size`; scale `size + 2` cells of it."""
        cells, zero = block.cells, self.zero
        for row in range(rows):
            start, weight, total = row * block.stride, weights[row], zero
            for column in range(size):
                value = cells[start + column]
                if value:
                    total += value * state[column]
                    cells[start + column] = zero + value * weight
            cells[start + size] = zero + (cells[start + size] - total) * weight
            cells[start + size + 1] = zero + cells[start + size + 1] * weight

    def loosen(
        self,
        block: Matrix,
        first_row: int,
        rows: int,
        width: int,
        column: int,
        weight: float,
        gain: float,
    ) -> None:
        """Add noise of deviation 1 / weight to one unknown, then scale its column by `gain`.

        The rows are information equations, and `column < width`. A weight of zero eliminates
        the unknown. This is a Householder reflection whose pivot row is thrown away.
        """
        cells = block.cells
        starts = range(first_row * block.stride, (first_row + rows) * block.stride, block.stride)
        sums = self._column_products(cells, starts, column, 0, width)
        if sums[column] < self.negligible:
            return
        length = self.sqrt(weight * weight + sums[column])
        divisor = length * (length + weight)
        shrink = weight / length * gain
        for index in range(width):
            sums[index] /= divisor
        for start in starts:
            value = cells[start + column]
            if value:
                self._subtract(cells, start, value, sums, 0)
                cells[start + column] = self.zero + value * shrink

    def absorb(
        self, triangle: Matrix, block: Matrix, rows: int, first: int, last: int, width: int
    ) -> None:
        """Fold the block's rows into an upper triangle, by one reflection for each column.

        Columns `first <= j < last` are eliminated, and `width` columns take part. The
        triangle's diagonal stays positive. The block is left undefined.
        """
        upper, cells = triangle.cells, block.cells
        starts = range(0, rows * block.stride, block.stride)
        for column in range(first, last):
            sums = self._column_products(cells, starts, column, column, width)
            if sums[column] < self.negligible:
                continue
            top = column * triangle.stride
            pivot = upper[top + column]
            length = self.sqrt(pivot * pivot + sums[column])
            divisor = pivot + length
            upper[top + column] = length
            for index in range(column + 1, width):
                old = upper[top + index]
                new = upper[top + index] = (pivot * old + sums[index]) / length
                sums[index] = (old + new) / divisor
            for start in starts:
                value = cells[start + column]
                if value:
                    self._subtract(cells, start, value, sums, column + 1)

    def _column_products(
        self, cells: "Any", starts: range, column: int, first: int, width: int
    ) -> "list[float]":
        sums = [self.zero] * width
        for start in starts:
            value = cells[start + column]
            if value:
                for index in range(first, width):
                    sums[index] += value * cells[start + index]
        return sums

    def _subtract(
        self, cells: "Any", start: int, factor: float, values: "list[float]", first: int
    ) -> None:
        for index in range(first, len(values)):
            cells[start + index] -= factor * values[index]

    def solve(self, triangle: Matrix, size: int, state: "Any", result: "Any") -> None:
        """result = state + x, where triangle * x is its own column `size`, which is cleared.

        x is found from the last unknown up, each being taken out of the rows above it at once.
        `result` may be `state`.
        """
        cells, stride = triangle.cells, triangle.stride
        for column in range(size - 1, -1, -1):
            top = column * stride
            value = cells[top + size] / cells[top + column]
            cells[top + size] = 0
            result[column] = state[column] + value
            for start in range(0, top, stride):
                cells[start + size] -= value * cells[start + column]

    def divide(self, block: Matrix, rows: int, triangle: Matrix, size: int) -> None:
        """Replace the first `size` cells of each row by row * inverse(triangle)."""
        cells, upper = block.cells, triangle.cells
        for start in range(0, rows * block.stride, block.stride):
            for column in range(size):
                value = cells[start + column]
                if value:
                    top = column * triangle.stride
                    value = cells[start + column] = value / upper[top + column]
                    for index in range(column + 1, size):
                        cells[start + index] -= value * upper[top + index]

    def dot_rows(
        self, block: Matrix, left: int, right: int, rows: int, size: int, result: "Any"
    ) -> None:
        """result[i] = row[left + i] . row[right + i], over `size` cells."""
        cells, stride = block.cells, block.stride
        for row in range(rows):
            first, second, total = (left + row) * stride, (right + row) * stride, self.zero
            for index in range(size):
                total += cells[first + index] * cells[second + index]
            result[row] = total

    def multiply(
        self, target: Matrix, left: Matrix, right: Matrix, rows: int, inner: int, width: int
    ) -> None:
        """target = left * right, over rows by inner by width cells."""
        for row in range(rows):
            sums = [self.zero] * width
            for middle in range(inner):
                value, start = left.cells[row * left.stride + middle], middle * right.stride
                if value:
                    for index in range(width):
                        sums[index] += value * right.cells[start + index]
            for index in range(width):
                target.cells[row * target.stride + index] = sums[index]

    def swap_columns(self, matrix: Matrix, rows: int, column: int) -> None:
        cells = matrix.cells
        for index in range(column, rows * matrix.stride, matrix.stride):
            cells[index - 1], cells[index] = cells[index], cells[index - 1]

    def turn_rows(
        self, matrix: Matrix, row: int, first: int, width: int, cosine: float, sine: float
    ) -> None:
        cells, stride, zero = matrix.cells, matrix.stride, self.zero
        for index in range((row - 1) * stride + first, (row - 1) * stride + width):
            upper, lower = cells[index], cells[index + stride]
            cells[index] = zero + cosine * upper + sine * lower
            cells[index + stride] = zero + sine * upper - cosine * lower
