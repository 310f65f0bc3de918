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


def ordered_dot(left, right):
    """As ulab's: by rising index, from zero."""
    total = 0.0
    for index in range(len(right)):
        total = total + left[..., index] * right[index]
    return total


@pytest.mark.parametrize("case", kernel_cases.CASES)
def test_the_primitives_for_ulab_give_the_portable_bits(case):
    """The host replaces them, and the interpreter from PyPI has no ulab to run them on."""
    library = types.SimpleNamespace(
        float=np.float64, frombuffer=np.frombuffer, ones=np.ones, dot=ordered_dot
    )
    plain, arrays = PortableKernels(), ArrayKernels(library)
    for seed in range(40):
        assert kernel_cases.outcome(case, arrays, seed) == kernel_cases.outcome(case, plain, seed)


def test_an_unknown_precision_is_refused():
    with pytest.raises(ValueError, match="double, single"):
        host_kernels("half")
