"""Faults that receivers and links really have, each on a short simulated drive."""

import dataclasses

import pytest

from support.engine_run import FEW, SINGLE_BAND, new_engine, ranked, restarts, run, statuses
from tinyrtk.device.satellites import satellite_rows
from tinyrtk.signals import L1, L2
from tinyrtk_host.simulation import Errors, Scenario, Simulation, direct

HIGH, MIDDLE, LOW = (ranked(rank, **FEW) for rank in (0, 5, -2))


def at(index, action):
    return lambda step: action(step) if step.index == index else None


def change(signals, **values):
    for signal in signals:
        for name, value in values.items():
            setattr(signal, name, value)


def test_a_rising_satellite_with_a_biased_phase_stays_float_while_the_rest_stay_fixed():
    def rise(step):
        if step.index < 15:
            step.rover.drop(MIDDLE)
        elif step.index == 15:
            step.rover.slip(MIDDLE, 0.45)

    epochs = run(rise, **FEW)
    assert statuses(epochs[5:]) == {"fixed"}
    assert all(MIDDLE in seen.followed for seen in epochs[15:])
    assert not any(name == MIDDLE for seen in epochs[15:] for name, _ in seen.fixed)


@pytest.mark.parametrize("sky", [FEW, SINGLE_BAND], ids=["two bands", "one band"])
def test_a_low_satellite_misses_an_epoch_and_returns_slipped(sky):
    def fault(step):
        if step.index == 20:
            step.rover.slip(LOW, 1)
            step.rover.drop(LOW)

    epochs = run(fault, **sky)
    assert {name for name, _ in epochs[21].restarted} == {LOW}
    assert statuses(epochs[19:]) == {"fixed"}


@pytest.mark.parametrize("side", ["rover", "base"])
@pytest.mark.parametrize("satellite", [HIGH, MIDDLE, LOW])
def test_an_unflagged_slip_of_one_cycle_on_a_single_band_restarts_only_its_arc(satellite, side):
    epochs = run(at(20, lambda step: getattr(step, side).slip(satellite, 1)), **SINGLE_BAND)
    assert restarts(epochs) == {20: {(satellite, 0)}}
    assert statuses(epochs[19:]) == {"fixed"}


def test_slips_that_the_geometry_free_phase_cannot_see_are_found():
    gps = ranked(2, systems="G")

    def fault(step):
        step.rover.slip(gps, 9, L1)
        step.rover.slip(gps, 7, L2)

    epochs = run(at(10, fault), **FEW)
    assert restarts(epochs) == {10: {(gps, 0), (gps, 1)}}
    assert statuses(epochs[5:]) == {"fixed"}


def test_two_bands_show_a_slip_where_the_geometry_has_no_redundancy():
    four = tuple(ranked(rank, systems="G") for rank in range(4))
    epochs = run(at(10, lambda step: step.rover.slip(four[1], 1)), satellites=four)
    assert restarts(epochs) == {10: {(four[1], 0), (four[1], 1)}}


def test_many_unflagged_slips_at_once_give_no_wrong_fix():
    def fault(step):
        for cycles, name in enumerate(step.rover.names()):
            step.rover.slip(name, cycles % 5 - 2)

    assert run(at(20, fault), epochs=50, **SINGLE_BAND)[-1].status == "fixed"


@pytest.mark.parametrize(("first", "second"), [(4, 0), (4, 3), (5, 4), (7, 0)])
def test_two_slips_in_a_small_sky_are_not_taken_for_a_move(first, second):
    eight = tuple(ranked(rank, systems="G") for rank in range(8))

    def fault(step):
        if step.index == 25:
            step.rover.slip(eight[first], 1)
            step.rover.slip(eight[second], -1)

    errors = Errors(code_m=0.1, code_multipath_m=0.05)
    epochs = run(fault, satellites=eight, bands="L1", errors=errors)
    assert epochs[24].status == "fixed"
    assert {(eight[first], 0), (eight[second], 0)} <= epochs[25].restarted


