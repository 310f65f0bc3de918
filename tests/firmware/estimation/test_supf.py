"""Faults are tested with the other light methods, in tests/host/methods/test_estimators.py."""

import numpy as np
import pytest

from support.residual_scene import Scene, run_scene
from tinyrtk.estimation.supf import SupfEstimator
from tinyrtk.options import Options
from tinyrtk.solution import Solution
from tinyrtk_host import micropython
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.methods.stepwise import StepwiseEstimator
from tinyrtk_host.methods.white_noise import WhiteNoise
from tinyrtk_host.replay.logs import Logs, replay_options
from tinyrtk_host.replay.runtimes import RUNTIMES, solve
from tinyrtk_host.simulation import Scenario, Simulation, logs

EVENTFUL = Scene(
    epochs=60,
    bands=2,
    second_system=5,
    absent={2: range(10, 20), 7: range(15)},
    no_phase={4: range(22, 24)},
    slips={(30, 1): 3},
    outliers={(35, 3): 40},
    clock_steps={40: (300, True), 50: (40, False)},
)


def supf(scene, precision="double", noise=None):
    options = Options(satellites=scene.slots, bands=scene.bands)
    return SupfEstimator(options, host_kernels(precision), noise)


def test_equals_the_textbook_form_whose_covariance_is_exact():
    scene = Scene(**{**vars(EVENTFUL), "turn_rad_s": 0.003, "phase_m": 0.03})
    ours = run_scene(supf(scene, noise=WhiteNoise(0.6, 0.03)), scene)
    textbook = run_scene(StepwiseEstimator(WhiteNoise(0.6, 0.03)), scene)
    assert ours.error_m == pytest.approx(textbook.error_m, abs=2e-6)
    assert ours.covariance_m2 == pytest.approx(textbook.covariance_m2, abs=1e-10)


def test_equals_the_textbook_form_with_weights_and_learnt_noise():
    ours = run_scene(supf(EVENTFUL), EVENTFUL)
    textbook = run_scene(StepwiseEstimator(), EVENTFUL)
    assert ours.error_m == pytest.approx(textbook.error_m, abs=1e-4)
    assert ours.sigma_m == pytest.approx(textbook.sigma_m, rel=1e-3)


def test_single_precision_does_not_drift_from_double():
    scene = Scene(epochs=2500, slots=6, interval_s=0.1)
    single, double = (run_scene(supf(scene, width), scene) for width in ("single", "double"))
    assert single.error_m == pytest.approx(double.error_m, abs=0.005)
    assert single.sigma_m == pytest.approx(double.sigma_m, rel=1e-3)


def test_no_double_slips_into_single_precision():
    estimator, solution = supf(EVENTFUL, "single"), Solution()
    for residuals in EVENTFUL:
        estimator.update(residuals, solution)
        rows = [solution.covariance_m2, estimator._state, *estimator._coupling]
        assert {type(value) for row in rows for value in row} == {np.float32}


def test_a_reset_forgets_everything():
    estimator = supf(EVENTFUL)
    first = run_scene(estimator, EVENTFUL)
    digest = [bytes(buffer) for buffer in estimator.state_buffers()]
    estimator.reset()
    assert [bytes(buffer) for buffer in estimator.state_buffers()] != digest
    assert (run_scene(estimator, EVENTFUL).error_m == first.error_m).all()


def test_micropython_gives_the_same_bits(tmp_path):
    def edit(step):
        names = step.rover.names()
        if 5 <= step.index < 10:
            step.rover.drop(names[1])
        if step.index == 15:
            step.rover.slip(names[2], 2)
            step.rover.select(names[3])[0].code_m += 40
        if step.index in (20, 21):
            step.rover.step_clock(1e-3, phase=False)

    files = logs.write_logs(Simulation(Scenario(epochs=30), edit), tmp_path)
    played = Logs(files["rover.ubx"], files["base.rtcm3"]).records(replay_options(method="supf"))
    records = list(played)
    width = micropython.interpreter_precision(micropython.find_interpreter())
    here, there = (list(solve(records, width, runtime, with_bits=True)) for runtime in RUNTIMES)
    assert [result.status for result in here] == ["differential"] * 30
    assert [result.bits for result in here] == [result.bits for result in there]
