import gc
import tracemalloc

import numpy as np
import pytest

from support.engine_run import FEW, SINGLE_BAND, new_engine, ranked, restarts, run, statuses
from tinyrtk.signals import GALILEO
from tinyrtk_host.simulation import Errors, Scenario, Simulation, direct, tracks
from tinyrtk_host.simulation.constellation import issued

TRIPOD = tracks.static((300, 200, 5))


@pytest.mark.parametrize("dynamics", ["free", "velocity"])
@pytest.mark.parametrize("interval_s", [0.1, 1, 30])
def test_a_drive_is_fixed_at_any_rate(interval_s, dynamics):
    epochs = run(engine=new_engine(dynamics=dynamics), interval_s=interval_s, epochs=20)
    assert statuses(epochs[3:]) == {"fixed"}
    assert max(seen.distance_m for seen in epochs[3:]) < 0.04


@pytest.mark.parametrize("bands", ["L1", "L1+L2", "L1+L5"])
def test_static_mode_fixes_on_any_bands(bands):
    epochs = run(engine=new_engine(mode="static"), track=TRIPOD, bands=bands)
    assert statuses(epochs[15:]) == {"fixed"}
    assert epochs[-1].distance_m < 0.02


def test_a_base_slower_than_the_rover():
    epochs = run(interval_s=0.2, base_every=25, epochs=60, **FEW)
    assert statuses(epochs[15:]) == {"fixed"}
    assert max(seen.base_age_ms for seen in epochs) == 4800


def test_only_the_band_that_both_receivers_have_is_used():
    other = iter(Simulation(Scenario(bands="L1+L5", systems="G")))

    def swap_base(step):
        step.base = next(other).base

    engine = new_engine()
    run(swap_base, engine, systems="G", epochs=3)
    assert any(engine.residuals.flags[0::2])
    assert not any(engine.residuals.flags[1::2])


def test_satellites_come_and_go_with_no_restart_of_the_others():
    names = [ranked(rank, **FEW) for rank in range(4)]

    def take_turns(step):
        if step.index >= 12:
            step.rover.drop(names[(step.index - 12) // 12])

    epochs = run(take_turns, epochs=60, **SINGLE_BAND)
    assert statuses(epochs[12:]) == {"fixed"}
    assert restarts(epochs) == {24: {(names[0], 0)}, 36: {(names[1], 0)}, 48: {(names[2], 0)}}


def test_single_and_double_precision_agree_within_five_millimetres():
    double, single = (run(engine=new_engine(width), epochs=60) for width in ("double", "single"))
    both = [(a, b) for a, b in zip(double, single, strict=True) if a.status == b.status == "fixed"]
    assert len(both) > 55
    assert max(np.linalg.norm(a.error_m - b.error_m) for a, b in both) < 0.005


def test_without_phase_the_position_is_differential():
    def code_only(step):
        for signal in step.rover.signals:
            signal.has_phase = False

    epochs = run(code_only, epochs=10, **FEW)
    assert {(seen.status, seen.reason) for seen in epochs} == {("differential", "few-phases")}
    assert all(seen.distance_m < 3 * seen.sigma_m < 10 for seen in epochs)


def test_without_a_base_the_position_is_smooth_and_its_accuracy_honest():
    epochs = run(with_base=False, epochs=60, **SINGLE_BAND)
    assert {(seen.status, seen.reason) for seen in epochs} == {("single", "no-base")}
    assert all(seen.distance_m < 2 * seen.sigma_m < 10 for seen in epochs)
    steps_m = np.diff([seen.error_m for seen in epochs[20:]], axis=0)
    assert np.linalg.norm(steps_m, axis=1).max() < 0.1


def test_lasting_code_errors_do_not_make_a_fast_filter_sure_of_itself():
    errors = Errors(code_m=0.05, code_multipath_m=0.8, multipath_time_s=60)
    ratios = []
    for seed in range(6):
        engine = new_engine(method="phase-adjusted", bands=1)
        scene = {"seed": seed, "interval_s": 0.1, "epochs": 100, "systems": "G", "bands": "L1"}
        last = run(engine=engine, errors=errors, **scene)[-1]
        ratios.append(last.distance_m / last.sigma_m)
    assert 0.4 < np.sqrt(np.mean(np.square(ratios))) < 1.6


def test_reasons_name_what_is_missing():
    def no_orbits(step):
        step.ephemerides.clear()

    assert run(no_orbits, epochs=2)[-1].reason == "no-ephemeris"
    three = tuple(ranked(rank) for rank in range(3))
    assert run(epochs=2, satellites=three)[-1].reason == "few-satellites"
    assert run(engine=new_engine(method="phase-adjusted"), epochs=2)[-1].reason == "float-method"
    engine = new_engine()
    engine.set_base_position = lambda position_um: None
    assert run(engine=engine, epochs=2)[-1].reason == "no-base-position"

    def unlike_skies(step):
        step.rover.drop("G")
        step.base.drop("E")

    last = run(unlike_skies, epochs=2, **FEW)[-1]
    assert (last.status, last.reason) == ("single", "few-common-satellites")


def test_a_repeated_epoch_is_solved_once_and_a_step_back_in_time_restarts():
    engine = new_engine()
    solved = []
    engine.estimator.update = lambda residuals, solution: solved.append(residuals.interval_ms)
    steps = list(direct.feed(Simulation(Scenario(epochs=3)), engine))
    engine.add_rover_epoch(direct.to_epoch(steps[2].rover))
    engine.add_rover_epoch(direct.to_epoch(steps[0].rover))
    assert solved == [0, 1000, 1000, 0]


def test_memory_does_not_grow_with_time():
    engine = new_engine(satellites=8, bands=1)
    firmware = [tracemalloc.Filter(True, "*/tinyrtk/*")]
    sizes = []
    tracemalloc.start()
    try:
        for step in direct.feed(Simulation(Scenario(epochs=121, **SINGLE_BAND)), engine):
            if step.index in (40, 120):
                gc.collect()
                traces = tracemalloc.take_snapshot().filter_traces(firmware).traces
                sizes.append(sum(trace.size for trace in traces))
    finally:
        tracemalloc.stop()
    assert 0 < sizes[1] < sizes[0] + 80 * 28  # less than one integer an epoch


def test_a_galileo_ephemeris_is_used_early_only_with_a_base():
    def early(step):
        for index, each in enumerate(step.ephemerides):
            if each.satellite >> 6 == GALILEO:
                step.ephemerides[index] = issued(each, each.toe_s + 10_800, 0)

    for with_base, systems in ((True, {"G", "E"}), (False, {"G"})):
        last = run(early, with_base=with_base, epochs=2, **FEW)[-1]
        assert {name[0] for name in last.followed} == systems
