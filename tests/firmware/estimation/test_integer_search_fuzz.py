import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tinyrtk.estimation.integer_search import IntegerSearch
from tinyrtk.estimation.square_root import SquareRootFilter
from tinyrtk.kernels import choose_kernels
from tinyrtk_host.arithmetic import host_kernels

KERNELS = {"portable": choose_kernels("portable"), "single": host_kernels("single")}
BIAS_CYCLES = 1 / 32


def prepared(kernels, values, covariance, groups):
    size = len(values)
    core = SquareRootFilter(kernels, size, 2 * size + 2)
    core.size = size
    # Inverting the covariance itself can lose its definiteness; inverting a root cannot.
    triangle = np.linalg.qr(np.linalg.inv(np.linalg.cholesky(covariance)), mode="r")
    triangle = triangle * np.sign(np.diag(triangle))[:, None] + 0.0
    for row in range(size):
        core.state[row] = values[row]
        for column in range(row, size):
            core.triangle.cells[row * core.stride + column] = triangle[row, column]
    search = IntegerSearch(core, size)
    one = kernels.real(1)
    misses = [(column, 0, one, one * BIAS_CYCLES) for group in groups for column in group]
    search.prepare(0, groups, misses)
    search.decorrelate()
    return search, misses


def problem(seed, size, spread):
    random = np.random.default_rng(seed)
    geometry = random.normal(size=(size, 2)) * spread
    covariance = geometry @ geometry.T + np.diag(random.uniform(0.03, 0.2, size) ** 2)
    return random.uniform(-50, 50, size), covariance


def brute_force(values, covariance, groups, radius):
    """Every integer vector in a box that holds the whole ellipsoid of that squared radius."""
    unit = np.eye(len(values))
    differ = np.array([unit[member] - unit[group[0]] for group in groups for member in group[1:]])
    centre = differ @ values
    spread = differ @ (covariance + unit * BIAS_CYCLES**2) @ differ.T
    reach = np.sqrt(radius * np.diag(spread))
    axes = [range(int(np.floor(c - r)), int(c + r) + 2) for c, r in zip(centre, reach, strict=True)]
    grid = np.array(list(itertools.product(*axes)))
    norms = np.einsum("ij,jk,ik->i", grid - centre, np.linalg.inv(spread), grid - centre)
    order = np.argsort(norms)[:2]
    return grid[order].tolist(), norms[order]


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("groups", [[[0, 1, 2, 3, 4]], [[2, 0, 4], [3, 1]], [[4, 1, 2]]], ids=str)
def test_the_best_two_equal_brute_force(name, groups):
    kernels = KERNELS[name]
    for seed in range(15):
        values, covariance = problem(seed, 5, 0.5)
        search, misses = prepared(kernels, values, covariance, groups)
        for _ in ("from scratch", "from the last transform"):
            assert search.search(kernels.real(1 << 20), 10_000)
            best, norms = brute_force(values, covariance, groups, 1.01 * search.second_norm)
            assert [search.best, search.second] == best
            assert [search.best_norm, search.second_norm] == pytest.approx(norms, abs=2e-3)
            search.prepare(0, groups, misses)
            search.decorrelate()


def test_the_sharpness_is_that_of_the_double_differences():
    values, covariance = problem(3, 4, 0.3)
    search, _ = prepared(KERNELS["portable"], values, covariance, [[0, 1, 2, 3]])
    differ = np.eye(4)[1:] - np.eye(4)[0]
    spread = differ @ (covariance + np.eye(4) * BIAS_CYCLES**2) @ differ.T
    assert search.log_sharpness() == pytest.approx(-np.linalg.slogdet(spread)[1] / 2, abs=0.01)


@given(
    st.integers(0, 1 << 32),
    st.integers(2, 14),
    st.floats(0.001, 300),
    st.integers(1, 300),
    st.sampled_from(sorted(KERNELS)),
)
def test_any_problem_ends_within_its_node_limit(seed, size, spread, limit, name):
    kernels = KERNELS[name]
    search, _ = prepared(kernels, *problem(seed, size, spread), [list(range(size))])
    is_complete = search.search(kernels.real(1 << 20), limit)
    assert search.nodes <= limit
    if is_complete:
        assert 0 <= search.best_norm <= search.second_norm
        assert len(search.best) == size - 1
        assert search.best != search.second
