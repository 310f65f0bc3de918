import math

import numpy as np
import pytest

from tinyrtk.estimation.logarithm import log_diagonal, logarithm
from tinyrtk_host.arithmetic import PRECISIONS, host_kernels


@pytest.mark.parametrize("precision", PRECISIONS)
def test_it_is_the_natural_logarithm(precision):
    kernels = host_kernels(precision)
    for value in np.geomspace(1e-20, 1e20, 401):
        found = logarithm(kernels, kernels.real(value))
        assert found == pytest.approx(math.log(value), rel=3e-4, abs=1e-6)


@pytest.mark.parametrize("value", [0.0, -1.0, math.inf, math.nan])
def test_any_value_gives_a_number(value):
    assert abs(logarithm(host_kernels(), value)) < 60


def test_a_determinant_beyond_the_range_of_floats():
    cells = np.diag(np.full(60, 500, np.float32)).ravel()
    found = log_diagonal(host_kernels("single"), cells, 60, 60)
    assert found == pytest.approx(60 * math.log(500), rel=3e-4)
