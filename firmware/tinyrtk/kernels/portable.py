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

    def gather(
        self,
        target: Matrix,
        source: Matrix,
        first_row: int,
        rows: int,
        columns: "Sequence[int]",
        is_upper: bool = False,
    ) -> None:
        """target[i, j] = source[first_row + i, columns[j]], or 0 where that is -1.

        `columns` is an array('h') ended by -2. The rest of each target row is cleared. With
        `is_upper`, what lies left of the source's diagonal counts as 0, since it may be a stash.
        """
        self.clear(target, 0, rows)
        into, cells = target.cells, source.cells
        for column, origin in enumerate(columns):
            if origin == -2:
                break
            if origin >= 0:
                for row in range(min(rows, origin - first_row + 1) if is_upper else rows):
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
        cells, stride, zero = block.cells, block.stride, self.zero
        starts = range(first_row * stride, (first_row + rows) * stride, stride)
        sums = [zero] * width
        for start in starts:
            if value := cells[start + column]:
                _add_multiple(sums, value, cells[start : start + width])
        if sums[column] < self.negligible:
            return
        length = self.sqrt(weight * weight + sums[column])
        divisor = length * (length + weight)
        shrink = weight / length * gain
        sums[column] = zero
        factors = [(index, total / divisor) for index, total in enumerate(sums) if total]
        for start in starts:
            if value := cells[start + column]:
                for index, factor in factors:
                    cells[start + index] -= value * factor
                cells[start + column] = zero + value * shrink

    def absorb(
        self, triangle: Matrix, block: Matrix, rows: int, first: int, last: int, width: int
    ) -> None:
        """Fold the block's rows into an upper triangle, by one reflection for each column.

        Columns `first <= j < last` are eliminated, and `width` columns take part. The
        triangle's diagonal stays positive. The block's eliminated columns are left undefined.
        """
        upper, cells = triangle.cells, block.cells
        starts = range(0, rows * block.stride, block.stride)
        # MicroPython allocates a float at every reading of an array, but not of a list.
        lists = [list(cells[start + first : start + width]) for start in starts]
        for column in range(first, last):
            sums = [self.zero] * (width - column)
            values = [row[0] for row in lists]
            for value, row in zip(values, lists):
                if value:
                    _add_multiple(sums, value, row)
            factors = []
            if not sums[0] < self.negligible:
                factors = self._renew(upper, column * (triangle.stride + 1), sums)
            for value, row in zip(values, lists):
                if value:
                    for index, factor in factors:
                        row[index] -= value * factor
                del row[0]
        for start, row in zip(starts, lists):
            for index, value in enumerate(row, start + last):
                cells[index] = value

    def _renew(self, upper: "Any", corner: int, sums: "list[float]") -> "list[tuple[int, float]]":
        """Reflect the triangle's row; returns the factors for the block's that are not zero."""
        pivot = upper[corner]
        length = upper[corner] = self.sqrt(pivot * pivot + sums[0])
        divisor, factors = pivot + length, []
        for index in range(1, len(sums)):
            old = upper[corner + index]
            if old or sums[index]:
                new = upper[corner + index] = (pivot * old + sums[index]) / length
                factors.append((index, (old + new) / divisor))
        return factors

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
        starts = range(0, rows * block.stride, block.stride)
        lists = [list(cells[start : start + size]) for start in starts]
        for column in range(size):
            top = column * triangle.stride
            pivot, rest = upper[top + column], upper[top + column + 1 : top + size]
            factors = [pair for pair in enumerate(rest, column + 1) if pair[1]]
            for start, row in zip(starts, lists):
                if value := row[column]:
                    value = cells[start + column] = value / pivot
                    for index, factor in factors:
                        row[index] -= value * factor
                else:
                    cells[start + column] = 0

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
        """target = left * right, over rows by inner by width cells; target is neither of them."""
        for row in range(rows):
            sums = [self.zero] * width
            for middle in range(inner):
                value, start = left.cells[row * left.stride + middle], middle * right.stride
                if value:
                    _add_multiple(sums, value, right.cells[start : start + width])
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


def _add_multiple(sums: "list[float]", factor: float, values: "Sequence[float]") -> None:
    index = 0
    for value in values:
        if value:
            sums[index] += factor * value
        index += 1  # noqa: SIM113 (enumerate allocates a pair each time)
