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
        # A board's heap soon has no gap for a temporary matrix, so there is one for good.
        self._work = self.vector(0)
        self._work_grids: dict[int, Any] = {}  # by stride
        self._ones: Any = ()
        # ulab makes a new array of every scalar operand, unless it is given one.
        self._scalar_cell = self.vector(1)
        self._scalar = self.view(self._scalar_cell)

    def wrap(self, cells: "Any", stride: int) -> Matrix:
        if len(self._work) < len(cells):
            self._work, self._work_grids = self.vector(len(cells)), {}
        matrix = Matrix(cells, stride)
        matrix.grid = self.view(cells).reshape((len(cells) // stride, stride))
        return matrix

    def view(self, cells: "Any") -> "Any":
        """An array that shares the memory of a vector."""
        return self._library.frombuffer(cells, dtype=self._library.float)

    def scalar(self, value: float) -> "Any":
        """An operand that is valid until the next call."""
        self._scalar_cell[0] = value
        return self._scalar

    def products(self, matrix: Matrix, start: int, part: "Any", factors: "Any" = None) -> "Any":
        """A copy of the part that begins at `cells[start]`, times factors. The next replaces it."""
        stride, (rows, width) = matrix.stride, part.shape
        grid = self._work_grids.get(stride)
        if grid is None:
            whole = len(self._work) // stride
            cells = memoryview(self._work)[: whole * stride]
            grid = self._work_grids[stride] = self.view(cells).reshape((whole, stride))
        count = (rows - 1) * stride + width
        memoryview(self._work)[:count][:] = memoryview(matrix.cells)[start : start + count]
        terms = grid[:rows, :width]
        if factors is not None:
            terms *= factors
        return terms

    def outer(self, values: "Any", factors: "Any", spent: "Any") -> "Any":
        """A column times a row. `spent` is a finite result of `products` with that shape."""
        spent -= spent
        spent += factors
        spent *= values
        return spent

    def column_sums(self, terms: "Any") -> "Any":
        # ulab's dot runs by rising index, and a product with one is exact even where it is fused.
        if len(self._ones) != len(terms):
            self._ones = self._library.ones(len(terms))
        return self._library.dot(self._ones, terms)

    def row_sums(self, terms: "Any") -> "Any":
        return self._library.dot(terms, self._library.ones(terms.shape[1]))

    def gather(
        self,
        target: Matrix,
        source: Matrix,
        first_row: int,
        rows: int,
        columns: "Sequence[int]",
        is_upper: bool = False,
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
                for column in range(
                    first, min(end, first + first_row + rows - 1 - origin) * is_upper
                ):
                    target.grid[max(origin + column - first + 1 - first_row, 0) : rows, column] = 0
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
            part -= self.row_sums(
                self.products(block, 0, block.grid[:rows, :size], self.view(state)[:size])
            )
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
        # The rows are often part of a triangle, and end with zeros in this column.
        cells, stride = block.cells, block.stride
        while rows and not cells[(first_row + rows - 1) * stride + column]:
            rows -= 1
        if not rows:
            return
        part = block.grid[first_row : first_row + rows, :width]
        values = part[:, column : column + 1]
        terms = self.products(block, first_row * stride, part, values)
        sums = self.column_sums(terms)
        square = sums[column]
        if square < self.negligible:
            return
        length = self.sqrt(weight * weight + square)
        sums /= self.scalar(length * (length + weight))
        sums[column] = self.zero
        part -= self.outer(values, sums, terms)
        values *= self.scalar(weight / length * gain)
        values += self.scalar(0)

    def absorb(
        self, triangle: Matrix, block: Matrix, rows: int, first: int, last: int, width: int
    ) -> None:
        grid, upper, cells, scalar = block.grid, triangle.grid, triangle.cells, self.scalar
        for column in range(first, last if rows else first):
            part = grid[:rows, column:width]
            values = part[:, :1]
            terms = self.products(block, column, part, values)
            sums = self.column_sums(terms)
            square = sums[0]
            if square < self.negligible:
                continue
            corner = column * (triangle.stride + 1)
            pivot = cells[corner]
            length = self.sqrt(pivot * pivot + square)
            row = upper[column, column:width]
            sums += row * scalar(pivot)
            sums /= scalar(length)
            row += sums  # for a moment, the factors
            row /= scalar(pivot + length)
            part -= self.outer(values, row, terms)
            row -= row
            row += sums
            cells[corner] = length

    def solve(self, triangle: Matrix, size: int, state: "Any", result: "Any") -> None:
        cells, grid = triangle.cells, triangle.grid
        for column in range(size - 1, -1, -1):
            top = column * triangle.stride
            value = cells[top + size] / cells[top + column]
            cells[top + size] = 0
            result[column] = state[column] + value
            if column:
                part = grid[:column, size]
                part -= grid[:column, column] * self.scalar(value)

    def divide(self, block: Matrix, rows: int, triangle: Matrix, size: int) -> None:
        grid = block.grid
        for column in range(size if rows else 0):
            values = grid[:rows, column : column + 1]
            values /= self.scalar(triangle.cells[column * (triangle.stride + 1)])
            if column + 1 < size:
                part = grid[:rows, column + 1 : size]
                row = triangle.grid[column, column + 1 : size]
                part -= self.outer(values, row, self.products(block, column + 1, part))

    def dot_rows(
        self, block: Matrix, left: int, right: int, rows: int, size: int, result: "Any"
    ) -> None:
        if rows and size:
            first, second = (block.grid[top : top + rows, :size] for top in (left, right))
            terms = self.products(block, left * block.stride, first, second)
            self.view(result)[:rows] = self.row_sums(terms)
        else:
            for row in range(rows):
                result[row] = 0

    def multiply(
        self, target: Matrix, left: Matrix, right: Matrix, rows: int, inner: int, width: int
    ) -> None:
        part = right.grid[:inner, :width]
        for row in range(rows if width else 0):
            sums = self.zero
            if inner:
                values = left.grid[row : row + 1, :inner].T
                sums = self.column_sums(self.products(right, 0, part, values))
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
