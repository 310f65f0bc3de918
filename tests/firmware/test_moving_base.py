"""Two antennas on one vehicle. `run` itself refuses a wrong fix, in every test."""

import functools
from collections import Counter

import numpy as np
import pytest

from support.engine_run import new_engine
from support.vehicle_run import base_first, rover_first, run, vehicle
from tinyrtk.options import Options
from tinyrtk_host.simulation import IDEAL, Scenario, Simulation, direct, presets, tracks


@functools.cache
def turning():
    return vehicle(epochs=60)


@functools.cache
def solved():
    return run(turning())


def fixed_share(epochs):
    return np.mean([seen.status == "fixed" for seen in epochs])


def reasons(epochs):
    return Counter(seen.solution.reason for seen in epochs)


def test_a_turning_vehicle_has_its_heading_and_pitch_within_their_stated_accuracy():
    fixed = [seen for seen in solved() if seen.status == "fixed"]
    assert len(fixed) >= 0.95 * len(solved())
    assert np.ptp([seen.solution.attitude.heading_mdeg for seen in fixed]) > 270_000
    assert np.percentile([abs(seen.heading_error_deg) for seen in fixed], 95) < 0.5
    for seen in fixed:
        found = seen.solution.attitude
        assert abs(seen.heading_error_deg) < 3 * found.heading_sigma_mdeg / 1e3 < 3
        assert abs(seen.pitch_error_deg) < 3 * found.pitch_sigma_mdeg / 1e3 < 6
        assert (abs(seen.baseline_error_m) < 4 * np.array(found.sigma_um) / 1e6).all()
        assert abs(seen.solution.baseline_mm - 1_000) < 15


def test_the_position_is_a_standalone_one_and_says_so():
    for seen in solved():
        sigma_m = sum(seen.solution.covariance_m2[:3]) ** 0.5
        assert seen.solution.status == "single"
        assert np.linalg.norm(seen.position_error_m) < min(sigma_m, 3) and 1.7 < sigma_m < 6
    assert reasons(solved()[5:]) == {"moving-base": 55}


def test_the_velocity_is_smoothed_by_the_phase():
    true_m_s = np.diff([step.truth_m for step in turning()], axis=0)
    found_m_s = np.array([seen.solution.velocity_mm_s for seen in solved()[1:]]) / 1e3
    assert np.median(np.linalg.norm(found_m_s - true_m_s, axis=1)) < 0.1


def test_a_cold_start_fills_few_slots_as_well_as_a_rover_with_a_known_base_does():
    steps = vehicle(epochs=1, systems="GECJ")
    engine = new_engine(satellites=8)
    next(direct.feed(Simulation(Scenario(epochs=1, systems="GECJ")), engine))
    (first,) = run(steps, satellites=8)
    assert first.solution.hdop_tenths == engine.solution.hdop_tenths


def test_a_wild_code_does_not_drag_the_position():
    def reflect(step):
        for signal in step.rover.select(step.rover.names()[1]):
            signal.code_m += 60

    epochs = run(vehicle(reflect, epochs=3))
    assert max(np.linalg.norm(seen.position_error_m) for seen in epochs) < 3


def base_an_epoch_ahead(steps):
    return sorted(base_first(steps), key=lambda pair: pair[1].index - (pair[0] == "base") * 1.5)


@pytest.mark.parametrize("order", [rover_first, base_an_epoch_ahead])
def test_epochs_are_paired_by_time_whichever_comes_first(order):
    epochs = run(turning()[:14], order)
    assert fixed_share(epochs[5:]) == 1
    assert max(abs(seen.heading_error_deg) for seen in epochs[5:]) < 0.5


@pytest.mark.parametrize("order", [base_first, rover_first])
def test_an_epoch_with_no_partner_has_no_baseline_and_costs_no_fix(order):
    def lose(step):
        if step.index in (8, 11, 12, 19):
            step.base = None
        if step.index == 15:
            step.rover = None

    epochs = run(vehicle(lose, epochs=20), order)
    alone = [seen for seen in epochs[5:] if seen.status != "fixed"]
    assert reasons(alone) == {"base-not-paired": 4}
    assert {(seen.status, seen.solution.status) for seen in alone} == {("none", "single")}


def test_a_base_at_a_lower_rate_gives_a_heading_at_its_own_epochs():
    epochs = run(vehicle(epochs=46, interval_s=0.2, base_every=5), rover_first)
    assert [seen.status for seen in epochs[25:]] == [*["fixed", *["none"] * 4] * 4, "fixed"]


