import random
from array import array

import numpy as np
import pytest

from support.float_geometry import (
    LIGHT,
    ORBITS,
    TOE_S,
    cartesian,
    geodetic,
    local_axes,
    make_ephemeris,
    micrometres,
    observe,
)
from tinyrtk import ephemeris as field
from tinyrtk.geometry import knots
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.geometry.site import Sight, Site
from tinyrtk.signals import GLONASS_ORIGIN


def place_in_view(ephemeris, seed):
    draw = random.Random(seed).uniform
    while True:
        position = cartesian(draw(-1.5, 1.5), draw(-3.1, 3.1), draw(0, 2500))
        if observe(ephemeris, position, 0)[1] > 0.3:
            return position


def model_of(*ephemerides):
    model = BroadcastModel(16, 16)
    for ephemeris in ephemerides:
        model.add_ephemeris(ephemeris)
    return model


def error_um(model, ephemeris, site, position, tk, clock_s=0.0):
    """Modelled minus true range for a receiver whose clock leads by `clock_s`."""
    range_m, sine = observe(ephemeris, position, tk)
    sight = Sight()
    site.move_to(micrometres(position))
    tag_ns = TOE_S * 10**9 + round((tk + clock_s) * 1e9)
    model.sight(
        3, ephemeris.satellite, site, tag_ns, round((range_m + LIGHT * clock_s) * 1e6), sight
    )
    assert sight.sine_elevation_ppm == pytest.approx(sine * 1e6, abs=4)
    return sight.range_um - range_m * 1e6


@pytest.mark.parametrize("kind", ORBITS)
@pytest.mark.parametrize(("age_s", "limit_um"), [(0, 150), (30, 500), (-1, 500), (300, 500)])
def test_single_differences_are_good_to_half_the_double_difference_budget(kind, age_s, limit_um):
    for seed in range(3):
        ephemeris = make_ephemeris(kind, seed)
        model, rover, base = model_of(ephemeris), Site(), Site()
        base_m = place_in_view(ephemeris, seed)
        axes = local_axes(*geodetic(base_m)[:2])
        for tk in np.arange(0, 160, 7.3):
            rover_m = base_m + [20_000 + 9 * tk, -7 * tk, 400 + tk] @ axes
            at_rover = error_um(model, ephemeris, rover, rover_m, tk, clock_s=0.012)
            at_base = error_um(model, ephemeris, base, base_m, tk - age_s)
            assert abs(at_rover - at_base) < limit_um
            assert abs(at_base) < 600


def test_the_gradient_is_the_derivative_of_the_range():
    ephemeris = make_ephemeris()
    model, site, sight = model_of(ephemeris), Site(), Sight()
    position = place_in_view(ephemeris, 5)
    site.move_to(micrometres(position))
    position += [200, -230, 170]
    site.move_to(micrometres(position))
    code_um = round(observe(ephemeris, position, 50)[0] * 1e6)
    model.sight(0, ephemeris.satellite, site, (TOE_S + 50) * 10**9, code_um, sight)
    for found_ppm, step in zip(sight.gradient_ppm, np.eye(3), strict=True):
        change_m = observe(ephemeris, position + step, 50)[0]
        change_m -= observe(ephemeris, position - step, 50)[0]
        # The code fixes the time of sending, whereas the floats hold that of arrival.
        assert found_ppm == pytest.approx(change_m / 2 * 1e6, abs=8)


def test_a_slot_follows_its_satellite_its_ephemeris_and_any_number_of_sites():
    first, other = make_ephemeris("gps"), make_ephemeris("qzss")
    model, sites = model_of(first, other), [Site(), Site(), Site()]
    for ephemeris in (first, other, make_ephemeris("gps", seed=9), other):
        model.add_ephemeris(ephemeris)
        for seed, site in enumerate(sites):
            assert abs(error_um(model, ephemeris, site, place_in_view(ephemeris, seed), 1)) < 600


@pytest.fixture
def evaluations(monkeypatch):
    """The number of times in each evaluation of an orbit: one for a moment, five for new knots."""
    calls, evaluate = [], knots.satellite_states

    def counted(satellite, values, times_ns):
        calls.append(len(times_ns))
        return evaluate(satellite, values, times_ns)

    monkeypatch.setattr(knots, "satellite_states", counted)
    return calls


def evaluations_by_epoch(calls, seconds, age_s=0):
    model = model_of(*(make_ephemeris(seed=prn, satellite=prn) for prn in range(1, 17)))
    rover, base, epochs = Site(), Site(), []
    rover.move_to(micrometres(cartesian(0.5, 1, 0)))
    base.move_to(micrometres(cartesian(0.501, 1, 0)))
    for second in seconds:
        calls.clear()
        for site, time_ns in (
            (rover, second * 10**9 + 5 * 10**6),
            (base, (second - age_s) * 10**9),
        ):
            for slot in range(16):
                model.sight(slot, slot + 1, site, TOE_S * 10**9 + time_ns, 22 * 10**12, Sight())
        epochs.append(sorted(calls))
    return epochs


@pytest.mark.parametrize(("interval_s", "age_s", "most"), [(1, 0, 2), (1, 30, 2), (30, 30, 8)])
def test_orbits_are_evaluated_rarely_and_in_turn(evaluations, interval_s, age_s, most):
    counts = list(map(sum, evaluations_by_epoch(evaluations, range(0, 600, interval_s), age_s)))
    assert 0 < max(counts[5:]) <= most
    assert sum(counts[5:]) < 16 * 600 / 60  # less than once a minute for each


def test_new_orbits_get_their_knots_in_turn_and_again_after_an_outage(evaluations):
    epochs = evaluations_by_epoch(evaluations, [*range(6), *range(900, 906)])
    assert [calls.count(5) for calls in epochs] == [0, 4, 4, 4, 4, 0] * 2
    assert [len(calls) for calls in epochs[:3]] == [16, 16, 12]  # one for both receivers


@pytest.mark.parametrize("kind", ORBITS)
@pytest.mark.parametrize("apart_s", [-0.0089, 0.0005, 0.0089, 0.02])
def test_a_first_epoch_is_as_good_as_any(kind, apart_s):
    for seed in range(4):
        ephemeris = make_ephemeris(kind, seed)
        ephemeris.values[field.AF0] = 2**28 * (seed - 2)  # up to 31 ms
        model, rover, base = model_of(ephemeris), Site(), Site()
        base_m = place_in_view(ephemeris, seed)
        at_base = error_um(model, ephemeris, base, base_m, 0)
        rover_m = base_m + 3000 * local_axes(*geodetic(base_m)[:2])[0]
        at_rover = error_um(model, ephemeris, rover, rover_m, apart_s)
        assert abs(at_base) < 300 and abs(at_rover - at_base) < 70


def test_an_orbit_that_would_overflow_an_arc_is_modelled_without_one(evaluations):
    ephemeris = make_ephemeris(satellite=GLONASS_ORIGIN + 1)
    ephemeris.values[field.AF0 :] = array("q", [0] * (field.FIELDS - field.AF0))
    ephemeris.values[field.POSITION], ephemeris.values[field.VELOCITY] = 25_000 << 11, -7 << 20
    model, site = model_of(ephemeris), Site()
    for tk in range(8):  # it falls straight down, at 7 km/s
        assert abs(error_um(model, ephemeris, site, cartesian(0, 0, 0), tk)) < 600
    assert evaluations.count(1) == 8
