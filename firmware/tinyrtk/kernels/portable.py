"""The kernels in plain Python: they run anywhere, and they define the order of operations.

Every sum starts at +0 and runs by rising index, and no multiplication is fused with an
addition. Terms with a zero factor may be skipped, which changes no bit because no cell holds -0.
"""

from array import array
from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


class Matrix:
    """Row-major storage: element (row, column) is `cells[row * stride + column]`."""

    def __init__(self, cells: "Any", stride: int) -> None:
        self.cells = cells
        self.stride = stride


class PortableKernels:
    """Scalar arguments that are not counts or indices have been made by `real`."""

    name = "portable"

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
        return array("f" if self.bits == 32 else "d", bytearray(size * self.bits // 8))

    def matrix(self, rows: int, stride: int) -> Matrix:
        return Matrix(self.vector(rows * stride), stride)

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

    def add_column(self, matrix: Matrix, rows: int, target: int, source: int, factor: float) -> None:
        """column[target] += factor * column[source]; the two may be the same."""
        cells = matrix.cells
        for start in range(0, rows * matrix.stride, matrix.stride):
            cells[start + target] += factor * cells[start + source]

    def weigh(self, block: Matrix, rows: int, size: int, state: "Any", weights: "Any") -> None:
        """Take `row[:size] . state` from each row's cell `size`; scale `size + 2` cells of it."""
        cells = block.cells
        for row in range(rows):
            start, weight, total = row * block.stride, weights[row], self.zero
            for column in range(size):
                value = cells[start + column]
                if value:
                    total += value * state[column]
                    cells[start + column] = value * weight
            cells[start + size] = (cells[start + size] - total) * weight
            cells[start + size + 1] *= weight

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

    def reduce(self, triangle: Matrix, basis: Matrix, size: int, swap_limit: int) -> int:
        """Decorrelate: make the triangle's diagonal as flat as integer column steps can.

        The steps are repeated on the columns of `basis`. The triangle's column `size` is a
        right-hand side and turns with its rows. Returns the number of swaps.
        """
        cells, stride = triangle.cells, triangle.stride
        column, swaps = 1, 0
        while column < size and swaps < swap_limit:
            changed = self._shorten(triangle, basis, size, column, column - 1)
            corner = (column - 1) * (stride + 1)
            pivot, above, below = cells[corner], cells[corner + 1], cells[corner + stride + 1]
            square = above * above + below * below
            swap = square * 16 < pivot * pivot * 15
            if changed or swap:
                for other in range(column - 2, -1, -1):
                    self._shorten(triangle, basis, size, column, other)
            if not swap:
                column += 1
                continue
            _swap_columns(triangle, column + 1, column)
            _swap_columns(basis, size, column)
            length = self.sqrt(square)
            cosine, sine = above / length, below / length
            cells[corner], cells[corner + stride] = length, 0
            for index in range(corner + 1, corner + size + 2 - column):
                first, second = cells[index], cells[index + stride]
                cells[index] = self.zero + cosine * first + sine * second
                cells[index + stride] = self.zero + sine * first - cosine * second
            swaps += 1
            column = max(column - 1, 1)
        return swaps

    def _shorten(self, triangle: Matrix, basis: Matrix, size: int, column: int, other: int) -> bool:
        top = other * triangle.stride
        steps = triangle.cells[top + column] / triangle.cells[top + other]
        factor = self.rounder - (steps + self.rounder)
        if not factor:
            return False
        self.add_column(triangle, other + 1, column, other, factor)
        self.add_column(basis, size, column, other, factor)
        return True

    def search(
        self, triangle: Matrix, size: int, found: Matrix, bound: float, node_limit: int
    ) -> int:
        """The two integer vectors z with the least |triangle * z - its column `size`|^2.

        They go to columns 0 and 1 of `found`, and their squared norms to row `size` below
        them; a norm stays at `bound` while nothing nearer was found. Columns 2 to 5 of those
        rows are scratch. Returns the nodes visited: `node_limit` means that it gave up.
        """
        cells, stride, out = triangle.cells, triangle.stride, found.cells
        zero, one = self.zero, self.real(1)
        trial, centre, step = [zero] * size, [zero] * size, [zero] * size
        above = [zero] * size  # the squared norm of the levels above each
        best = second = bound
        level, nodes, entering = size - 1, 0, True
        while level < size and nodes < node_limit:
            nodes += 1
            top = level * stride
            if entering:
                total = zero
                for index in range(level + 1, size):
                    total += cells[top + index] * trial[index]
                centre[level] = (cells[top + size] - total) / cells[top + level]
                trial[level] = centre[level] + self.rounder - self.rounder
                step[level] = -one if centre[level] < trial[level] else one
            else:  # the next nearest integer, on alternate sides of the centre
                trial[level] += step[level]
                step[level] = (one if step[level] < zero else -one) - step[level]
            miss = (centre[level] - trial[level]) * cells[top + level]
            norm = above[level] + miss * miss
            entering = False
            if not norm < second:
                level += 1
            elif level:
                level -= 1
                above[level], entering = norm, True
            else:
                is_best = norm < best
                for index in range(size):
                    start = index * found.stride
                    if is_best:
                        out[start + 1], out[start] = out[start], trial[index]
                    else:
                        out[start + 1] = trial[index]
                best, second = (norm, best) if is_best else (best, norm)
        out[size * found.stride], out[size * found.stride + 1] = best, second
        return nodes


def _swap_columns(matrix: Matrix, rows: int, column: int) -> None:
    cells = matrix.cells
    for index in range(column, rows * matrix.stride, matrix.stride):
        cells[index - 1], cells[index] = cells[index], cells[index - 1]
