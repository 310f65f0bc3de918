"""Orbits in integers against the textbook in float64, and where their constants come from."""

from math import pi, sqrt

import numpy as np
import pytest

from support.float_geometry import LIGHT, ORBITS, SPIN, TOE_S, make_ephemeris
from support.float_geometry import orbit as float_orbit
from tinyrtk import ephemeris as field
from tinyrtk.geometry import orbit, range_interpolator
from tinyrtk_host.simulation import Scenario
from tinyrtk_host.simulation.constellation import true_orbits
from tinyrtk_host.simulation.direct import to_ephemeris

GPS_GM, GALILEO_GM, BEIDOU_SPIN = 3.986005e14, 3.986004418e14, 7.292115e-5
MOMENT_S = 2**22 / 1e9


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (orbit._TURNS_PER_RADIAN, 2**30 / (2 * pi)),
        (orbit._MOMENT_RADIANS, 2**35 * 2 * pi * MOMENT_S),
        (orbit._MOMENT_UM, 1e6 * LIGHT * MOMENT_S / 2**11),
        (orbit._ROOTS_GM[0], 2**24 * sqrt(GPS_GM) / (2 * pi)),
        (orbit._ROOTS_GM[1], 2**24 * sqrt(GALILEO_GM) / (2 * pi)),
        (orbit._SPINS[0], 2**64 * SPIN / (2 * pi)),
        (orbit._SPINS[1], 2**64 * BEIDOU_SPIN / (2 * pi)),
        (orbit._RELATIVITY, 2**12 * 1e6 * 2 * sqrt(GPS_GM) / LIGHT),
        (range_interpolator._SAGNAC, 2**91 * SPIN / (1e6 * LIGHT)),
    ],
)
def test_a_constant_is_its_published_value_rounded(found, expected):
    assert abs(found - expected) < 0.6


def cases(kind):
    """Ephemerides, each with an age in seconds."""
    if kind == "glonass":
        made = map(to_ephemeris, true_orbits("R", None, Scenario().start_s)[:9])
        return zip(made, range(-1800, 1801, 450), strict=True)
    return [(make_ephemeris(kind, seed), 480 * seed - 7200) for seed in range(31)]


def float_state_um(ephemeris, age_s):
    return np.append(*float_orbit(ephemeris, age_s)) * 1e6


@pytest.mark.parametrize("kind", ORBITS)
def test_the_state_and_its_next_moment(kind):
    for ephemeris, age_s in cases(kind):
        state_um, step_um = orbit.satellite_states(
            ephemeris.satellite, list(ephemeris.values), [(TOE_S + age_s) * 10**9]
        )
        expected_um = float_state_um(ephemeris, age_s)
        assert state_um == pytest.approx(expected_um, abs=50, rel=0)
        later_um = float_state_um(ephemeris, age_s + MOMENT_S)
        assert step_um == pytest.approx(later_um - expected_um, abs=35)


def test_an_ephemeris_of_another_era_gives_the_same_orbit():
    values = list(make_ephemeris().values)
    now, later = (
        orbit.satellite_state(7, values, (TOE_S + 50 + eras * field.ERA_S) * 10**9)
        for eras in (0, -1)
    )
    assert now == later


@pytest.mark.parametrize("kind", [*ORBITS, "glonass"])
def test_the_rough_position_is_good_to_a_fifth_of_a_degree(kind):
    for ephemeris, age_s in cases(kind):
        found = orbit.rough_position(ephemeris.satellite, list(ephemeris.values), age_s)
        expected = float_state_um(ephemeris, age_s)[:3] / 2**32
        assert np.linalg.norm(found - expected) < np.radians(0.2) * np.linalg.norm(expected)
