"""The kernels as whole-matrix steps, for ulab on a board and numpy on the host.

Only element-wise operations touch the data, and sums are taken in the portable order. In-place
operators are applied to named views, because ulab copies when a slice is assigned to. Columns
are taken by iteration, which costs a fifth of indexing.
"""

from math import sqrt

from tinyrtk.compat import const
from tinyrtk.kernels.lattice import Lattice
from tinyrtk.kernels.storage import Matrix
from tinyrtk.kernels.workspace import Workspace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

# A panel is a run of columns that share their views, so its finished columns are worked on in
# vain. That waste and the cost of new views add up to the least at about these sizes.
_PANEL_COLUMNS = const(3)
_PANEL_CELLS = const(192)
_FEW_ROWS = const(8)  # cost less to work on than to look through for zeros


class ArrayKernels(Lattice):
    """Each method does what its namesake in `PortableKernels` says."""

    name = "ulab"

    def __init__(self, library: "Any", real: "Any" = float, root: "Any" = sqrt) -> None:
        super().__init__(real, root)
        self._library = library
        self._work = Workspace(self)
        # ulab makes a new array of every scalar operand, unless it is given one.
        self._scalar_cell = self.vector(1)
        self._scalar = self.view(self._scalar_cell)
        counts = self.transposed(self.vector(3), 1)
        counts += 1
        self.add_up(counts[:, 1:], counts[:, :2])
        if counts[0, 2] != 3:
            raise ImportError("this ulab does not add in place, cell by cell")

    def wrap(self, cells: "Any", stride: int) -> Matrix:
        self._work.reserve(len(cells), stride)
        matrix = Matrix(cells, stride)
        matrix.memory, matrix.columns = memoryview(cells), self.transposed(cells, stride)
        return matrix

    def view(self, cells: "Any") -> "Any":
        """An array that shares the memory of a vector."""
        return self._library.frombuffer(cells, dtype=self._library.float)

    def transposed(self, cells: "Any", stride: int) -> "Any":
        rows = len(cells) // stride
        return self.view(cells)[: rows * stride].reshape((rows, stride)).T

    def scalar(self, value: float) -> "Any":
        """An operand that is valid until the next call."""
        self._scalar_cell[0] = value
        return self._scalar

    def add_up(self, later: "Any", earlier: "Any") -> None:
        """Running sums along the last axis; `earlier` is the same memory, one step back."""
        later += earlier  # ulab goes cell by cell, so each is added to a finished sum

    def row_sums(self, columns: "Any") -> "Any":
        """The columns are spoilt, and a sum of zeros may be -0."""
        if len(columns) > 1:
            self.add_up(columns[1:].T, columns[:-1].T)
        return columns[-1,]

    def column_times(self, matrix: Matrix, rows: int, column: int, factor: float) -> "Any":
        return matrix.columns[column, :rows] * self.scalar(factor) if rows else ()

    def _panels(
        self, block: Matrix, rows: int, first: int, last: int, width: int
    ) -> "Iterator[tuple[int, int, Any]]":
        """Selects a part for each panel; yields its first column, its end, and the part's columns.

        The part leaves out the last rows for as long as they have held only zeros.
        """
        live = 0
        while first < last and rows:
            end = min(first + _PANEL_COLUMNS + _PANEL_CELLS // rows, last)
            if live < rows:
                is_used = self._library.any(block.columns[first:end, live:rows], axis=0)
                live += bytes(is_used).rfind(b"\1") + 1
            if live:
                yield first, end, self._work.select(block, 0, live, first, width)
            first = end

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
        for column, origin in enumerate(columns):
            if origin == -2:
                break
            count = min(rows, origin + 1 - first_row) if is_upper else rows
            if origin >= 0 and count > 0:
                part = target.columns[column, :count]
                part += source.columns[origin, first_row : first_row + count]

    def add_column(
        self, matrix: Matrix, rows: int, target: int, source: int, factor: float
    ) -> None:
        if rows:
            part = matrix.columns[target, :rows]
            part += matrix.columns[source, :rows] * self.scalar(factor)

    def weigh(self, block: Matrix, rows: int, size: int, state: "Any", weights: "Any") -> None:
        if not rows:
            return
        if size:
            self._work.select(block, 0, rows, 0, size)
            terms, part = self._work.copy(), block.columns[size, :rows]
            terms *= self.view(state)[:size].reshape((size, 1))
            part -= self.row_sums(terms)
        part = block.columns[: size + 2, :rows]
        part *= self.view(weights)[:rows]
        part += self.scalar(0)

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
        work, cells, start = self._work, block.cells, first_row * block.stride + column
        if rows > _FEW_ROWS and not (cells[start] and cells[start + (rows - 1) * block.stride]):
            values = block.columns[column, first_row : first_row + rows]
            is_used = bytes(values != self.scalar(0))
            skipped = is_used.find(b"\1")
            first_row, rows = first_row + skipped, is_used.rfind(b"\1") + 1 - skipped
            if skipped < 0:
                return
        elif not rows:
            return
        values = work.select(block, first_row, rows, 0, width)[column,]
        work.sum_products(values)
        square = work.cells[work.sums_start + column]
        if square < self.negligible:
            return
        length, factors = self.sqrt(weight * weight + square), work.factors()
        work.factor_cells[:] = work.memory[work.sums_start : work.sums_start + width]
        factors /= self.scalar(length * (length + weight))
        work.cells[column] = 0 if weight else 1  # a factor of one leaves zeros
        work.subtract_products(values)
        if weight:
            values *= self.scalar(weight / length * gain)
            values += self.scalar(0)

    def absorb(
        self, triangle: Matrix, block: Matrix, rows: int, first: int, last: int, width: int
    ) -> None:
        work, cells, scalar, scalar_cell = (
            self._work,
            triangle.cells,
            self._scalar,
            self._scalar_cell,
        )
        for start, end, part in self._panels(block, rows, first, last, width):
            factors, sums, column = work.factors(), work.sums(), start - 1
            for values in part:
                column += 1
                if column == end:
                    break
                place = work.sums_start + column - start
                work.sum_products(values)
                if work.cells[place] < self.negligible:
                    continue
                corner, count = column * (triangle.stride + 1), width - column
                row = triangle.memory[corner : corner + count]
                copy = work.factor_cells[column - start :]
                pivot = scalar_cell[0] = cells[corner]
                copy[:] = row
                factors *= scalar
                sums += factors
                length = scalar_cell[0] = self.sqrt(work.cells[place])
                sums /= scalar  # the new row
                copy[:] = row
                row[:] = work.memory[place : place + count]
                cells[corner], scalar_cell[0] = length, pivot + length
                factors += sums
                factors /= scalar
                copy[0] = 1  # leaves zeros in this column for the rest of the panel
                work.subtract_products(values)

    def solve(self, triangle: Matrix, size: int, state: "Any", result: "Any") -> None:
        if not size:
            return
        # In a copy, whole columns can be used: what they add below the diagonal is not read.
        work, cells, stride = self._work, triangle.cells, triangle.stride
        work.select(triangle, 0, size, 0, size + 1)
        copy, column, copied = work.copy(), size, work.cells
        right, scalar, scalar_cell = copy[size], self._scalar, self._scalar_cell
        for values in copy[size - 1 :: -1]:
            column -= 1
            top = column * stride
            copied[column] = scalar_cell[0] = copied[top + stride + size] / cells[top + column]
            cells[top + size] = 0
            values *= scalar
            right -= values
        steps = work.factors()[:size]  # the top row has collected them
        steps += self.view(state)[:size]
        memoryview(result)[:size][:] = work.memory[:size]

    def divide(self, block: Matrix, rows: int, triangle: Matrix, size: int) -> None:
        work, upper = self._work, triangle.memory
        for start, end, part in self._panels(block, rows, 0, size, size):
            column = start - 1
            for values in part:
                column += 1
                if column == end:
                    break
                corner = column * (triangle.stride + 1)
                self._scalar_cell[0] = upper[corner]
                values /= self._scalar
                work.factor_cells[:] = work.no_factors
                work.factor_cells[column + 1 - start :] = upper[corner + 1 : corner + size - column]
                work.subtract_products(values)

    def dot_rows(
        self, block: Matrix, left: int, right: int, rows: int, size: int, result: "Any"
    ) -> None:
        if rows and size:
            self._work.select(block, left, rows, 0, size)
            terms = self._work.copy()
            terms *= block.columns[:size, right : right + rows]
            sums = self.view(result)[:rows]
            sums[:] = self.row_sums(terms)
            sums += self.scalar(0)
        else:
            for row in range(rows):
                result[row] = 0

    def multiply(
        self, target: Matrix, left: Matrix, right: Matrix, rows: int, inner: int, width: int
    ) -> None:
        if not (rows and width):
            return
        if not inner:
            target.columns[:width, :rows] = self.zero
            return
        work, cells, start = self._work, target.memory, 0
        work.select(right, 0, inner, 0, width)
        sums = work.memory[work.sums_start : work.sums_start + width]
        for values in left.columns[:inner, :rows].T:
            work.sum_products(values)
            cells[start : start + width][:] = sums
            start += target.stride

    def swap_columns(self, matrix: Matrix, rows: int, column: int) -> None:
        pair = matrix.columns[column - 1 : column + 1, :rows]
        pair[:] = pair[::-1]  # both libraries copy what is assigned

    def turn_rows(
        self, matrix: Matrix, row: int, first: int, width: int, cosine: float, sine: float
    ) -> None:
        upper, lower = matrix.columns[first:width, row - 1], matrix.columns[first:width, row]
        turned, added = upper * self.scalar(sine), lower * self._scalar
        upper *= self.scalar(cosine)
        lower *= self._scalar
        turned += self.scalar(0)
        upper += self._scalar
        upper += added
        turned -= lower
        lower[:] = turned
