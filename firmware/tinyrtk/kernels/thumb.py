"""The kernels for a Cortex-M with single floats. They allocate nothing and check no bounds.

An assembler function takes four words, so its scalars travel in a frame, mostly as sizes
and offsets in bytes.
"""

from array import array
from struct import pack_into

from tinyrtk.compat import const
from tinyrtk.kernels.storage import Matrix, Storage
from tinyrtk.kernels.thumb_filter import divide, reflect, solve
from tinyrtk.kernels.thumb_lattice import reduce, search
from tinyrtk.kernels.thumb_matrix import (
    add_column,
    clear,
    copy,
    dot_rows,
    gather,
    multiply,
    stash,
    truncate,
    weigh,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_KEEP = const(2)


class ThumbKernels(Storage):
    """Each method does what its namesake in `PortableKernels` says, by calling machine code."""

    name = "thumb"

    def __init__(self, *scalars: "Any") -> None:
        super().__init__(*scalars)
        self._frame = array("i", bytearray(32))
        self._scratch = self.vector(0)

    def wrap(self, cells: "Any", stride: int) -> Matrix:
        rows = len(cells) // stride
        needed = max(3 + stride + 2 * rows, 3 + 4 * min(rows, stride))  # to reflect; to search
        if len(self._scratch) < needed:
            self._scratch = self.vector(needed)
            self._scratch[0] = self.negligible
        return Matrix(cells, stride)

    def clear(self, matrix: Matrix, first_row: int, rows: int) -> None:
        stride = 4 * matrix.stride
        clear(matrix.cells, first_row * stride, rows * stride)

    def copy(self, target: Matrix, source: Matrix, first_row: int, rows: int) -> None:
        stride = 4 * source.stride
        copy(target.cells, source.cells, first_row * stride, rows * stride)

    def stash(self, triangle: Matrix, size: int) -> None:
        stash(triangle.cells, size, 4 * triangle.stride, _KEEP)

    def unstash(self, triangle: Matrix, size: int, restore: bool) -> None:
        stash(triangle.cells, size, 4 * triangle.stride, restore)

    def gather(
        self,
        target: Matrix,
        source: Matrix,
        first_row: int,
        rows: int,
        columns: "Any",
        is_upper: bool = False,
    ) -> None:
        self.clear(target, 0, rows)
        frame, stride = self._frame, 4 * source.stride
        pack_into("4i", frame, 0, rows, stride, 4 * target.stride, first_row * stride)
        frame[4] = first_row - 1 if is_upper else -rows
        gather(frame, target.cells, source.cells, columns)

    def add_column(
        self, matrix: Matrix, rows: int, target: int, source: int, factor: float
    ) -> None:
        pack_into("2if", self._frame, 0, rows, 4 * matrix.stride, factor)
        add_column(self._frame, matrix.cells, 4 * target, 4 * source)

    def truncate(
        self, matrix: Matrix, rows: int, column: int, factor: float, result: "Any"
    ) -> None:
        pack_into("2if", self._frame, 0, rows, 4 * matrix.stride, factor)
        truncate(self._frame, matrix.cells, 4 * column, result)

    def weigh(self, block: Matrix, rows: int, size: int, state: "Any", weights: "Any") -> None:
        pack_into("3i", self._frame, 0, rows, 4 * block.stride, 4 * size)
        weigh(self._frame, block.cells, state, weights)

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
        # Called some eighty times an epoch, and stores cost a third of `pack_into`.
        frame, scratch = self._frame, self._scratch
        frame[0], frame[1], frame[2] = rows, block.stride, width
        frame[3], frame[4] = column, first_row
        scratch[1], scratch[2] = weight, gain
        reflect(frame, block.cells, 0, scratch)

    def absorb(
        self, triangle: Matrix, block: Matrix, rows: int, first: int, last: int, width: int
    ) -> None:
        if first < last:
            frame = self._frame
            pack_into("7i", frame, 0, rows, block.stride, width, first, 0, last, triangle.stride)
            reflect(frame, block.cells, triangle.cells, self._scratch)

    def solve(self, triangle: Matrix, size: int, state: "Any", result: "Any") -> None:
        pack_into("2i", self._frame, 0, size, 4 * triangle.stride)
        solve(self._frame, triangle.cells, state, result)

    def divide(self, block: Matrix, rows: int, triangle: Matrix, size: int) -> None:
        pack_into("4i", self._frame, 0, rows, 4 * block.stride, 4 * size, 4 * triangle.stride)
        divide(self._frame, block.cells, triangle.cells)

    def dot_rows(
        self, block: Matrix, left: int, right: int, rows: int, size: int, result: "Any"
    ) -> None:
        stride = 4 * block.stride
        pack_into("5i", self._frame, 0, rows, stride, 4 * size, left * stride, right * stride)
        dot_rows(self._frame, block.cells, result)

    def multiply(
        self, target: Matrix, left: Matrix, right: Matrix, rows: int, inner: int, width: int
    ) -> None:
        frame = self._frame
        pack_into("3i", frame, 0, rows, 4 * target.stride, 4 * width)
        pack_into("3i", frame, 12, 4 * inner, 4 * left.stride, 4 * right.stride)
        multiply(frame, target.cells, left.cells, right.cells)

    def reduce(self, triangle: Matrix, basis: Matrix, size: int, swap_limit: int) -> int:
        frame = self._frame
        pack_into("3if", frame, 0, size, 4 * triangle.stride, 4 * basis.stride, self.rounder)
        return reduce(frame, triangle.cells, basis.cells, swap_limit)

    def search(
        self, triangle: Matrix, size: int, found: Matrix, bound: float, node_limit: int
    ) -> int:
        frame = self._frame
        pack_into("3if", frame, 0, size, 4 * triangle.stride, 4 * found.stride, self.rounder)
        pack_into("fi", frame, 16, bound, node_limit)
        return search(frame, triangle.cells, found.cells, self._scratch)
