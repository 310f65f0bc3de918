"""What every light method must withstand, the firmware's SUPF among them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from support.residual_scene import Scene, run_scene
from tinyrtk.estimation.supf import SupfEstimator
from tinyrtk.options import Options
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.methods.registry import METHODS

SMOOTHERS = ("supf", "sopf", "phase-connected", "hatch", "batch")
ALL = (*SMOOTHERS, "epoch")
SCENE = Scene(epochs=50, slots=10, second_system=6)


def run(name, **changes):
    scene = replace(SCENE, speed_m_s=0 if name == "batch" else 5, **changes)
    options = Options(satellites=scene.slots, bands=scene.bands)
    estimator = METHODS[name].make_estimator() or SupfEstimator(options, host_kernels())
    return run_scene(estimator, scene)


clean = cache(run)


def departure_m(name, **changes):
    return np.linalg.norm(run(name, **changes).error_m - clean(name).error_m, axis=1)


@pytest.mark.parametrize("name", ALL)
def test_exact_observations_give_the_track_through_biases_and_changes_of_satellite(name):
    absent = {0: range(10, 20), 3: range(15), 7: range(30, 50)}
    result = run(name, code_m=0, phase_m=0, bands=2, absent=absent, no_phase={5: range(22, 25)})
    assert result.distance_m.max() < 2e-4


@pytest.mark.parametrize("name", SMOOTHERS)
def test_phase_takes_out_most_of_the_code_noise(name):
    assert clean(name).distance_m[25:].mean() < 0.4 * clean("epoch").distance_m[25:].mean()


@pytest.mark.parametrize("name", SMOOTHERS)
@pytest.mark.parametrize("cycles", [1, 500])
def test_an_unflagged_slip_costs_no_more_than_a_flagged_one(name, cycles):
    slipped = run(name, slips={(30, 2): cycles})
    flagged = run(name, no_phase={2: [29]})
    assert np.abs(slipped.error_m - flagged.error_m)[31:].max() < 0.1
    assert slipped.sigma_m[30] < 1.3 * slipped.sigma_m[29]


@pytest.mark.parametrize("name", SMOOTHERS)
def test_a_slip_among_five_satellites_stays_within_the_reported_accuracy(name):
    result = run(name, slots=5, slips={(30, 2): 200})
    assert (result.distance_m < 3 * result.sigma_m).all()
    assert result.distance_m[-1] < 1


@pytest.mark.parametrize("name", SMOOTHERS)
def test_code_outliers_are_left_out(name):
    assert departure_m(name, outliers={(30, 1): 80, (30, 8): -40}).max() < 0.1


@pytest.mark.parametrize("name", ALL)
def test_an_outlier_in_the_first_epoch_is_left_out(name):
    assert run(name, outliers={(0, 1): 300}).distance_m[0] < 3


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("step", [(300, True), (40, False)])
def test_a_step_of_the_code_clock_does_not_move_the_position(name, step):
    assert departure_m(name, clock_steps={30: step}).max() < 0.03


@pytest.mark.parametrize("name", ALL)
def test_too_few_satellites_give_a_reason_and_the_position_comes_back(name):
    result = run(name, absent=dict.fromkeys(range(3, 10), range(20, 23)))
    assert result.outcomes[20:23] == [("none", "few-common-satellites")] * 3
    assert (result.distance_m[23:] < 3 * result.sigma_m[23:]).all()


@pytest.mark.parametrize("name", ALL)
def test_an_empty_sky_is_no_position(name):
    result = run(name, epochs=3, differential=False, absent=dict.fromkeys(range(10), (0, 2)))
    assert [status for status, _ in result.outcomes] == ["none", "single", "none"]
    assert [reason for _, reason in result.outcomes[:2]] == ["few-satellites", "no-base"]


@pytest.mark.parametrize("name", SMOOTHERS[:-1])
def test_without_phase_the_position_is_that_of_the_epoch_alone(name):
    no_phase = dict.fromkeys(range(10), range(20, 50))
    difference_m = run(name, no_phase=no_phase).error_m - clean("epoch").error_m
    assert np.abs(difference_m[20:]).max() < 1e-5


@pytest.mark.parametrize("name", SMOOTHERS[:3])
def test_a_slip_that_four_phases_cannot_show_is_undone_by_the_code(name):
    result = run(name, no_phase=dict.fromkeys(range(4, 10), range(50)), slips={(30, 2): 500})
    assert result.distance_m[30] > 10
    assert result.distance_m[33:].max() < 3


@pytest.mark.parametrize("name", SMOOTHERS[:3])
def test_a_burst_of_reflected_code_does_not_overthrow_what_many_phases_have_carried(name):
    errors_m = (90, 0, 60, 25, 0, 120, 45, 0, 75, 150)
    burst = {(epoch, slot): errors_m[slot] for epoch in range(30, 34) for slot in range(10)}
    result = run(name, outliers=burst)
    assert {status for status, _ in result.outcomes} == {"differential"}
    assert result.distance_m[30:].max() < 3


def test_code_that_fits_no_position_is_refused():
    for name in ALL:
        result = run(name, epochs=2, slots=5, outliers={(0, 1): 300})
        assert result.outcomes[0] == ("none", "inconsistent-code")
        assert result.distance_m[1] < 10


def test_batch_starts_again_when_the_antenna_moves():
    result = run_scene(METHODS["batch"].make_estimator(), SCENE)
    assert np.abs(result.error_m - clean("epoch").error_m).max() < 1e-4
