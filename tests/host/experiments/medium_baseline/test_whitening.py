import itertools

import numpy as np
import pytest

from tinyrtk_host.experiments.medium_baseline.whitening import lambda_reduction, search, whitening


def elongated(seed, size):
    """Like real ambiguities: three directions are far weaker than the rest."""
    generator = np.random.default_rng(seed)
    weak = generator.normal(0, 2, (size, 3))
    return generator.normal(0, 20, size), weak @ weak.T + 0.002 * np.eye(size)


@pytest.mark.parametrize("method", [whitening, lambda_reduction])
@pytest.mark.parametrize("size", [2, 8, 30])
def test_a_transform_keeps_the_integers_and_is_never_worse(method, size):
    _, covariance = elongated(size, size)
    transform = method(covariance)
    assert np.array_equal(transform, np.round(transform))
    assert abs(np.linalg.det(transform)) == pytest.approx(1)
    assert np.trace(transform @ covariance @ transform.T) <= np.trace(covariance)


@pytest.mark.parametrize("seed", range(5))
def test_every_transform_leads_to_the_integers_that_brute_force_finds(seed):
    ambiguities, covariance = elongated(seed, 4)
    covariance /= 4
    box = np.round(ambiguities) + list(itertools.product(range(-6, 7), repeat=4))
    misses = box - ambiguities
    best = box[np.einsum("ni,ij,nj->n", misses, np.linalg.inv(covariance), misses).argmin()]
    for transform in (np.eye(4), whitening(covariance), lambda_reduction(covariance)):
        assert np.array_equal(search(ambiguities, covariance, transform, 10_000).best, best)


def test_whitening_shortens_the_search():
    ambiguities, covariance = elongated(1, 8)
    plain, whitened = (
        search(ambiguities, covariance, transform, 100_000).nodes
        for transform in (np.eye(8), whitening(covariance))
    )
    assert 10 * whitened < plain
