from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from tinyrtk.signals import L1, L2, LIGHT_M_S
from tinyrtk_host.simulation import IDEAL, Errors, Scenario, Simulation, presets, tracks
from tinyrtk_host.simulation.constellation import issued, toe_in_force, true_orbits
from tinyrtk_host.simulation.earth import local_axes, to_ecef, to_geodetic
from tinyrtk_host.simulation.orbits import Orbits


def errors_of(scenario, **sizes):
    """Pairs of one rover signal with these errors and with none, for each epoch."""
    runs = (Simulation(replace(scenario, errors=e)) for e in (replace(IDEAL, **sizes), IDEAL))
    for noisy, clean in zip(*runs, strict=True):
        yield list(zip(noisy.rover.signals, clean.rover.signals, strict=True))


def test_a_seed_gives_one_run_whatever_its_length():
    short, long = list(Simulation(Scenario(epochs=5))), list(Simulation(Scenario(epochs=300)))
    other = list(Simulation(Scenario(epochs=5, seed=2)))
    assert [step.rover for step in short] == [step.rover for step in long[:5]]
    assert short[4].rover != other[4].rover
    assert short[4].rover.names() == other[4].rover.names()


def test_satellites_rise_and_set_and_bring_their_ephemerides():
    announced, counts, previous, rises, sets = set(), [], None, 0, 0
    for step in Simulation(Scenario(epochs=720, interval_s=120, systems="G", bands="L1")):
        announced |= {each.satellite for each in step.ephemerides}
        up = {signal.satellite: signal for signal in step.rover.signals}
        assert set(up) <= announced
        if previous is not None:
            risen = set(up) - previous
            assert all(up[new].lost_lock and up[new].elevation_deg < 11.5 for new in risen)
            rises, sets = rises + len(risen), sets + len(previous - set(up))
        previous = set(up)
        counts.append(len(up))
    assert min(rises, sets) > 30
    assert 5 <= min(counts) < max(counts) <= 13


def test_noise_has_the_stated_size_and_grows_towards_the_horizon():
    scaled = [
        np.array([a.code_m - b.code_m, a.phase_m - b.phase_m])
        / np.sqrt((1 + np.sin(np.radians(a.elevation_deg)) ** -2) / 2)
        for pairs in errors_of(Scenario(epochs=100), code_m=0.3, phase_m=0.002)
        for a, b in pairs
    ]
    assert np.std(scaled, axis=0) == pytest.approx([0.3, 0.002], rel=0.04)


@pytest.mark.parametrize("interval_s", [0.1, 5])
def test_multipath_has_the_stated_correlation_time_at_any_rate(interval_s):
    scenario = Scenario(epochs=300, interval_s=interval_s, satellites=("J04", "C08", "C41", "E17"))
    run = errors_of(scenario, code_multipath_m=1, by_elevation=False, multipath_time_s=20)
    echo_m = np.array([[a.code_m - b.code_m for a, b in pairs] for pairs in run])
    expected = 2 * (1 - np.exp(-interval_s / 20))
    assert np.mean(np.diff(echo_m, axis=0) ** 2) == pytest.approx(expected, rel=0.1)


def test_the_ionosphere_grows_with_the_baseline_and_disperses():
    vertical_m = []
    for seed in range(20):
        scenario = Scenario(seed, epochs=1, track=tracks.static((30_000, 0, 0)), systems="G")
        (pairs,) = errors_of(scenario, ionosphere_mm_km=2)
        for (a1, b1), (a2, b2) in zip(pairs[::2], pairs[1::2], strict=True):
            delay_m = a1.code_m - b1.code_m
            assert a1.phase_m - b1.phase_m == pytest.approx(-delay_m, abs=1e-7)
            assert a2.code_m - b2.code_m == pytest.approx(delay_m * (77 / 60) ** 2, abs=1e-7)
            vertical_m.append(delay_m / (1 + 16 * (0.53 - a1.elevation_deg / 180) ** 3))
    assert np.std(vertical_m) == pytest.approx(0.06, rel=0.15)


def test_doppler_is_the_rate_of_phase():
    *_, before, now, after = Simulation(Scenario(epochs=203, interval_s=0.1, errors=IDEAL))
    signals = zip(before.rover.signals, now.rover.signals, after.rover.signals, strict=True)
    left_m_s = [(c.phase_m - a.phase_m) / 0.2 - b.rate_m_s for a, b, c in signals]
    assert np.ptp(left_m_s) < 0.03  # what is common to all is the crystal's noise


