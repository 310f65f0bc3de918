from math import cos, radians, sin, sqrt

import pytest

from support.precise_products import START_NS, ionex_text, written
from tinyrtk_host.errors import UserError
from tinyrtk_host.ppp.ionex import Ionex

HOUR_NS = 3600 * 10**9


def under_the_sun(latitude, longitude, hour):
    """A ridge of straight slopes at noon, so that bilinear interpolation is exact."""
    return 50 + latitude / 4 - abs((longitude + 15 * hour) % 360 - 180) / 7.5


@pytest.mark.parametrize("longitude", [-179, -100.5, 3, 165, 179.9])
def test_maps_turn_with_the_sun(tmp_path, longitude):
    days = [written(tmp_path, ionex_text(under_the_sun, [h, h + 2]), str(h)) for h in (2, 0)]
    maps = Ionex(days)
    for hour in (0, 0.4, 1, 2, 3.9, 4):
        found = maps.vertical_tecu(33, longitude, START_NS + round(hour * HOUR_NS))
        assert found == pytest.approx(under_the_sun(33, longitude, hour))
    assert maps.biases_ns == {7: 3.03}


def test_the_slant_delay_is_taken_where_the_line_crosses_the_shell(tmp_path):
    maps = Ionex([written(tmp_path, ionex_text(lambda lat, lon, hour: 50 + lat / 2, [0, 2]))])
    assert maps.slant_delay_m([1, 0, 0], [1, 0, 0], START_NS) == pytest.approx(50 * 0.16237, 1e-4)
    # Due north from the equator, 20 degrees up: the shell is crossed at 61.364 from its zenith.
    obliquity = 1 / sqrt(1 - (6371 / 6821 * cos(radians(20))) ** 2)
    found_m = maps.slant_delay_m([7, 0, 0], [sin(radians(20)), 0, cos(radians(20))], START_NS)
    assert found_m == pytest.approx((50 + (70 - 61.364) / 2) * 0.16237 * obliquity, 1e-3)


def test_an_unknown_node_is_bridged_but_a_hole_or_another_region_is_refused(tmp_path):
    def patchy(latitude, longitude, hour):
        return None if (latitude, longitude) == (0, 0) or longitude > 40 else 10

    maps = Ionex([written(tmp_path, ionex_text(patchy, [0, 2], longitudes=(-30, 105, 15)))])
    assert maps.vertical_tecu(5, 5, START_NS + HOUR_NS) == pytest.approx(10)
    for site in ([0, 1, 0], [0, -1, 0]):
        with pytest.raises(
            UserError, match=r"do not cover the sky above latitude 0, longitude -?90"
        ):
            maps.slant_delay_m(site, site, START_NS)
