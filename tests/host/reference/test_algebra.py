"""The reference's steps against numpy.linalg, and their order of summation."""

import subprocess
import sys

import numpy as np
import pytest

from tinyrtk_host.reference import algebra


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def covariance(equations):
    return np.linalg.inv(equations.T @ equations)


def triangle(rng, size=6):
    return np.triu(rng.normal(size=(size, size))) + 4 * np.eye(size)


def test_the_reference_imports_nothing_from_the_firmware():
    program = (
        "import sys, tinyrtk_host.reference.integer_search\n"
        "print(*{name.split('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "tinyrtk_host" in loaded
    assert "tinyrtk" not in loaded


@pytest.mark.parametrize("real", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(300,), (300, 1), (300, 3)])
def test_sums_run_from_the_left(rng, real, shape):
    terms = (rng.normal(size=shape) * 10 ** rng.uniform(-4, 4, shape)).astype(real)
    expected = real(0)
    for term in terms:
        expected = expected + term
    assert algebra.total(terms).tobytes() == expected.tobytes()
    assert algebra.total(np.asfortranarray(terms)).tobytes() == expected.tobytes()
    assert algebra.total(terms[::-1]).tobytes() != expected.tobytes()


def test_sums_start_at_plus_zero():
    assert not np.signbit(algebra.total(np.array([-0.0, -0.0])))
    assert algebra.total(np.zeros((0, 2), np.float32)).tobytes() == bytes(8)


def test_triangularising_keeps_the_information(rng):
    upper, equations = triangle(rng), rng.normal(size=(9, 6))
    result = algebra.triangularise(upper, equations)
    assert np.array_equal(result, np.triu(result))
    assert (np.diag(result) > 0).all()
    assert result.T @ result == pytest.approx(upper.T @ upper + equations.T @ equations)


def test_noise_is_the_textbook_time_update(rng):
    upper, decay, sigma = triangle(rng), 0.8, 0.3
    transition, noise = np.diag([1, 1, decay, 1, 1, 1]), np.diag([0, 0, sigma**2, 0, 0, 0])
    result = algebra.add_noise(upper, 2, decay / sigma, 1 / decay)
    assert covariance(result) == pytest.approx(transition @ covariance(upper) @ transition + noise)


def test_marginalising_leaves_the_covariance_of_the_others(rng):
    upper = triangle(rng)
    result = algebra.marginalise(upper, -1)
    assert not result[:, -1].any()
    assert covariance(result[:, :-1]) == pytest.approx(covariance(upper)[:-1, :-1])


def test_products_and_triangular_solutions(rng):
    upper, rows = triangle(rng), rng.normal(size=(3, 6))
    assert algebra.product(rows, upper) == pytest.approx(rows @ upper)
    assert upper @ algebra.back_substitute(upper, rows[0]) == pytest.approx(rows[0])
    assert algebra.divide_right(rows, upper) @ upper == pytest.approx(rows)