def test_with_no_base_the_rover_stands_alone_and_names_the_cause():
    def cut(step):
        if not 2 <= step.index < 5:
            step.base = None

    epochs = run(vehicle(cut, epochs=10), max_base_age_s=2)
    assert [seen.solution.reason for seen in epochs[:2] + epochs[-2:]] == [
        *["no-base"] * 2,
        *["base-too-old"] * 2,
    ]
    assert max(np.linalg.norm(seen.position_error_m) for seen in epochs) < 3


def test_receivers_that_sample_apart_do_not_turn_the_heading():
    """At 8 m/s, 10 ms are 8 cm, or over 4 degrees for antennas that stand side by side."""
    rear = tracks.route([(100, 0)], lambda times_s: 8 * times_s, (0, 0, 0))
    side = tracks.route([(100, 0)], lambda times_s: 8 * times_s, (0, 1, 0))
    scene = {"epochs": 12, "track": side, "base_track": rear, "errors": IDEAL}
    steps = vehicle(**scene)
    late = vehicle(**scene | {"epochs": 1_200, "interval_s": 0.01, "systems": "GE"})
    for step, sampled in zip(steps, late[1::100], strict=True):
        step.base = sampled.base
    epochs = run(steps)
    assert fixed_share(epochs[5:]) == 1
    assert max(abs(seen.heading_error_deg) for seen in epochs[5:]) < 0.1


def test_slips_and_clock_steps_of_either_receiver_give_no_wrong_heading():
    def disturb(step):
        if step.index == 8:
            step.base.slip(step.base.names()[0], 1)
        if step.index == 11:
            step.base.step_clock(-1e-3, move_tag=True)
        if step.index == 14:
            step.base.slip(None, 7, flagged=True)
        if step.index == 18:
            step.rover.drop(*step.rover.names()[3:])

    epochs = run(vehicle(disturb, epochs=26))
    assert fixed_share(epochs[11:14]) == fixed_share(epochs[-3:]) == 1
    assert max(abs(seen.heading_error_deg or 0) for seen in epochs) < 1


def test_one_antenna_above_the_other_has_a_pitch_and_no_heading():
    rear = presets.heading().scenario.base_track
    (*_, last) = run(vehicle(epochs=8, track=lambda times_s: rear(times_s) + np.array([0, 0, 1])))
    assert last.status == "fixed" and last.solution.attitude.heading_mdeg is None
    assert last.solution.attitude.pitch_mdeg > 89_000


def test_a_base_far_away_is_found_by_its_own_code():
    epochs = run(vehicle(epochs=8, length_m=1_500))
    assert epochs[-1].status == "fixed" and np.linalg.norm(epochs[-1].baseline_error_m) < 0.03


def test_a_right_length_keeps_every_fix_and_a_wrong_one_gives_no_heading():
    steps = turning()[:12]
    assert fixed_share(run(steps, baseline_length_mm=1_015)) >= fixed_share(solved()[:12]) > 0.8
    assert reasons(run(steps, baseline_length_mm=1_100)[4:]) == {"wrong-length": 8}


def test_a_known_length_refuses_a_fix_that_every_phase_agrees_with():
    """From the sixth epoch on, the rover's signals are those of a point 30 cm further out."""
    steps = vehicle(epochs=9)
    for step, further in zip(steps[5:], vehicle(epochs=9, length_m=1.3)[5:], strict=True):
        step.rover = further.rover
    with pytest.raises(AssertionError, match="wrong fix"):
        run(steps)
    assert reasons(run(steps, baseline_length_mm=1_000)[5:]) == {"wrong-length": 4}


def test_a_known_length_shortens_the_wait_on_one_band():
    skies = [vehicle(epochs=12, bands="L1", seed=seed) for seed in range(6)]
    unaided = sum(fixed_share(run(steps, satellites=9)) for steps in skies)
    aided = sum(fixed_share(run(steps, satellites=9, baseline_length_mm=1_000)) for steps in skies)
    assert aided > unaided + 0.5


@pytest.mark.parametrize(
    "changes",
    [
        {"baseline_length_mm": 1.5},
        {"baseline_length_mm": 99},
        {"rover_antenna_um": {"L7": [0, 0, 1]}},
        {"base_antenna_um": {"L1": [0, 0.5, 1]}},
        {"base_antenna_um": [0, 0, 1]},
    ],
)
def test_a_bad_option_is_named(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        Options(**changes)