@pytest.mark.parametrize("error_m", [40, 300_000])
def test_a_code_outlier_costs_no_other_arc_and_no_fix(error_m):
    def fault(step):
        for signal in step.rover.select(MIDDLE) if step.index in (0, 12) else ():
            signal.code_m += error_m

    epochs = run(fault, **FEW)
    assert epochs[0].distance_m < 2
    assert statuses(epochs[5:]) == {"fixed"}
    assert {name for seen in epochs for name, _ in seen.restarted} <= {MIDDLE}


def test_everything_lost_under_a_bridge_leaves_no_offset():
    def bridge(step):
        if 10 <= step.index < 14:
            step.rover.drop()
        elif step.index == 14:
            for cycles, name in enumerate(step.rover.names()):
                step.rover.slip(name, 3 * cycles + 1, flagged=True)

    epochs = run(bridge, **FEW)
    assert {(seen.status, seen.reason) for seen in epochs[10:14]} == {("none", "few-satellites")}
    assert statuses(epochs[20:]) == {"fixed"}
    assert epochs[-1].distance_m < 0.04


def test_a_half_cycle_ambiguity_is_never_fixed_and_is_no_slip():
    def fault(step):
        if step.index == 0:
            step.rover.slip(HIGH, 0.5, L1)
        change(step.rover.select(HIGH, L1), half_cycle=True)

    epochs = run(fault, **FEW)
    assert restarts(epochs) == {}
    assert statuses(epochs[5:]) == {"fixed"}
    assert all((HIGH, 0) not in seen.fixed and (HIGH, 1) in seen.fixed for seen in epochs[5:])


def test_a_change_of_tracking_mode_restarts_that_arc_alone():
    gps = ranked(1, systems="G")

    def fault(step):
        if step.index == 10:
            step.rover.slip(gps, 0.25, L2)
        if step.index >= 10:
            change(step.rover.select(gps, L2), mode="W")

    epochs = run(fault, **FEW)
    assert restarts(epochs) == {10: {(gps, 1)}}
    assert statuses(epochs[5:]) == {"fixed"}


def test_unlike_tracking_modes_bring_no_quarter_cycle_bias():
    codeless = [ranked(rank, systems="G") for rank in (0, 2, 4)]

    def mix(step):
        for name in codeless:
            if step.index == 0:
                step.base.slip(name, 0.25, L2)
            change(step.base.select(name, L2), mode="W")

    epochs = run(mix, **FEW)
    assert statuses(epochs[5:]) == {"fixed"}
    assert {(name, 1) for name in codeless} <= epochs[-1].fixed
    assert epochs[-1].distance_m < 0.03


def test_tags_at_999_milliseconds_are_matched_and_modelled_at_their_own_time():
    epochs = run(at(0, lambda step: step.rover.step_clock(-1e-3, move_tag=True)), **FEW)
    assert statuses(epochs[5:]) == {"fixed"}
    assert {seen.base_age_ms for seen in epochs} == {1}
    assert max(seen.distance_m for seen in epochs[5:]) < 0.04


@pytest.mark.parametrize("side", ["rover", "base"])
@pytest.mark.parametrize("how", [{}, {"move_tag": True}, {"phase": False}], ids=str)
def test_a_clock_step_of_a_millisecond_keeps_the_fix(side, how):
    epochs = run(at(10, lambda step: getattr(step, side).step_clock(1e-3, **how)), epochs=15, **FEW)
    assert restarts(epochs) == {}
    assert statuses(epochs[5:]) == {"fixed"}


def test_a_silent_base_lowers_the_status_in_order_and_the_fix_returns():
    def silence(step):
        if 10 < step.index < 70:
            step.base = None

    epochs = run(silence, new_engine(max_base_age_s=50), epochs=80, **SINGLE_BAND)
    assert [seen.base_age_ms for seen in epochs[10:14]] == [0, 1000, 2000, 3000]
    assert [epochs[index].status for index in (14, 60, 61)] == ["fixed", "float", "single"]
    assert epochs[61].reason == "base-too-old"
    assert run(silence, epochs=80, **FEW)[-1].status == "fixed"


