"""Textbook geometry in float64 that shares nothing with the firmware, and ephemerides to try."""

import random
from math import atan2, cos, pi, radians, sin, sqrt

import numpy as np

from tinyrtk import ephemeris as field
from tinyrtk.ephemeris import Ephemeris

LIGHT = 299_792_458.0
SPIN = 7.2921151467e-5
TOE_S = 2200 * 604_800 + 345_600
# Name: satellite, root of the semi-major axis, eccentricity, inclination in degrees.
ORBITS = {
    "gps": (7, 5153.7, 0.02, 55),
    "galileo": (64 + 11, 5440.6, 0.0003, 56),
    "galileo-eccentric": (64 + 14, 5289.4, 0.166, 50),
    "beidou-medium": (128 + 46, 5282.6, 0.001, 55),
    "beidou-inclined": (128 + 6, 6493.4, 0.01, 54),
    "beidou-geostationary": (128 + 3, 6493.4, 0.0005, 4),
    "beidou-geostationary-63": (128 + 63, 6493.4, 0.0005, 4),
    "qzss": (192 + 2, 6493.2, 0.075, 41),
}


def make_ephemeris(kind="gps", seed=0, toe_s=TOE_S, **changes):
    satellite, root_a, eccentricity, inclination_deg = ORBITS[kind]
    draw = random.Random(seed).randint
    made = Ephemeris()
    made.satellite, made.healthy, made.issue = satellite, True, seed
    made.message = (field.LNAV, field.INAV, field.BEIDOU_NAV, field.LNAV)[satellite >> 6]
    values = made.values
    values[field.TOE], values[field.TOC] = toe_s, toe_s - 16
    values[field.SQRT_A] = round(root_a * 2**19)
    values[field.ECCENTRICITY] = round(eccentricity * 2**33)
    values[field.I0] = round(inclination_deg / 180 * 2**31)
    for index in (field.M0, field.OMEGA0, field.PERIGEE):
        values[index] = draw(-(2**31), 2**31 - 1)
    spans = {"AF0": 2**24, "AF1": 50_000, "AF2": 200, "DELTA_N": 14_000, "OMEGA_DOT": 23_000}
    spans |= {"I_DOT": 1_500, "CUC": 20_000, "CUS": 20_000, "CIC": 500, "CIS": 500}
    spans |= {"CRC": 20_000, "CRS": 9_000, "GROUP_DELAY": 15_000, "SECOND_GROUP_DELAY": 15_000}
    for name, span in spans.items():
        values[getattr(field, name)] = draw(-span, span)
    for name, value in changes.items():
        setattr(made, name, value)
    return made


def orbit(ephemeris, tk):
    """Position and clock in metres, `tk` seconds after the time of the ephemeris."""
    v = ephemeris.values
    system, prn = divmod(ephemeris.satellite, 64)
    gm = 3.986004418e14 if system in (1, 2) else 3.986005e14
    spin = 7.292115e-5 if system == 2 else SPIN
    m0, node, i0, perigee = (x * pi / 2**31 for x in v[field.M0 : field.PERIGEE + 1])
    delta_n, node_dot, i_dot = (x * pi / 2**43 for x in v[field.DELTA_N : field.I_DOT + 1])
    cuc, cus, cic, cis = (x / 2**31 for x in v[field.CUC : field.CIS + 1])
    a, e = (v[field.SQRT_A] / 2**19) ** 2, v[field.ECCENTRICITY] / 2**33
    anomaly = mean = m0 + (sqrt(gm / a**3) + delta_n) * tk
    for _ in range(30):
        anomaly = mean + e * sin(anomaly)
    u = atan2(sqrt(1 - e * e) * sin(anomaly), cos(anomaly) - e) + perigee
    s2, c2 = sin(2 * u), cos(2 * u)
    r = a * (1 - e * cos(anomaly)) + (v[field.CRS] * s2 + v[field.CRC] * c2) / 64
    u += cus * s2 + cuc * c2
    i = i0 + i_dot * tk + cis * s2 + cic * c2
    node += node_dot * tk - spin * ((v[field.TOE] - 14 * (system == 2)) % 604_800)
    position = _about_z(-node) @ _about_x(-i) @ [r * cos(u), r * sin(u), 0]
    if system == 2 and (prn <= 5 or prn >= 59):
        position = _about_x(radians(-5)) @ position
    tc = tk + (v[field.TOE] - v[field.TOC])
    clock_s = v[field.AF0] / 2**34 + v[field.AF1] / 2**50 * tc + v[field.AF2] / 2**66 * tc**2
    clock_m = LIGHT * clock_s - 2 * sqrt(gm * a) * e * sin(anomaly) / LIGHT
    return _about_z(spin * tk) @ position, clock_m


def _about_x(angle):
    return np.array([[1, 0, 0], [0, cos(angle), sin(angle)], [0, -sin(angle), cos(angle)]])


def _about_z(angle):
    return np.array([[cos(angle), sin(angle), 0], [-sin(angle), cos(angle), 0], [0, 0, 1]])


_A, _E2 = 6_378_137.0, (2 - 1 / 298.257223563) / 298.257223563


def cartesian(latitude, longitude, height):
    normal = _A / sqrt(1 - _E2 * sin(latitude) ** 2)
    out = (normal + height) * cos(latitude)
    z = (normal * (1 - _E2) + height) * sin(latitude)
    return np.array([out * cos(longitude), out * sin(longitude), z])


def geodetic(position):
    x, y, z = position
    out, lifted = sqrt(x * x + y * y), z
    for _ in range(12):
        sine = lifted / sqrt(out * out + lifted * lifted)
        normal = _A / sqrt(1 - _E2 * sine * sine)
        lifted = z + normal * _E2 * sine
    return atan2(lifted, out), atan2(y, x), sqrt(out * out + lifted * lifted) - normal


def local_axes(latitude, longitude):
    """Rows: east, north, up."""
    return _about_x(pi / 2 - latitude) @ _about_z(pi / 2 + longitude)


def marini(sine, a, b, c):
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))


def zenith_delays(latitude, height):
    ratio = 1 - 0.0065 * height / 288.15
    gravity = 1 - 0.00266 * cos(2 * latitude) - 0.28e-6 * height
    return 0.0022768 * 1013.25 * ratio**5.2559 / gravity, 0.1196 * ratio**20


def troposphere(latitude, height, sine):
    hydrostatic, wet = zenith_delays(latitude, height)
    a = 1.285e-3 - 8.4e-5 * sin(latitude) ** 2 - 2.53e-8 * height
    return hydrostatic * marini(sine, a, 2.916e-3, 0.0634) + wet * marini(
        sine, 5.8118e-4, 1.45728e-3, 0.043909
    )


def observe(ephemeris, position, tk):
    """Range (with clock and troposphere) and sine of elevation for reception at true time `tk`."""
    flight = 0.07
    for _ in range(4):
        satellite, clock_m = orbit(ephemeris, tk - flight)
        line = _about_z(SPIN * flight) @ satellite - position
        flight = np.linalg.norm(line) / LIGHT
    latitude, longitude, height = geodetic(position)
    sine = local_axes(latitude, longitude)[2] @ line / (flight * LIGHT)
    return flight * LIGHT - clock_m + troposphere(latitude, height, max(sine, 0.0175)), sine


def micrometres(position):
    return [round(part * 1e6) for part in position]
