"""The firmware's array kernels on numpy, for a host that lacks the compiled ones."""

import math
from typing import Any

import numpy as np

from tinyrtk.kernels.arrays import ArrayKernels
from tinyrtk.kernels.storage import Matrix


class NumpyKernels(ArrayKernels):
    """Replaces only the few primitives in which numpy and ulab differ."""

    name = "numpy"

    def __init__(self, precision: str) -> None:
        if precision == "single":
            super().__init__(np, np.float32, np.sqrt)
        else:
            super().__init__(np, float, math.sqrt)

    def vector(self, size: int) -> Any:
        # An array('f') would hand back doubles; an array('d') hands back fast plain floats.
        return np.zeros(size, np.float32) if self.bits == 32 else super().vector(size)

    def view(self, cells: Any) -> Any:
        return np.frombuffer(cells, self.real)

    def scalar(self, value: float) -> Any:
        return value

    def products(self, matrix: Matrix, start: int, part: Any, factors: Any = None) -> Any:
        return None if factors is None else part * factors

    def outer(self, values: Any, factors: Any, spent: Any) -> Any:
        return values * factors

    def column_sums(self, terms: Any) -> Any:
        # numpy adds whole rows in order, but sums pairwise along the axis that is contiguous.
        if terms.shape[1] == 1 or not terms.flags.c_contiguous:
            return self.row_sums(terms.T)
        return np.add.reduce(terms, 0, initial=0)

    def row_sums(self, terms: Any) -> Any:
        return np.add.accumulate(terms, 1)[:, -1] + self.zero
