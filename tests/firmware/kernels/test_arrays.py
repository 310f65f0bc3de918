import numpy as np
import pytest

from support import kernel_cases
from tinyrtk.kernels.portable import PortableKernels
from tinyrtk_host.arithmetic import host_kernels


def portable(precision):
    if precision == "double":
        return PortableKernels()
    kernels = PortableKernels(np.float32, np.sqrt)
    kernels.vector = lambda size: np.zeros(size, np.float32)
    return kernels


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("case", kernel_cases.CASES)
def test_numpy_gives_the_portable_bits(case, precision):
    plain, numpy = portable(precision), host_kernels(precision)
    for seed in range(80):
        assert kernel_cases.outcome(case, numpy, seed) == kernel_cases.outcome(case, plain, seed)
