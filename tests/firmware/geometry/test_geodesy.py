import random
from math import cos, dist, radians, remainder, tau

import pytest

from support.float_geometry import cartesian, micrometres
from tinyrtk.geometry.geodesy import exact_angles, from_geodetic, to_angles, to_geodetic


@pytest.mark.parametrize("latitude", [-89.999, -45, -0.001, 0, 33.3, 78.9, 89.999])
@pytest.mark.parametrize("longitude", [-179.999, -90, 0, 135])
@pytest.mark.parametrize("height", [-430, 25_000])
def test_both_ways_agree_with_floats(latitude, longitude, height):
    expected_um = micrometres(cartesian(radians(latitude), radians(longitude), height))
    given = round(latitude * 1e9), round(longitude * 1e9), height * 10**6
    assert dist(from_geodetic(*given), expected_um) < 5
    found = to_geodetic(expected_um)
    assert abs(found[0] - given[0]) <= 1 and abs(found[2] - given[2]) < 10
    assert dist(from_geodetic(*found), expected_um) < 100  # a nanodegree is 0.11 mm


def test_the_axis_and_the_centre_have_coordinates():
    latitude, _, height_um = to_geodetic((0, 0, -6_356_752_314_245))
    assert latitude == -90 * 10**9 and abs(height_um) < 5
    assert to_geodetic((0, 0, 0)) == (0, 0, -6_378_137_000_000)


def test_the_series_about_a_cube_is_exact_enough_and_remembers_nothing():
    draw = random.Random(3).uniform
    places = [
        micrometres(cartesian(latitude, draw(-3.2, 3.2), draw(-500, 25_000)))
        for _ in range(1000)
        for latitude in (draw(-1.57, 1.57), draw(1.53, 1.57))
    ]
    places += [micrometres(cartesian(0.3, tau / 2 + n * 1e-6, 0)) for n in range(-60, 60)]
    found = [to_angles(place) for place in places]
    assert found[::-1] == [to_angles(place) for place in reversed(places)]
    for place, (latitude, longitude, height_um) in zip(places, found, strict=True):
        exact = exact_angles(place)
        assert abs(latitude - exact[0]) / 2**48 * 6.4e12 < 10 and abs(height_um - exact[2]) < 10
        assert (
            abs(remainder((longitude - exact[1]) / 2**48, tau)) * 6.4e12 * cos(latitude / 2**48)
            < 10
        )
        assert abs(longitude) / 2**48 <= tau / 2 + 1e-12
