import types

import numpy as np
import pytest

from support import kernel_cases
from tinyrtk.kernels.arrays import ArrayKernels
from tinyrtk.kernels.portable import PortableKernels
from tinyrtk_host.arithmetic import HOST_NAMES, host_kernels


def portable(precision):
    if precision == "double":
        return PortableKernels()
    kernels = PortableKernels(np.float32, np.sqrt)
    kernels.vector = lambda size: np.zeros(size, np.float32)
    return kernels


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("case", kernel_cases.CASES)
def test_the_kernels_of_the_host_give_the_portable_bits(case, precision):
    plain, others = portable(precision), [host_kernels(precision, name) for name in HOST_NAMES]
    for seed in range(80):
        expected = kernel_cases.outcome(case, plain, seed)
        for kernels in others:
            assert kernel_cases.outcome(case, kernels, seed) == expected, kernels.name


class CellByCell(np.ndarray):
    """As in ulab, an operand that overlaps the target is not copied first."""

    def __iadd__(self, other):
        if self.ndim < 2 or not np.shares_memory(self, other):
            return super().__iadd__(other)
        for index in np.ndindex(self.shape):
            self[index] += other[index]
        return self


def like_ulab(kind=CellByCell):
    return types.SimpleNamespace(
        float=np.float64,
        frombuffer=lambda cells, dtype: np.frombuffer(cells, dtype).view(kind),
        any=np.any,
    )


def test_a_library_that_copies_an_overlapping_operand_is_refused():
    with pytest.raises(ImportError, match="cell by cell"):
        ArrayKernels(like_ulab(np.ndarray))


@pytest.mark.parametrize("case", kernel_cases.CASES)
def test_the_primitives_for_ulab_give_the_portable_bits(case):
    """The host replaces them, and the interpreter from PyPI has no ulab to run them on."""
    plain, arrays = PortableKernels(), ArrayKernels(like_ulab())
    for seed in range(40):
        assert kernel_cases.outcome(case, arrays, seed) == kernel_cases.outcome(case, plain, seed)


def test_an_unknown_precision_is_refused():
    with pytest.raises(ValueError, match="double, single"):
        host_kernels("half")
