import numpy as np
import pytest

from tinyrtk.geometry.gps_time import from_civil
from tinyrtk_host.ppp.sun_and_moon import moon_m, solid_tide_m, sun_m


def test_the_tide_matches_the_test_case_of_the_iers_conventions_software():
    site = np.array([4075578.385, 931852.890, 4801570.154])
    sun = np.array([137859926952.015, 54228127881.4350, 23509422341.6960])
    moon = np.array([-179996231.920342, -312468450.131567, -169288918.592160])
    found_m = solid_tide_m(site, sun, moon, from_civil(2009, 4, 13, ns=15 * 10**9))
    assert found_m == pytest.approx([0.077004, 0.063041, 0.055166], abs=0.002)


def test_the_moon_covers_the_sun_over_america_on_21_august_2017():
    time_ns = from_civil(2017, 8, 21, 18, 26)
    sun, moon = sun_m(time_ns), moon_m(time_ns)
    distances_m = np.linalg.norm([sun, moon], axis=1)
    assert distances_m == pytest.approx([1.513e11, 3.72e8], rel=0.005)
    assert np.degrees(np.arccos(sun @ moon / distances_m.prod())) < 0.7
    under_the_sun = np.degrees([np.arcsin(sun[2] / distances_m[0]), np.arctan2(sun[1], sun[0])])
    assert under_the_sun == pytest.approx([11.87, -95.7], abs=0.1)
