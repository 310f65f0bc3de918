"""The kernels' interface to the compiled loops, which check no bounds themselves."""

from array import array
from ctypes import addressof, c_char
from functools import cached_property
from math import sqrt
from typing import Any

from tinyrtk.kernels.moves import Moves
from tinyrtk.kernels.storage import Matrix
from tinyrtk_host.compiled.library import load

_over_buffer = (c_char * 0).from_buffer


class PinnedMatrix(Matrix):
    """A matrix whose cells cannot move, so that their address can be kept."""

    def __init__(self, cells: Any, stride: int) -> None:
        super().__init__(cells, stride)
        self._pin = _over_buffer(cells)
        self._address = addressof(self._pin)
        self._rows, self._row_bytes = len(cells) // stride, stride * cells.itemsize

    @cached_property
    def grid(self) -> Any:
        import numpy as np

        return np.asarray(memoryview(self.cells)).reshape(self._rows, self.stride)

    def part(self, rows: int, width: int, first_row: int = 0) -> int:
        """The address of a part that a loop is about to use."""
        if first_row < 0 or first_row + rows > self._rows or width > self.stride:
            raise IndexError(
                f"{rows} by {width} cells from row {first_row} "
                f"lie outside a matrix of {self._rows} by {self.stride}"
            )
        return self._address + first_row * self._row_bytes


class CompiledKernels(Moves):
    """Each method does what its namesake in `PortableKernels` says."""

    name = "compiled"

    def __init__(self, precision: str) -> None:
        if precision == "single":
            import numpy as np

            super().__init__(np.float32, np.sqrt)
        else:
            super().__init__(float, sqrt)
        self._loops = load(self.bits)
        self._reserve(0)

    def vector(self, size: int) -> Any:
        if self.bits == 64:
            return array("d", bytes(8 * size))
        import numpy as np

        return np.zeros(size, np.float32)  # an array('f') would hand back doubles

    def wrap(self, cells: Any, stride: int) -> Matrix:
        if self._scratch.stride < stride:
            self._reserve(stride)
        return PinnedMatrix(cells, stride)

    def _reserve(self, width: int) -> None:
        """The search needs four rows of scratch space, and a reflection one."""
        width = max(width, 1)
        self._scratch = PinnedMatrix(self.vector(4 * width), width)

    def _address(self, vector: Any, size: int) -> int:
        if size > len(vector) or 8 * vector.itemsize != self.bits:
            raise IndexError(f"the vector does not hold {size} floats of {self.bits} bits")
        return addressof(_over_buffer(vector))

    def clear(self, matrix: Any, first_row: int, rows: int) -> None:
        self._loops.clear(matrix.part(rows, 0, first_row), rows * matrix.stride)

    def stash(self, triangle: Any, size: int) -> None:
        self._loops.stash(triangle.part(size + 1, size), triangle.stride, size)

    def unstash(self, triangle: Any, size: int, restore: bool) -> None:
        self._loops.unstash(triangle.part(size + 1, size), triangle.stride, size, bool(restore))

    def gather(
        self,
        target: Any,
        source: Any,
        first_row: int,
        rows: int,
        columns: Any,
        is_upper: bool = False,
    ) -> None:
        if columns.typecode != "h" or -2 not in columns:
            raise ValueError("the columns must be an array('h') ended by -2")
        into, cells = target.part(rows, 0), source.part(rows, 0, first_row)
        row_above = first_row - 1 if is_upper else -rows
        if self._loops.gather(
            into, target.stride, cells, source.stride, row_above, rows, columns.buffer_info()[0]
        ):
            raise IndexError("a column lies outside its matrix")

    def add_column(self, matrix: Any, rows: int, target: int, source: int, factor: float) -> None:
        cells = matrix.part(rows, _width_with(target, source))
        self._loops.add_column(cells, matrix.stride, rows, target, source, factor)

    def truncate(self, matrix: Any, rows: int, column: int, factor: float, result: Any) -> None:
        if result.typecode != "i" or len(result) < rows:
            raise IndexError(f"the result does not hold {rows} words")
        cells = matrix.part(rows, _width_with(column, 0))
        self._loops.truncate(cells, matrix.stride, rows, column, factor, result.buffer_info()[0])

    def weigh(self, block: Any, rows: int, size: int, state: Any, weights: Any) -> None:
        vectors = self._address(state, size), self._address(weights, rows)
        self._loops.weigh(block.part(rows, size + 2), block.stride, rows, size, *vectors)

    def loosen(
        self,
        block: Any,
        first_row: int,
        rows: int,
        width: int,
        column: int,
        weight: float,
        gain: float,
    ) -> None:
        if not 0 <= column < width:
            raise IndexError("the column lies outside the rows")
        cells, sums = block.part(rows, width, first_row), self._scratch.part(1, width)
        self._loops.loosen(
            cells, block.stride, rows, width, column, weight, gain, self.negligible, sums
        )

    def absorb(
        self, triangle: Any, block: Any, rows: int, first: int, last: int, width: int
    ) -> None:
        if first < 0 or last > width:
            raise IndexError("the columns lie outside the rows")
        upper, cells = triangle.part(last, width), block.part(rows, width)
        sums, least = self._scratch.part(1, width), self.negligible
        self._loops.absorb(
            upper, triangle.stride, cells, block.stride, rows, first, last, width, least, sums
        )

    def solve(self, triangle: Any, size: int, state: Any, result: Any) -> None:
        vectors = self._address(state, size), self._address(result, size)
        self._loops.solve(triangle.part(size, size + 1), triangle.stride, size, *vectors)

    def divide(self, block: Any, rows: int, triangle: Any, size: int) -> None:
        cells, upper = block.part(rows, size), triangle.part(size, size)
        self._loops.divide(cells, block.stride, rows, upper, triangle.stride, size)

    def dot_rows(
        self, block: Any, left: int, right: int, rows: int, size: int, result: Any
    ) -> None:
        first, second = block.part(rows, size, left), block.part(rows, size, right)
        self._loops.dot_rows(first, second, block.stride, rows, size, self._address(result, rows))

    def multiply(
        self, target: Any, left: Any, right: Any, rows: int, inner: int, width: int
    ) -> None:
        self._loops.multiply(
            *(target.part(rows, width), target.stride),
            *(left.part(rows, inner), left.stride),
            *(right.part(inner, width), right.stride),
            *(rows, inner, width),
        )

    def reduce(self, triangle: Any, basis: Any, size: int, swap_limit: int) -> int:
        cells, steps = triangle.part(size, size + 1), basis.part(size, size)
        return self._loops.reduce(
            cells, triangle.stride, steps, basis.stride, size, swap_limit, self.rounder
        )

    def search(self, triangle: Any, size: int, found: Any, bound: float, node_limit: int) -> int:
        if size < 1:
            raise IndexError("there is nothing to search for")
        return self._loops.search(
            *(triangle.part(size, size + 1), triangle.stride, size),
            *(found.part(size + 1, 2), found.stride, bound, node_limit, self.rounder),
            *[self._scratch.part(1, size, row) for row in range(4)],
        )


def _width_with(column: int, other: int) -> int:
    if column < 0 or other < 0:
        raise IndexError("a column lies outside its matrix")
    return max(column, other) + 1
