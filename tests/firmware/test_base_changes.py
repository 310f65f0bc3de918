"""A base that changes, wobbles, comes in parts or is of no use, as a board meets it."""

from dataclasses import replace

import numpy as np
import pytest

from support.changing_base import DRIVE, SLOW, Station, letters, live, steps_of, switch
from support.engine_run import FEW, ranked, run
from support.streams import msm
from tinyrtk.estimation.residuals import NEW_ARC
from tinyrtk.signals import B1I, L1
from tinyrtk_host.simulation import rtcm

FIRST = Station()


def reasons(outcomes):
    return {each.reason for each in outcomes}


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        (Station(41, number=2, seed=2), "no-base-position"),
        (Station(41, seed=2), "base-moved"),
        (Station(0.2), "base-moved"),
        (Station(0.5, seed=2), "base-moved"),
        (Station(30_000, seed=2), "base-moved"),
    ],
    ids=["renamed", "same number", "bumped", "another receiver beside it", "far"],
)
def test_new_observations_wait_for_their_position(second, reason):
    outcomes = live(switch(FIRST, second, at=5, told=20, epochs=23))
    assert letters(outcomes)[4:20] == "F" + "S" * 15
    assert reasons(outcomes[5:20]) == {reason}
    assert "S" not in letters(outcomes)[20:]
    assert [outcomes[index].station for index in (4, 5, 20)] == [1, 0, second.number]


@pytest.mark.parametrize(
    ("second", "told"),
    [(Station(41, 2, 2), 5), (Station(41, 1, 2), 5), (Station(41, 1, 2), 8), (Station(2), 8)],
)
def test_a_position_before_its_observations_waits_for_them(second, told):
    outcomes = live(switch(FIRST, second, at=8, told=told, epochs=13))
    assert letters(outcomes)[4:8] == "FFFF"
    assert "S" not in letters(outcomes) and outcomes[-1].status == "fixed"


def test_a_position_that_the_code_contradicts_is_taken_only_when_it_lasts():
    pieces = [FIRST.position(41 * (index > 3)) + FIRST.epoch(index) for index in range(35)]
    positions_um = []

    def watch(rover):
        positions_um.append(rover.engine.base_position_um[0] - FIRST.position_um[0])

    live(pieces, within_m=50, watch=watch, bands=1, satellites=6)
    assert positions_um == [0] * 33 + [41_000_000] * 2


def test_a_late_position_of_the_last_base_is_no_wobble_of_the_next():
    pieces = switch(FIRST, Station(1), at=4, told=4, epochs=9)
    pieces[6] = FIRST.position(0.003) + pieces[6]
    assert letters(live(pieces))[6:] == "FFF"


def test_a_move_that_the_code_measures_only_roughly_is_no_return():
    pieces = switch(FIRST, Station(7, seed=2), at=4, told=99, epochs=7)
    assert letters(live([FIRST.position() + piece for piece in pieces]))[4:] == "SSS"


def test_a_jump_in_too_few_satellites_to_judge_waits_for_the_position():
    def four(station, index):
        whole = station.observation(index, "G")
        signals = [signal for signal in whole.signals if signal.name in whole.names()[:4]]
        return rtcm.observation_messages(replace(whole, signals=signals), 1)

    pieces = [four(FIRST if index < 4 else Station(0.3), index) for index in range(6)]
    assert letters(live([FIRST.position() + pieces[0], *pieces[1:]]))[3:].lstrip("F.") == "SS"


def test_a_new_number_at_the_same_place_costs_no_wait():
    outcomes = live(switch(FIRST, Station(0, 2, seed=2), at=5, told=99, epochs=10))
    assert "S" not in letters(outcomes)
    assert (outcomes[-1].status, outcomes[-1].station) == ("fixed", 2)


def test_a_moved_base_that_repeats_its_old_position_is_not_believed_until_it_is_back():
    at = [Station(1) if 5 <= index < 14 else FIRST for index in range(18)]
    outcomes = live([FIRST.position() + station.epoch(n) for n, station in enumerate(at)])
    assert letters(outcomes)[4:15].rstrip("F.") == "F" + "S" * 9
    assert outcomes[-1].status == "fixed"


def test_a_move_is_caught_at_thirty_seconds_an_epoch():
    first = Station(scenario=SLOW)
    for second in (replace(first, away_m=0.5), replace(first, away_m=1, seed=2)):
        outcomes = live(switch(first, second, at=7, told=99, epochs=9), SLOW)
        assert letters(outcomes)[6:] == "FSS"


def test_a_move_is_caught_while_the_rover_is_silent():
    def hide(rover):
        rover.engine.front_end.slots.clear()

    pieces = switch(FIRST, Station(41, seed=2), at=3, told=99, epochs=6)
    assert letters(live(pieces, watch=hide))[3:] == "SSS"


def test_after_a_gap_that_hides_a_move_the_position_must_be_repeated():
    pieces = switch(FIRST, Station(1, seed=2), at=2, told=36)
    pieces[2:34] = [b""] * 32
    assert letters(live(pieces))[33:37].rstrip("F.") == "SSS"


def test_a_base_that_restarts_in_place_has_not_moved():
    def restart(step):
        for cycles, name in enumerate(step.base.names() if step.index == 5 else ()):
            step.base.slip(name, 37 * cycles - 200, flagged=True)

    assert {seen.status for seen in run(restart, epochs=9, **FEW)} <= {"fixed", "float"}


def test_one_epoch_of_spoilt_phase_is_no_move():
    def spoil(step):
        for number, signal in enumerate(step.base.signals if step.index == 5 else ()):
            signal.phase_m += 0.0371 * number**2

    epochs = run(spoil, epochs=12, **FEW)
    assert [index for index, seen in enumerate(epochs) if seen.status == "single"] == [5]
    assert epochs[-1].status == "fixed"


