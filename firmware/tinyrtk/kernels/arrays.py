"""The kernels as whole-matrix steps, for ulab on a board and numpy on the host.

Only element-wise operations touch the data, and sums are taken in the portable order. In-place
operators are applied to named views, because ulab copies when a slice is assigned to.
"""

from math import sqrt

from tinyrtk.kernels.lattice import Lattice
from tinyrtk.kernels.storage import Matrix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


class ArrayKernels(Lattice):
    """Each method does what its namesake in `PortableKernels` says."""

    name = "ulab"

    def __init__(self, library: "Any", real: "Any" = float, root: "Any" = sqrt) -> None:
        super().__init__(real, root)
        self._library = library

    def view(self, cells: "Any") -> "Any":
        """An array that shares the memory of a vector."""
        return self._library.frombuffer(cells, dtype=self._library.float)

    def column_sums(self, terms: "Any") -> "Any":
        # ulab's dot runs by rising index, and a product with one is exact even where it is fused.
        return self._library.dot(self._library.ones(len(terms)), terms)

    def row_sums(self, terms: "Any") -> "Any":
        return self._library.dot(terms, self._library.ones(terms.shape[1]))

    def matrix(self, rows: int, stride: int) -> Matrix:
        matrix = super().matrix(rows, stride)
        matrix.grid = self.view(matrix.cells).reshape((rows, stride))
        return matrix

    def clear(self, matrix: Matrix, first_row: int, rows: int) -> None:
        start, count = first_row * matrix.stride, rows * matrix.stride
        if count:
            matrix.cells[start : start + count] = self.vector(count)

    def copy(self, target: Matrix, source: Matrix, first_row: int, rows: int) -> None:
        start, count = first_row * source.stride, rows * source.stride
        if count:
            target.cells[:count] = source.cells[start : start + count]

    def gather(
        self, target: Matrix, source: Matrix, first_row: int, rows: int, columns: "Sequence[int]"
    ) -> None:
        self.clear(target, 0, rows)
        first = 0  # of a run of columns that are neighbours in the source too
        while rows and columns[first] != -2:
            origin, end = columns[first], first + 1
            if origin >= 0:
                while columns[end] == origin + end - first:
                    end += 1
                part = target.grid[:rows, first:end]
                part += source.grid[first_row : first_row + rows, origin : origin + end - first]
            first = end

    def add_column(
        self, matrix: Matrix, rows: int, target: int, source: int, factor: float
    ) -> None:
        if rows:
            part = matrix.grid[:rows, target]
            part += matrix.grid[:rows, source] * factor

    def weigh(self, block: Matrix, rows: int, size: int, state: "Any", weights: "Any") -> None:
        if not rows:
            return
        if size:
            part = block.grid[:rows, size]
            part -= self.row_sums(block.grid[:rows, :size] * self.view(state)[:size])
        part = block.grid[:rows, : size + 2]
        part *= self.view(weights)[:rows].reshape((rows, 1))
        part += self.zero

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
        if not rows:
            return
        part = block.grid[first_row : first_row + rows, :width]
        values = part[:, column : column + 1]
        sums = self.column_sums(values * part)
        square = sums[column]
        if square < self.negligible:
            return
        length = self.sqrt(weight * weight + square)
        kept = values * (weight / length * gain)
        sums /= length * (length + weight)
        part -= values * sums
        values -= values
        values += kept

    def absorb(
        self, triangle: Matrix, block: Matrix, rows: int, first: int, last: int, width: int
    ) -> None:
        if not rows:
            return
        grid, upper, cells = block.grid, triangle.grid, triangle.cells
        for column in range(first, last):
            part = grid[:rows, column:width]
            values = part[:, :1]
            sums = self.column_sums(values * part)
            square = sums[0]
            if square < self.negligible:
                continue
            corner = column * (triangle.stride + 1)
            pivot = cells[corner]
            length = self.sqrt(pivot * pivot + square)
            row = upper[column, column:width]
            sums += row * pivot
            sums /= length
            factors = row + sums
            factors /= pivot + length
            row[:] = sums
            cells[corner] = length
            part -= values * factors

    def solve(self, triangle: Matrix, size: int, state: "Any", result: "Any") -> None:
        cells, grid = triangle.cells, triangle.grid
        for column in range(size - 1, -1, -1):
            top = column * triangle.stride
            value = cells[top + size] / cells[top + column]
            cells[top + size] = 0
            result[column] = state[column] + value
            if column:
                part = grid[:column, size]
                part -= grid[:column, column] * value

    def divide(self, block: Matrix, rows: int, triangle: Matrix, size: int) -> None:
        grid = block.grid
        for column in range(size if rows else 0):
            values = grid[:rows, column : column + 1]
            values /= triangle.cells[column * (triangle.stride + 1)]
            if column + 1 < size:
                part = grid[:rows, column + 1 : size]
                part -= values * triangle.grid[column, column + 1 : size]

    def dot_rows(
        self, block: Matrix, left: int, right: int, rows: int, size: int, result: "Any"
    ) -> None:
        if rows and size:
            terms = block.grid[left : left + rows, :size] * block.grid[right : right + rows, :size]
            self.view(result)[:rows] = self.row_sums(terms)
        elif rows:
            result[:rows] = self.vector(rows)

    def multiply(
        self, target: Matrix, left: Matrix, right: Matrix, rows: int, inner: int, width: int
    ) -> None:
        if not width:
            return
        part = right.grid[:inner, :width]
        for row in range(rows):
            sums = self.column_sums(left.grid[row : row + 1, :inner].T * part) if inner else 0
            target.grid[row, :width] = sums

    def swap_columns(self, matrix: Matrix, rows: int, column: int) -> None:
        before, after = matrix.grid[:rows, column - 1], matrix.grid[:rows, column]
        kept = before + self.zero
        before[:] = after
        after[:] = kept

    def turn_rows(
        self, matrix: Matrix, row: int, first: int, width: int, cosine: float, sine: float
    ) -> None:
        upper, lower = matrix.grid[row - 1, first:width], matrix.grid[row, first:width]
        turned = upper * sine + self.zero - lower * cosine
        upper *= cosine
        upper += self.zero
        upper += lower * sine
        lower[:] = turned
