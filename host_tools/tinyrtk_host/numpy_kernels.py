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

    def wrap(self, cells: Any, stride: int) -> Matrix:
        matrix = super().wrap(cells, stride)
        matrix.grid = matrix.columns.T
        return matrix

    def add_up(self, later: Any, earlier: Any) -> None:
        later[:, 0] += earlier[:, 0]
        np.add.accumulate(later, 1, out=later)
