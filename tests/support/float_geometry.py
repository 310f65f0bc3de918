"""Textbook geometry in float64 that shares nothing with the firmware, and ephemerides to try."""

import random
from math import atan2, cos, pi, sin, sqrt

import numpy as np

from tinyrtk import ephemeris as field
from tinyrtk.ephemeris import Ephemeris
from tinyrtk_host.parity.float_ranges import (
    about_x,
    about_z,
    marini,
    observe,
    orbit,
    troposphere,
    zenith_delays,
)

__all__ = ["marini", "observe", "orbit", "troposphere", "zenith_delays"]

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
# Niell (1996), table 3: the annual mean of the hydrostatic coefficients, by latitude.
NIELL = {
    15: (1.2769934e-3, 2.9153695e-3, 62.610505e-3),
    45: (1.2465397e-3, 2.9288445e-3, 63.721774e-3),
    75: (1.2045996e-3, 2.9024912e-3, 64.258455e-3),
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
    return about_x(pi / 2 - latitude) @ about_z(pi / 2 + longitude)


def micrometres(position):
    return [round(part * 1e6) for part in position]
