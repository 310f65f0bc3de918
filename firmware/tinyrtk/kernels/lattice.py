"""Decorrelation and the integer search: mostly scalar work, which array libraries cannot speed."""

from tinyrtk.kernels.moves import Moves
from tinyrtk.kernels.storage import Matrix


class Lattice(Moves):
    """The portable and the array kernels each supply the three steps on rows and columns."""

    def add_column(
        self, matrix: Matrix, rows: int, target: int, source: int, factor: float
    ) -> None:
        raise NotImplementedError

    def swap_columns(self, matrix: Matrix, rows: int, column: int) -> None:
        """Exchange a column with the one before it."""
        raise NotImplementedError

    def turn_rows(
        self, matrix: Matrix, row: int, first: int, width: int, cosine: float, sine: float
    ) -> None:
        """Reflect a row and the one above it, in columns `first <= j < width`."""
        raise NotImplementedError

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
            self.swap_columns(triangle, column + 1, column)
            self.swap_columns(basis, size, column)
            length = self.sqrt(square)
            cosine, sine = above / length, below / length
            cells[corner], cells[corner + stride] = length, 0
            self.turn_rows(triangle, column, column, size + 1, cosine, sine)
            swaps += 1
            column = max(column - 1, 1)
        return swaps

    def _shorten(self, triangle: Matrix, basis: Matrix, size: int, column: int, other: int) -> bool:
        cells, top = triangle.cells, other * triangle.stride
        rounded = cells[top + column] / cells[top + other] + self.rounder
        if rounded == self.rounder:
            return False
        factor = self.rounder - rounded
        self.add_column(triangle, other + 1, column, other, factor)
        self.add_column(basis, size, column, other, factor)
        return True

    def search(
        self, triangle: Matrix, size: int, found: Matrix, bound: float, node_limit: int
    ) -> int:
        """The two integer vectors z with the least |triangle * z - its column `size`|^2.

        They go to columns 0 and 1 of `found`, and their squared norms to row `size` below
        them; a norm stays at `bound` while nothing nearer was found. Returns the nodes
        visited: `node_limit` means that it gave up.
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
                    if trial[index]:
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
