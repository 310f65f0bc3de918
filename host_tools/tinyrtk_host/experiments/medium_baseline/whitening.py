"""The alternating whitening transform (equations 6 and 7), and a search after any transform."""

from dataclasses import dataclass

import numpy as np

from tinyrtk.estimation.integer_search import SWAP_LIMIT
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.arrays import Floats

_MOST_ROUNDS = 100  # rounding can go round in a circle
_RUNAWAY = 1e5
_SCRATCH_COLUMNS = 6


def _rounded_lower(covariance: Floats) -> Floats:
    """int L, of covariance = L D L'."""
    root = np.linalg.cholesky(covariance)
    return np.round(root / np.diag(root))


def _rounded_upper(covariance: Floats) -> Floats:
    """int U, of covariance = U D U'."""
    return np.flip(_rounded_lower(np.flip(covariance)))


def _whole_inverse(matrix: Floats) -> Floats:
    return np.round(np.linalg.inv(matrix))


def whitening(covariance: Floats) -> Floats:
    """The integer matrix of determinant 1 that maps ambiguities to less correlated ones.

    Rounding a whole factor at once can make things worse, and with twenty or more ambiguities
    it tends to run away. So this returns the step with the least sum of variances.
    """
    transform = best = identity = np.eye(len(covariance))
    least = start = np.trace(covariance)
    for turn in range(2 * _MOST_ROUNDS):
        rounded = _rounded_lower if turn % 2 else _rounded_upper
        factor = rounded(transform @ covariance @ transform.T)
        if turn and np.array_equal(factor, identity):
            break
        transform = _whole_inverse(factor) @ transform
        total = np.trace(transform @ covariance @ transform.T)
        if total < least:
            best, least = transform, total
        if total > _RUNAWAY * start:
            break
    return best


def _information_root(covariance: Floats) -> Floats:
    """The upper triangle R with R' R = covariance^-1, which the firmware's kernels work on."""
    return np.triu(np.linalg.inv(np.flip(np.linalg.cholesky(np.flip(covariance)))))


def lambda_reduction(covariance: Floats) -> Floats:
    """The firmware's transform, in the same sense as `whitening`."""
    kernels, size = host_kernels(), len(covariance)
    triangle, basis = kernels.matrix(size, size + 1), kernels.matrix(size, size + 1)
    triangle.grid[:, :size], basis.grid[:, :size] = _information_root(covariance), np.eye(size)
    kernels.reduce(triangle, basis, size, SWAP_LIMIT)
    return _whole_inverse(basis.grid[:, :size])


@dataclass(frozen=True)
class Search:
    best: Floats
    nodes: int  # integers tried, at any level; the limit if the search gave up


def search(ambiguities: Floats, covariance: Floats, transform: Floats, node_limit: int) -> Search:
    """The firmware's search for the best two, on the transformed ambiguities."""
    kernels, size = host_kernels(), len(ambiguities)
    root = _information_root(transform @ covariance @ transform.T)
    triangle, found = kernels.matrix(size, size + 1), kernels.matrix(size + 1, _SCRATCH_COLUMNS)
    triangle.grid[:] = np.column_stack([root, root @ transform @ ambiguities])
    nodes = kernels.search(triangle, size, found, np.inf, node_limit)
    return Search(_whole_inverse(transform) @ found.grid[:size, 0], nodes)
