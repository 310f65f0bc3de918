from math import dist, radians

import pytest

from support.float_geometry import cartesian, micrometres
from tinyrtk.geometry.geodesy import from_geodetic, to_geodetic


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
