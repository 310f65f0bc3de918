"""The reference's search against enumeration, from a covariance that numpy.linalg transforms."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from tinyrtk_host.reference.conditioned import Conditioned
from tinyrtk_host.reference.float_filter import Estimate, FloatFilter, Unknown
from tinyrtk_host.reference.integer_search import IntegerSearch

GROUPS = [[1, 0, 2], [5, 3]]  # signal 4 stays float
SEEN = SimpleNamespace(slot=np.arange(6) // 2, wavelength_um=np.array([190_000, 244_000] * 3))
ERRORS = SimpleNamespace(
    multipath_um=np.array([21, 12, 14, 8, 190, 20]) * 1_000, slant_um=np.array([15_000, 0, 9_000])
)
DIFFERENCES = np.array([[1, -1, 0, 0, 0, 0], [0, -1, 1, 0, 0, 0], [0, 0, 0, 1, 0, -1]])


def problem(seed):
    """A decorrelated search, and every nearby integer vector with its squared norm."""
    rng = np.random.default_rng(seed)
    solver = FloatFilter(np.float64, "free")
    solver.unknowns = [Unknown("position", axis) for axis in range(3)]
    solver.unknowns += [Unknown("ambiguity", signal) for signal in range(6)]
    root = rng.normal(size=(9, 2)) * 0.7
    covariance = root @ root.T + 0.01 * np.eye(9)
    r = np.linalg.cholesky(np.linalg.inv(covariance)).T
    solver.estimate = Estimate(rng.uniform(-50, 50, 9), r)
    search = IntegerSearch()
    search.prepare(Conditioned(solver), GROUPS, SEEN, ERRORS)
    search.decorrelate()

    floats = DIFFERENCES @ solver.estimate.x[3:]
    lasting = np.diag(ERRORS.multipath_um**2) + np.kron(
        np.diag(ERRORS.slant_um**2), np.ones((2, 2))
    )
    lasting = lasting / np.outer(SEEN.wavelength_um, SEEN.wavelength_um)
    spread = DIFFERENCES @ (covariance[3:, 3:] + lasting) @ DIFFERENCES.T
    grid = np.rint(floats) + np.array(list(itertools.product(range(-9, 10), repeat=3)))
    norms = np.einsum("ij,jk,ik->i", grid - floats, np.linalg.inv(spread), grid - floats)
    return search, grid, norms


def assert_the_two_best(found, grid, norms):
    best, second = np.argsort(norms)[:2]
    assert (found.best, found.second) == (grid[best].tolist(), grid[second].tolist())
    assert (found.best_norm, found.second_norm) == pytest.approx((norms[best], norms[second]))


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_two_nearest_vectors(seed):
    search, grid, norms = problem(seed)
    assert_the_two_best(search.search(np.float64(1e6), 10_000), grid, norms)
    assert abs(np.linalg.det(search.basis)) == pytest.approx(1)
    diagonal = np.diag(search.equations)
    assert (diagonal[1:] > 0.8 * diagonal[:-1]).all()


def test_the_bound_and_the_node_limit_cut_it_short():
    search, _, norms = problem(0)
    between = np.sort(norms)[:2].mean()
    found = search.search(between, 10_000)
    assert (len(found.best), found.second, found.second_norm) == (3, [], between)
    assert search.search(np.float64(1e6), 2).best == []
