"""The Sun and Moon in Earth-fixed axes, and the tide that they raise in the solid Earth.

The positions are the Astronomical Almanac's low-precision series, good to 0.01 and 0.3 degrees.
"""

from math import atan2, cos, hypot, radians, sin

import numpy as np

from tinyrtk.geometry.gps_time import from_civil, leap_seconds
from tinyrtk.signals import SECOND_NS
from tinyrtk_host.arrays import Floats

_EARTH_RADIUS_M = 6_378_136.6
_ASTRONOMICAL_UNIT_M = 149_597_870_700
_SUN_MASSES, _MOON_MASSES = 332_946.0, 0.0123000  # in Earth masses
_J2000_NS = from_civil(2000, 1, 1, 12)
# Each term: amplitude, phase and rate in a century, all in degrees.
_MOON_LONGITUDE = (
    (6.29, 135.0, 477_198.87),
    (-1.27, 259.3, -413_335.36),
    (0.66, 235.7, 890_534.22),
    (0.21, 269.9, 954_397.74),
    (-0.19, 357.5, 35_999.05),
    (-0.11, 186.5, 966_404.03),
)
_MOON_LATITUDE = (
    (5.13, 93.3, 483_202.02),
    (0.28, 228.2, 960_400.89),
    (-0.28, 318.3, 6_003.15),
    (-0.17, 217.6, -407_332.21),
)
_MOON_PARALLAX = (0.0518, 0.0095, 0.0078, 0.0028)  # of the cosines of the longitude's terms


def _days(time_ns: int) -> float:
    """Of UTC since noon on 2000-01-01."""
    return ((time_ns - _J2000_NS) / SECOND_NS - leap_seconds(time_ns)) / 86_400


def _sidereal_angle(days: float) -> float:
    return radians(280.46061837 + 360.98564736629 * days)


def _earth_fixed(longitude_deg: float, latitude_deg: float, days: float) -> Floats:
    """The unit vector with these ecliptic coordinates."""
    longitude, latitude = radians(longitude_deg), radians(latitude_deg)
    tilt, turn = radians(23.439 - 4e-7 * days), _sidereal_angle(days)
    x, y, z = cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)
    y, z = y * cos(tilt) - z * sin(tilt), y * sin(tilt) + z * cos(tilt)
    return np.array([x * cos(turn) + y * sin(turn), y * cos(turn) - x * sin(turn), z])


def sun_m(time_ns: int) -> Floats:
    days = _days(time_ns)
    anomaly = radians(357.528 + 0.9856003 * days)
    longitude_deg = 280.460 + 0.9856474 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly)
    distance_au = 1.00014 - 0.01671 * cos(anomaly) - 0.00014 * cos(2 * anomaly)
    return _earth_fixed(longitude_deg, 0, days) * distance_au * _ASTRONOMICAL_UNIT_M


def moon_m(time_ns: int) -> Floats:
    days = _days(time_ns)
    centuries = days / 36_525
    along, across = (
        [(size, radians(phase + rate * centuries)) for size, phase, rate in terms]
        for terms in (_MOON_LONGITUDE, _MOON_LATITUDE)
    )
    longitude_deg = 218.32 + 481_267.881 * centuries + sum(a * sin(b) for a, b in along)
    latitude_deg = sum(a * sin(b) for a, b in across)
    swing_deg = sum(a * cos(b) for a, (_, b) in zip(_MOON_PARALLAX, along, strict=False))
    distance_m = _EARTH_RADIUS_M / sin(radians(0.9508 + swing_deg))
    return _earth_fixed(longitude_deg, latitude_deg, days) * distance_m


def solid_tide_m(position_m: Floats, sun: Floats, moon: Floats, time_ns: int) -> Floats:
    """How far the ground is from its tide-free ITRF position, to a few millimetres.

    Degrees 2 and 3 in phase, and the K1 wave's correction (IERS Conventions 2010, 7.1.1).
    """
    up = position_m / np.linalg.norm(position_m)
    shift = np.zeros(3)
    for body_m, masses in ((sun, _SUN_MASSES), (moon, _MOON_MASSES)):
        nearness = _EARTH_RADIUS_M / np.linalg.norm(body_m)
        toward = body_m * nearness / _EARTH_RADIUS_M
        c = toward @ up  # the cosine of the body's zenith angle
        radial = 0.6078 * (1.5 * c * c - 0.5) + nearness * 0.292 * (2.5 * c * c - 1.5) * c
        level = 0.0847 * 3 * c + nearness * 0.015 * (7.5 * c * c - 1.5)
        shift += masses * _EARTH_RADIUS_M * nearness**3 * (radial * up + level * (toward - c * up))
    hour_angle = _sidereal_angle(_days(time_ns)) + atan2(up[1], up[0])
    k1_m: Floats = -0.024 * up[2] * hypot(up[0], up[1]) * sin(hour_angle) * up
    return shift + k1_m