def test_later_ephemerides_follow_the_true_orbit_across_the_week():
    start_s = Scenario(start=datetime(2025, 6, 14, 21)).start_s
    truths = true_orbits("GECJ", None, start_s)
    later = [issued(t, toe_in_force(t.system, start_s + 4 * 3600), 0) for t in truths]
    at_s = np.array([4 * 3600.0])
    apart_m = Orbits(later, start_s).states_m(at_s) - Orbits(truths, start_s).states_m(at_s)
    assert 0.001 < np.abs(apart_m).max() < 0.15  # rounding, and nothing else


def test_slips_and_clock_steps_last_and_other_edits_do_not():
    def edit(step):
        if step.index == 1:
            step.rover.slip("G09", 2, band=L2)
            step.rover.slip("G15", 0, flagged=True)
            step.rover.step_clock(-1e-3, move_tag=True)
            step.rover.select("G09", L1)[0].code_m += 50
            step.rover.drop("E")

    scenario = Scenario(epochs=3)
    edited, plain = ([s.rover for s in Simulation(scenario, e)] for e in (edit, None))
    assert edited[0] == plain[0]
    assert not any(name.startswith("E") for name in edited[1].names())
    assert edited[2].names() == plain[2].names()
    assert edited[2].time_ns == plain[2].time_ns - 1_000_000
    assert [epoch.select("G15")[0].lock_s for epoch in edited] == [100, 0, 1]
    for a, b, cycles in zip(edited[2].select("G09"), plain[2].select("G09"), (0, 2), strict=True):
        assert a.code_m - b.code_m == pytest.approx(-LIGHT_M_S / 1000, abs=1e-6)
        slip_m = a.phase_m - b.phase_m + LIGHT_M_S / 1000
        assert slip_m == pytest.approx(cycles * a.wavelength_m, abs=1e-6)


def test_an_edit_of_a_satellite_that_is_not_there_fails():
    step = next(iter(Simulation(Scenario(systems="G", errors=Errors()))))
    with pytest.raises(LookupError, match="E01"):
        step.rover.slip("E01", 1)


@pytest.mark.parametrize(("satellites", "bands"), [(16, "L1+L2"), (10, "L1")])
def test_the_benchmark_has_its_satellites_one_rise_and_one_slip(satellites, bands):
    simulation = presets.benchmark(satellites, bands)
    steps = list(simulation)
    assert len(steps) == 120
    for epoch in [step.rover for step in steps] + [step.base for step in steps]:
        assert len(epoch.signals) == satellites * len(bands.split("+"))
        assert min(signal.elevation_deg for signal in epoch.signals) > 15
    assert len(set(steps[-1].rover.names()) - set(steps[0].rover.names())) == 1
    *_, unedited = Simulation(simulation.scenario)
    moved = [
        s.phase_m - unedited.rover.select(s.name, s.band)[0].phase_m
        for s in steps[-1].rover.signals
    ]
    assert np.count_nonzero(np.abs(moved) > 0.1) == 1


def test_the_papers_scenarios_lose_their_satellites():
    counts = [len(step.rover.signals) for step in presets.lee()]
    assert counts == [7] * 2261 + [6] * (3517 - 2261) + [5] * (3600 - 3517)
    skies = [frozenset(step.rover.names()) for step in presets.won()]
    assert np.count_nonzero(np.array(skies[1:]) != np.array(skies[:-1])) >= 4


@pytest.mark.parametrize(
    ("track", "fastest_m_s", "hardest_m_s2"),
    [
        (tracks.drive(), 14, 4.9),
        (tracks.slanted_rectangle(), 4, 2),
        (tracks.straights_and_turns(), 10, 3),
    ],
)
def test_tracks_are_smooth_lap_after_lap(track, fastest_m_s, hardest_m_s2):
    velocity_m_s = np.diff(track(np.arange(0, 2000, 0.1)), axis=0) / 0.1
    acceleration_m_s2 = np.diff(velocity_m_s, axis=0) / 0.1
    assert np.linalg.norm(velocity_m_s, axis=1).max() == pytest.approx(fastest_m_s, rel=0.01)
    assert np.linalg.norm(acceleration_m_s2, axis=1).max() == pytest.approx(hardest_m_s2, rel=0.02)


@pytest.mark.parametrize("place", [(36, 128, 120), (-89.999, -70, 3000), (0, 180, -50)])
def test_geodetic_coordinates_come_back_and_up_is_up(place):
    position_m = to_ecef(*place)
    assert to_ecef(*to_geodetic(position_m)) == pytest.approx(position_m, abs=1e-5)
    raised_m = position_m + 10 * local_axes(position_m)[2]
    assert to_geodetic(raised_m)[2] == pytest.approx(place[2] + 10, abs=1e-5)