@pytest.mark.parametrize(("error_m", "later"), [(0, "fixed"), (3, "single")])
def test_a_given_position_is_that_of_the_first_base_alone(error_m, later):
    pieces = switch(FIRST, Station(41, 2, 2), at=5, told=8, epochs=13, every=100)
    pieces[0] = FIRST.position(error_m) + FIRST.epoch(0)
    outcomes = live(pieces, base_position_um=FIRST.position_um)
    assert (letters(outcomes)[4:8], outcomes[-1].status) == ("FSSS", later)


def test_a_position_with_another_number_serves_once_it_has_proved_to_belong():
    odd = replace(FIRST, number=0).position()
    outcomes = live([odd * (index % 6 == 0) + FIRST.epoch(index) for index in range(8)])
    assert letters(outcomes).replace(".", "F") == "SSSSSSFF"


def test_a_wobbling_position_shifts_the_solution_and_keeps_the_integers():
    errors_m, seen = [0] * 6 + [0.0001, 0.8, 0.8, -1.5], []

    def watch(rover):
        residuals = rover.engine.residuals
        seen.append(any(flags & NEW_ARC for flags in residuals.flags) or not residuals.interval_ms)

    pieces = [FIRST.position(error_m) + FIRST.epoch(n) for n, error_m in enumerate(errors_m)]
    outcomes = live(pieces, within_m=2, watch=watch)
    assert letters(outcomes)[5:] == "FFFFF" and not any(seen[1:])
    for outcome, error_m in list(zip(outcomes, errors_m, strict=True))[5:]:
        assert np.linalg.norm(outcome.error_m - [error_m, 0, 0]) < 0.04


def test_the_estimator_is_told_each_shift_once():
    shifts_um = []

    def watch(rover):
        estimator = rover.engine.estimator
        update = type(estimator).update
        estimator.update = lambda residuals, solution: (
            shifts_um.append(residuals.base_shift_um[0]),
            update(estimator, residuals, solution),
        )

    errors_m = [0, 0, 0.02, 0.02, -0.01]
    live([FIRST.position(e) + FIRST.epoch(n) for n, e in enumerate(errors_m)], watch=watch)
    assert shifts_um == [0, 20_000, 0, -30_000]


def test_systems_in_turns_are_used_together_each_at_its_own_age():
    ages_ms = []

    def watch(rover):
        residuals = rover.engine.residuals
        pairs = zip(residuals.satellite, residuals.age_ms, strict=True)
        ages_ms.append({"GE"[satellite >> 6]: age_ms for satellite, age_ms in pairs if satellite})

    def with_drifting_clock(index):
        observation = FIRST.observation(index, "GE"[index % 2])
        observation.apply_clock_step(4e-6 * index, move_tag=False, phase=True)
        return rtcm.observation_messages(observation, 1)

    pieces = [FIRST.position() + with_drifting_clock(index) for index in range(10)]
    outcomes = live(pieces, watch=watch, satellites=16)
    assert ages_ms[-2:] == [{"G": 0, "E": 1000}, {"G": 1000, "E": 0}]
    assert letters(outcomes)[6:] == "FFFF" and outcomes[-1].base_age_ms == 1000


def test_a_system_that_has_stopped_is_not_waited_for():
    pieces = [FIRST.position() + FIRST.epoch(n, "GE" if n < 3 else "G") for n in range(8)]
    assert [each.base_age_ms for each in live(pieces)][2:] == [0, 1000, 2000, 3000, 0, 0]


def test_a_system_in_two_messages_that_each_end_the_epoch_is_whole_from_the_first():
    def halves(index):
        whole = FIRST.observation(index, "G")
        parts = ([s for s in whole.signals if s.satellite % 2 == odd] for odd in (0, 1))
        return b"".join(rtcm.observation_messages(replace(whole, signals=p), 1) for p in parts)

    counts = []
    outcomes = live(
        [FIRST.position() + halves(index) for index in range(4)],
        watch=lambda rover: counts.append(rover.engine.front_end.base.epoch.count),
    )
    assert counts == [len(steps_of(DRIVE)[0].base.select("G"))] * 4
    assert {each.base_age_ms for each in outcomes} == {0}


def test_with_no_common_band_the_rover_stands_alone_and_says_why():
    def other_band(step):
        for signal in step.rover.select(band=B1I):
            signal.band = L1

    epochs = run(other_band, epochs=2, systems="C", bands="L1")
    assert {(seen.status, seen.reason) for seen in epochs} == {("single", "no-common-band")}
    assert epochs[-1].distance_m < 10


def leave_two_of_each_system(step):
    kept = [ranked(rank, systems=letter) for letter in "GE" for rank in (0, 1)]
    step.base.signals = [signal for signal in step.base.signals if signal.name in kept]


def spoil_the_code(step):
    for signal in step.base.signals:
        signal.code_m = 1000


def leave_three_of_four(step):
    names = [ranked(rank, systems="G") for rank in range(4)]
    step.rover.signals = [signal for signal in step.rover.signals if signal.name in names]
    step.base.drop(names[0])


@pytest.mark.parametrize("fault", [leave_two_of_each_system, spoil_the_code, leave_three_of_four])
def test_an_epoch_that_the_rover_can_solve_alone_has_a_position(fault):
    epochs = run(fault, epochs=3, **FEW)
    assert {(seen.status, seen.reason) for seen in epochs} == {("single", "few-common-satellites")}
    assert epochs[-1].distance_m < 30


def test_a_base_of_msm3_is_called_that():
    assert reasons(live([FIRST.position() + msm(1073, 1000)] * 2)) == {"base-msm1-to-3"}