def test_a_base_that_falls_behind_is_used_at_its_age_until_it_is_too_old():
    queue = []

    def slow_radio(step):
        queue.append(step.base)
        step.base = queue.pop(0) if step.index % 2 == 0 else None

    epochs = run(slow_radio, new_engine(max_base_age_s=10), **FEW)
    assert (epochs[10].status, epochs[10].base_age_ms) == ("fixed", 5000)
    assert (epochs[-1].status, epochs[-1].reason) == ("single", "base-too-old")


def test_wrong_base_coordinates_are_named_and_never_used():
    x, y, z = Scenario().base_um
    engine = new_engine(base_position_um=(x + 400_000_000, y, z))
    epochs = run(engine=engine, epochs=40, **FEW)
    assert {(seen.status, seen.reason) for seen in epochs} == {("single", "base-position-wrong")}
    assert max(seen.distance_m for seen in epochs) < 5


def test_a_change_of_base_restarts_everything():
    first = Scenario(epochs=10, **FEW)
    x, y, z = first.base_m
    second = dataclasses.replace(first, seed=2, epochs=20, base_m=(x + 30, y, z))
    engine = new_engine()
    run(engine=engine, epochs=10, **FEW)

    def later_half(step):
        if step.index < 10:
            step.rover = step.base = None

    intervals = []
    for step in direct.feed(Simulation(second, later_half), engine):
        intervals += [engine.residuals.interval_ms] if step.rover else []
    assert intervals[:2] == [0, 1000]
    assert engine.solution.status == "fixed"
    assert abs(step.error_m(engine.solution.position_um)).max() < 0.04


def test_a_given_base_position_outlasts_a_base_that_is_still_surveying_itself():
    x, y, z = Scenario().base_um
    engine = new_engine(base_position_um=(x, y, z))
    epochs = run(lambda step: engine.set_base_position((x + step.index * 1000, y, z)), engine)
    assert statuses(epochs[5:]) == {"fixed"}
    assert engine.residuals.interval_ms == 1000


@pytest.mark.parametrize("interval_s", [1, 0.04])  # also between two epochs of one second
def test_an_unhealthy_ephemeris_drops_its_satellite(interval_s):
    sent = []

    def fault(step):
        sent.extend(step.ephemerides)
        if step.index == 10:
            number = step.rover.select(HIGH)[0].satellite
            last = [each for each in sent if each.satellite == number][-1]
            step.ephemerides.append(dataclasses.replace(last, healthy=False))

    epochs = run(fault, epochs=15, interval_s=interval_s, **FEW)
    assert HIGH in epochs[9].followed
    assert HIGH not in epochs[10].followed
    assert statuses(epochs[5:]) == {"fixed"}


def test_with_more_satellites_than_slots_the_best_are_kept_without_churn():
    engine = new_engine(satellites=8)
    epochs = run(engine=engine)
    assert {frozenset(seen.followed) for seen in epochs} == {frozenset(epochs[0].followed)}
    assert min(degrees for _, degrees, *_ in satellite_rows(engine)) >= 26
    assert len(epochs[0].followed) == 8
    assert engine.front_end.slots.left_out > 10


def test_a_slip_flag_in_a_dropped_epoch_is_not_lost():
    engine = new_engine()
    add = engine.add_rover_epoch
    numbers = iter(range(100))
    engine.add_rover_epoch = lambda epoch: add(epoch, next(numbers) != 10)
    epochs = run(at(10, lambda step: step.rover.slip(HIGH, 0, L1, flagged=True)), engine, **FEW)
    assert restarts(epochs) == {11: {(HIGH, 0)}}
    assert engine.dropped_epochs == 1
