"""Reconfiguration. The recursion itself is compared with a batch solution in tests/host/methods."""

import numpy as np
import pytest

from support.engine_run import new_engine, run
from tinyrtk.estimation.residuals import CODE, PHASE
from tinyrtk_host.simulation import tracks


def moments(solver):
    core = solver.core
    cells = np.array(core.triangle.cells).reshape(-1, core.stride)[: core.size, : core.size]
    root = np.linalg.inv(cells)
    return np.array(core.state[: core.size]), root @ root.T


def sequential_differences(solver, signals):
    """Won's unknowns, n21, n32 and so on, with their covariance."""
    state, covariance = moments(solver)
    differ = np.diff(np.eye(len(state))[[solver.ambiguity[signal] for signal in signals]], axis=0)
    return differ @ state, differ @ covariance @ differ.T


@pytest.fixture
def engine():
    engine = new_engine(satellites=5, bands=1, method="phase-adjusted")
    run(engine=engine, epochs=5, systems="G", bands="L1")
    assert all(engine.estimator.filter.ambiguity)
    return engine


def reconfigure(engine, lost=None):
    ended = bytearray(5)
    if lost is not None:
        ended[lost], engine.residuals.flags[lost] = 1, 0
    engine.estimator.filter.reconfigure(engine.residuals, ended, engine.estimator.errors)


@pytest.mark.parametrize(
    ("lost", "transform"),
    [
        (2, [[1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]]),  # example 1 of Won, Ko and Lee
        (0, [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]),  # the signal that was the datum
    ],
)
def test_losing_a_satellite_transforms_state_and_covariance_as_won_says(engine, lost, transform):
    solver, transform = engine.estimator.filter, np.array(transform)
    values, covariance = sequential_differences(solver, range(5))
    position = moments(solver)[1][:3, :3]
    reconfigure(engine, lost)
    assert not solver.ambiguity[lost]
    after = sequential_differences(solver, [signal for signal in range(5) if signal != lost])
    assert after[0] == pytest.approx(transform @ values, abs=1e-9)
    assert after[1] == pytest.approx(transform @ covariance @ transform.T, rel=1e-6)
    assert moments(solver)[1][:3, :3] == pytest.approx(position, rel=1e-6)


def test_a_new_satellite_is_appended_and_leaves_the_others_alone(engine):
    solver = engine.estimator.filter
    reconfigure(engine, 3)
    before = sequential_differences(solver, [0, 1, 2, 4])
    engine.residuals.flags[3] = CODE | PHASE
    reconfigure(engine)
    values, covariance = sequential_differences(solver, [0, 1, 2, 4, 3])
    assert values[:3] == pytest.approx(before[0], abs=1e-9)
    assert covariance[:3, :3] == pytest.approx(before[1], rel=1e-6)
    assert covariance[3, 3] > 1e6


def test_process_noise_has_the_covariance_that_the_error_model_states():
    engine = new_engine(satellites=6, method="phase-adjusted", mode="static")
    run(engine=engine, epochs=2, interval_s=30, systems="G", track=tracks.static((20_000, 0, 0)))
    solver, errors, residuals = engine.estimator.filter, engine.estimator.errors, engine.residuals
    before = moments(solver)[1]
    solver.predict(residuals, [0, 0, 0], errors)
    columns, length_um = list(solver.ambiguity), np.array(residuals.wavelength_um, float)
    added_um2 = (moments(solver)[1] - before)[np.ix_(columns, columns)] * np.outer(
        length_um, length_um
    )
    shared_um2 = np.kron(np.diag(np.square(errors.slant_step_um)), np.ones((2, 2)))
    assert shared_um2.diagonal().all()
    assert added_um2 == pytest.approx(np.diag(np.square(errors.walk_um)) + shared_um2, abs=2e3)
