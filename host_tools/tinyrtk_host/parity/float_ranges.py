"""A range by the textbook, in float64, with none of the firmware's geometry."""

from math import atan2, ceil, cos, pi, radians, sin, sqrt

import numpy as np

from tinyrtk import ephemeris as field
from tinyrtk.ephemeris import Ephemeris
from tinyrtk.signals import BEIDOU, GLONASS, SYSTEM_OF, satellite_prn
from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation import earth, glonass, orbits

LIGHT_M_S = 299_792_458.0
_LONGEST_STEP_S = 60
_LOWEST_SINE = 0.0175


def about_x(angle: float) -> Floats:
    return np.array([[1, 0, 0], [0, cos(angle), sin(angle)], [0, -sin(angle), cos(angle)]])


def about_z(angle: float) -> Floats:
    return np.array([[cos(angle), sin(angle), 0], [-sin(angle), cos(angle), 0], [0, 0, 1]])


def orbit(ephemeris: Ephemeris, age_s: float) -> tuple[Floats, float]:
    """Position and clock in metres, `age_s` after the time of the ephemeris."""
    v, system = ephemeris.values, SYSTEM_OF[ephemeris.satellite]
    t = age_s + (v[field.TOE] - v[field.TOC])
    clock_s = v[field.AF0] / 2**34 + v[field.AF1] / 2**50 * t + v[field.AF2] / 2**66 * t**2
    if system == GLONASS:
        return _integrated(ephemeris, age_s), LIGHT_M_S * clock_s
    position_m, relativity_m = _keplerian(ephemeris, age_s)
    return position_m, LIGHT_M_S * clock_s + relativity_m


def _integrated(ephemeris: Ephemeris, age_s: float) -> Floats:
    fields = np.reshape(ephemeris.values[field.POSITION : field.CHANNEL], (3, 3))
    position, velocity, pull = 1000 * fields / [[2**11], [2**20], [2**30]]
    steps = ceil(abs(age_s) / _LONGEST_STEP_S) or 1
    return glonass.integrate(np.append(position, velocity), age_s / steps, steps, pull)[-1, :3]


def _keplerian(ephemeris: Ephemeris, tk: float) -> tuple[Floats, float]:
    """Position and the clock's relativistic term, in the symbols of IS-GPS-200, table 20-IV."""
    v, system = ephemeris.values, SYSTEM_OF[ephemeris.satellite]
    gm, spin = orbits.GRAVITY_M3_S2[system], orbits.EARTH_RATE_RAD_S[system]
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
    node += node_dot * tk - spin * orbits.system_time(system, v[field.TOE])[1]
    position = about_z(-node) @ about_x(-i) @ [r * cos(u), r * sin(u), 0]
    if system == BEIDOU and not 5 < satellite_prn(ephemeris.satellite) < 59:  # geostationary
        position = about_x(radians(-5)) @ position
    return about_z(spin * tk) @ position, -2 * sqrt(gm * a) * e * sin(anomaly) / LIGHT_M_S


def marini(sine: float, a: float, b: float, c: float) -> float:
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))


def zenith_delays(latitude: float, height_m: float) -> tuple[float, float]:
    """Saastamoinen's hydrostatic and wet delays in metres, in the standard atmosphere."""
    ratio = 1 - 0.0065 * height_m / 288.15
    gravity = 1 - 0.00266 * cos(2 * latitude) - 0.28e-6 * height_m
    return 0.0022768 * 1013.25 * ratio**5.2559 / gravity, 0.1196 * ratio**20


def troposphere(latitude: float, height_m: float, sine: float) -> float:
    """With the short form of Niell's mapping functions that the firmware is meant to have."""
    hydrostatic_m, wet_m = zenith_delays(latitude, height_m)
    a = 1.285e-3 - 8.4e-5 * sin(latitude) ** 2 - 2.53e-8 * height_m
    wet_mapping = marini(sine, 5.8118e-4, 1.45728e-3, 0.043909)
    return hydrostatic_m * marini(sine, a, 2.916e-3, 0.0634) + wet_m * wet_mapping


def observe(ephemeris: Ephemeris, position_m: Floats, age_s: float) -> tuple[float, float]:
    """The range with clock and troposphere, and the sine of elevation, at a time of reception."""
    flight_s = 0.07
    for _ in range(4):
        satellite_m, clock_m = orbit(ephemeris, age_s - flight_s)
        line_m = about_z(earth.ROTATION_RAD_S * flight_s) @ satellite_m - position_m
        flight_s = float(np.linalg.norm(line_m)) / LIGHT_M_S
    latitude_deg, _, height_m = map(float, earth.to_geodetic(position_m))
    sine = earth.local_axes(position_m)[2] @ line_m / (flight_s * LIGHT_M_S)
    delay_m = troposphere(radians(latitude_deg), height_m, max(sine, _LOWEST_SINE))
    return flight_s * LIGHT_M_S - clock_m + delay_m, sine
