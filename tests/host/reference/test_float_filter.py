"""The reference's changes of covariance against their textbook form."""

import numpy as np
import pytest

from tinyrtk_host.reference.float_filter import Estimate, FloatFilter, Unknown
from tinyrtk_host.reference.inputs import Processes


def filter_of(motion, kind):
    """Position and three more unknowns, with a random covariance."""
    rng, solver = np.random.default_rng(2), FloatFilter(np.float64, motion)
    solver.unknowns = [Unknown(name, number) for name in ("position", kind) for number in range(3)]
    solver.estimate = Estimate(rng.normal(size=6), np.triu(rng.normal(size=(6, 6))) + 4 * np.eye(6))
    return solver


def covariance(solver):
    return np.linalg.inv(solver.estimate.r.T @ solver.estimate.r)


def test_coasting_is_white_acceleration():
    solver, t, density = filter_of("velocity", "velocity"), 0.7, 4
    transition = np.kron([[1, t], [0, 1]], np.eye(3))
    noise = density * np.kron([[t**3 / 3, t**2 / 2], [t**2 / 2, t]], np.eye(3))
    state = transition @ solver.estimate.x - [1.5, 0, -0.000_001, 0, 0, 0]
    spread = transition @ covariance(solver) @ transition.T + noise
    solver.predict(None, 700, [1_500_000, 0, -1], Processes(density, False, *[None] * 8))
    assert solver.estimate.x == pytest.approx(state, abs=1e-12)
    assert covariance(solver) == pytest.approx(spread)
