"""GLONASS between like and unlike receivers. `run` itself refuses any wrong fix."""

import random
from datetime import datetime

import pytest

from support.engine_run import new_engine, run, statuses
from tinyrtk.signals import CHANNEL_STEPS, LIGHT_M_S
from tinyrtk.tracking.channel_delay import CYCLE, Delay, best_slope
from tinyrtk_host.simulation.glonass import channel_of
from tinyrtk_host.simulation.scenario import Errors

SKY = {"systems": "GR", "bands": "L1", "interval_s": 4}
UNLIKE = Errors(channel_phase_m=0.015, channel_code_m=1.0)


def tilted(step_m, since=0):
    def edit(step):
        for signal in step.base.select("R") if step.index >= since else ():
            signal.phase_m -= step_m * channel_of(signal.satellite)

    return edit


def glonass_in(seen):
    return sum(name[0] == "R" for name, _ in seen.fixed)


def learnt_step_m(engine):
    """A delay of so many metres tilts the phases by this much for each channel."""
    delay = engine.front_end.differences.channels.delays[0]
    return delay.learnt_um / 1e6 / CHANNEL_STEPS if delay.is_applied else None


@pytest.mark.parametrize("step_m", [0, 0.03, -0.02])
def test_the_bias_is_learnt_and_glonass_is_fixed(step_m):
    engine = new_engine(bands=1)
    epochs = run(tilted(step_m), engine, epochs=20, **SKY)
    assert learnt_step_m(engine) == pytest.approx(step_m, abs=0.001)
    assert statuses(epochs[8:]) == {"fixed"} and glonass_in(epochs[-1]) >= 6


def test_unlike_receivers_give_no_wrong_fix():
    runs = [run(None, new_engine(bands=1), seed=seed, errors=UNLIKE, **SKY) for seed in range(3)]
    assert sum(glonass_in(epochs[-1]) >= 6 for epochs in runs) >= 2


def test_glonass_is_fixed_with_its_bias_where_gps_alone_has_too_few_satellites():
    def edit(step):
        tilted(0.025)(step)
        step.rover.drop(*[name for name in step.rover.names() if name[0] == "G"][5:])

    assert "fixed" not in statuses(run(edit, new_engine(bands=1, systems="GECJ"), **SKY))
    assert run(edit, new_engine(bands=1), **SKY)[-1].status == "fixed"


def test_code_biases_do_not_drag_the_float_solution():
    def edit(step):
        for signal in step.rover.select("R"):
            signal.code_m += 0.4 * channel_of(signal.satellite)

    engine = new_engine(bands=1, method="phase-adjusted")
    assert run(edit, engine, epochs=4, **SKY)[-1].distance_m < 1


def test_large_code_biases_under_a_narrow_sky_give_no_wrong_fix():
    errors, start = Errors(channel_phase_m=0.02, channel_code_m=2), datetime(2025, 6, 11, 2, 22)
    epochs = run(
        None, new_engine(bands=1), seed=2, errors=errors, start=start, horizon_deg=25, **SKY
    )
    assert any(name[0] == "R" for name in epochs[-1].followed)


def test_a_bias_that_changes_is_learnt_anew():
    engine = new_engine(bands=1)
    epochs = run(tilted(0.03, since=12), engine, epochs=38, **SKY)
    assert learnt_step_m(engine) == pytest.approx(0.03, abs=0.001)
    assert glonass_in(epochs[-1]) >= 6


def test_another_base_starts_with_nothing_learnt():
    engine = new_engine(bands=1)

    def edit(step):
        if step.index == 12:
            assert learnt_step_m(engine) is not None
            engine.front_end.base.is_other = True

    run(edit, engine, epochs=13, **SKY)
    assert learnt_step_m(engine) is None


def test_a_stated_bias_beyond_the_usual_is_taken_off():
    engine = new_engine(bands=1)
    engine.front_end.differences.stated_lags_um = [0] * 4, [round(0.1e6 * CHANNEL_STEPS), 0, 0, 0]
    assert glonass_in(run(tilted(0.1), engine, epochs=10, **SKY)[-1]) >= 6
    assert engine.front_end.differences.channels.delays[0].applied_um > 280e6


def test_a_time_scale_of_its_own_loses_no_satellite():
    def edit(step):
        for signal in (*step.rover.select("R"), *step.base.select("R")):
            signal.code_m += 1.5e-6 * LIGHT_M_S
            signal.phase_m += 1.5e-6 * LIGHT_M_S

    epochs = run(edit, new_engine(bands=1), epochs=10, **SKY)
    assert epochs[-1].status == "fixed" and glonass_in(epochs[-1]) >= 6


def test_glonass_takes_only_the_slots_that_others_leave():
    (seen,) = run(None, new_engine(satellites=10), epochs=1, systems="GER")
    assert len(seen.followed) == 10 and not any(name[0] == "R" for name in seen.followed)


def test_a_slope_is_never_mistaken():
    draw, found = random.Random(1), 0
    for _ in range(2000):
        slope, level = draw.randrange(-CYCLE // 4, CYCLE // 4), draw.randrange(CYCLE)
        channels = draw.sample(range(-7, 7), draw.randint(3, 7))
        points = [(k, round(level + slope * k + draw.gauss(0, 80)) % CYCLE) for k in channels]
        if (best := best_slope(points)) is not None:
            found += 1
            assert len(channels) > 3 and abs(best - slope) < 150
    assert found > 1000


def test_channels_that_cannot_tell_two_slopes_apart_teach_nothing():
    assert best_slope([(channel, 0) for channel in (-6, -2, 0, 2, 4)]) is None
    assert best_slope([(channel, 0) for channel in (-6, -2, 0, 1, 4)]) == 0


def test_a_delay_needs_lessons_that_agree_and_fades_without_them():
    delay = Delay()
    for left_m in (0, 40, 0, -40, 0, 40):
        delay.note(left_m * 10**6, 4000)
        assert not delay.is_known
    for _ in range(5):
        delay.note(20 * 10**6, 4000)
    assert delay.is_known and delay.learnt_um == 20 * 10**6
    delay.note(None, 900_000)
    assert not delay.is_known


def test_biases_that_follow_no_line_leave_glonass_float_and_the_others_fixed():
    def edit(step):
        for signal in step.base.select("R"):
            signal.phase_m += random.Random(signal.satellite).uniform(-0.09, 0.09)

    assert statuses(run(edit, new_engine(bands=1), **SKY)[-10:]) == {"fixed"}
