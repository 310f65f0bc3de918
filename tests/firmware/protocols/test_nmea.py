from datetime import date, time
from math import radians

import numpy as np
import pytest
from pynmeagps import VALCKSUM, NMEAReader

from support.float_geometry import cartesian, local_axes, micrometres
from tinyrtk import Solution
from tinyrtk.geometry.gps_time import from_civil
from tinyrtk.protocols import nmea

PLACES = [(48.123456789, 11.5), (-0.5, -0.25), (-33.9, 179.9999), (9.9999999999, -70)]


def solution_at(latitude=48.0, longitude=11.0, height=-0.25, **changes):
    solution = Solution()
    solution.status, solution.satellites, solution.hdop_tenths = "fixed", 9, 12
    solution.time_ns, solution.base_age_ms = from_civil(2024, 3, 1, 0, 0, 7_200_000_000), 1540
    solution.position_um = micrometres(cartesian(radians(latitude), radians(longitude), height))
    vars(solution).update(changes)
    return solution


def parsed(text):
    assert text.endswith("\r\n")
    return NMEAReader.parse(text.encode(), validate=VALCKSUM)


@pytest.mark.parametrize(("latitude", "longitude"), PLACES)
def test_gga_carries_the_position(latitude, longitude):
    text = nmea.gga(solution_at(latitude, longitude))
    gga = parsed(text)
    assert (gga.lat, gga.lon) == pytest.approx((latitude, longitude), abs=1.1e-9)
    assert (gga.alt, gga.sep, gga.numSV, gga.HDOP, gga.diffAge) == (-0.25, 0, 9, 1.2, 1.5)
    assert [len(part) for part in text.split(",")[2:5:2]] == [12, 13]
    assert "60.0000000" not in text


@pytest.mark.parametrize(
    ("status", "quality", "mode"),
    [
        ("none", 0, "N"),
        ("single", 1, "A"),
        ("differential", 2, "D"),
        ("fixed", 4, "R"),
        ("float", 5, "F"),
    ],
)
def test_every_status_has_its_quality_and_mode(status, quality, mode):
    solution = solution_at(status=status)
    gga, rmc = parsed(nmea.gga(solution)), parsed(nmea.rmc(solution))
    assert (gga.quality, rmc.posMode, rmc.status) == (quality, mode, "A" if quality else "V")
    assert (gga.lat == "", gga.diffAge == "") == (quality == 0, quality < 2)
    assert nmea.gga(solution).count(",") == 14 and nmea.rmc(solution).count(",") == 13
    assert nmea.gst(solution).count(",") == 8


def test_time_is_utc_rounded_to_a_hundredth():
    rmc = parsed(nmea.rmc(solution_at()))
    assert (rmc.date, rmc.time) == (date(2024, 2, 29), time(23, 59, 49, 200_000))
    assert parsed(nmea.gga(solution_at(), leap_seconds=19)).time == time(23, 59, 48, 200_000)
    rmc = parsed(nmea.rmc(solution_at(time_ns=from_civil(2024, 3, 1, 0, 0, 17_999_000_000))))
    assert (rmc.date, rmc.time) == (date(2024, 3, 1), time(0, 0))
    assert nmea.rmc(Solution()).startswith("$GNRMC,,V,,,,,,,,")


@pytest.mark.parametrize(("latitude", "longitude"), PLACES)
@pytest.mark.parametrize("bearing", [20, 110, 250, 340])
def test_course_and_error_ellipse_are_in_local_axes(latitude, longitude, bearing):
    east, north, up = local_axes(radians(latitude), radians(longitude))
    along = east * np.sin(radians(bearing)) + north * np.cos(radians(bearing))
    across = np.cross(up, along)
    cov = sum(s * s * np.outer(axis, axis) for s, axis in [(0.3, along), (0.1, across), (0.5, up)])
    solution = solution_at(
        latitude,
        longitude,
        velocity_mm_s=[round(part) for part in 10_000 * along + 3000 * up],
        covariance_m2=[np.float32(part) for part in cov[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]],
    )
    rmc, gst = parsed(nmea.rmc(solution)), parsed(nmea.gst(solution))
    assert rmc.spd == pytest.approx(36 / 1.852, abs=0.02)
    assert (rmc.cog, gst.orient) == pytest.approx((bearing, bearing % 180), abs=0.15)
    expected = (0.3, 0.1, *(np.sqrt(axis @ cov @ axis) for axis in (north, east, up)))
    found = (gst.stdMajor, gst.stdMinor, gst.stdLat, gst.stdLong, gst.stdAlt)
    assert found == pytest.approx(expected, abs=0.001)


def test_an_unchanged_covariance_is_turned_anew_at_another_place():
    covariance = [0.09, 0.01, 0.04, 0, 0, 0]
    upward = [
        parsed(nmea.gst(solution_at(0, longitude, covariance_m2=covariance))).stdAlt
        for longitude in (0, 0, 90)
    ]
    covariance[1] = 0.25
    upward.append(parsed(nmea.gst(solution_at(0, 90, covariance_m2=covariance))).stdAlt)
    assert upward == pytest.approx([0.3, 0.3, 0.1, 0.5], abs=0.001)


@pytest.mark.parametrize("broken", [float("nan"), float("inf"), 1e30])
def test_a_broken_covariance_leaves_the_fields_empty(broken):
    assert parsed(nmea.gst(solution_at(covariance_m2=[broken, 1, 1, 0, 0, 0]))).stdLat == ""
