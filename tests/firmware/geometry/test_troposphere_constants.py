"""Where each fixed-point number in `geometry/troposphere.py` comes from."""

import ast
import inspect
from math import log2, log10, radians, sin
from statistics import mean

import pytest

from support.float_geometry import NIELL
from tinyrtk.geometry import troposphere

# The standard atmosphere, in which pressure goes as a power of the temperature.
SEA_LEVEL_K, SEA_LEVEL_HPA, LAPSE_K_M, PRESSURE_POWER = 288.15, 1013.25, 0.0065, 5.2559
SATURATION_HPA, HUMIDITY, VAPOUR_POWER = 17.04, 0.7, 4  # at 15 C; and the power of the pressure
# Saastamoinen: the delay for each hectopascal, its wet terms, and how gravity varies.
DELAY_M_HPA, WET_K, WET_REST = 0.0022768, 1255, 0.05
GRAVITY_BY_LATITUDE, GRAVITY_PER_M = 0.00266, 0.28e-6
# Niell (1996): the wet a, b and c at 45 degrees, and the a of the height correction.
WET_A, WET_B, WET_C = 5.8118019e-4, 1.4572752e-3, 4.3908931e-2
HEIGHT_A_PER_KM = 2.53e-5

FRACTION = PRESSURE_POWER - 5
A, B, C = zip(*NIELL.values(), strict=True)
POLAR = [sin(radians(latitude_deg)) ** 2 for latitude_deg in NIELL]
A_BY_POLAR = (A[0] - A[-1]) / (POLAR[-1] - POLAR[0])  # a is nearly a line in sin^2 latitude
WET_ZENITH_M = DELAY_M_HPA * (WET_K / SEA_LEVEL_K + WET_REST) * HUMIDITY * SATURATION_HPA

# The number in the source, and its derivation. These are right to the nearest integer.
ROUNDED = {
    17_452: 1e6 * sin(radians(1)),
    44_330_769: 1e3 * SEA_LEVEL_K / LAPSE_K_M,
    977: 1e6 / 32**2,
    21: 4 * PRESSURE_POWER,
    20: VAPOUR_POWER * PRESSURE_POWER - 1,
    68_692_633: 2**28 * FRACTION,
    95_208: 1e6 * FRACTION * (1 - FRACTION) / 2,
    462: 2**28 / 1e6 / ((2 - FRACTION) / 3),
    997_340: 1e6 * (1 - GRAVITY_BY_LATITUDE),
    188: 1 / (2 * GRAVITY_BY_LATITUDE),
    3571: 1e-3 / GRAVITY_PER_M,
    2_306_968: 1e6 * DELAY_M_HPA * SEA_LEVEL_HPA,
    119_600: round(1e6 * WET_ZENITH_M, -2),
    42: 1e6 / 2 * A_BY_POLAR,
    253: 20 * 1e6 / 2 * HEIGHT_A_PER_KM,
    290_590_000: round(1e12 / 2 * WET_A, -4),
    364_320_000: round(1e12 / 4 * WET_B, -4),
    43_909: 1e6 * WET_C,
    1_000_580: 1e6 * (1 + WET_A / (1 + WET_B / (1 + WET_C))),
}
# These stand for a whole column of Niell's table.
FITTED = {
    642_500_000: 1e12 / 2 * (mean(A) + A_BY_POLAR * mean(POLAR)),
    729_000_000: 1e12 / 4 * mean(B),
    63_400: 1e6 * (C[0] + C[-1]) / 2,
}
# Shifts, the two steps of a division by a million, and the limits of height in millimetres.
ARITHMETIC = {0, 3, 7, 13, 28, 54, 250, 4000, 125_000, 20_000_000, 40_000_000}


@pytest.mark.parametrize("number", ROUNDED)
def test_a_constant_is_its_published_value_rounded(number):
    assert round(ROUNDED[number]) == number


@pytest.mark.parametrize("number", FITTED)
def test_a_constant_is_the_middle_of_niells_table(number):
    assert FITTED[number] == pytest.approx(number, rel=0.001)


def test_the_source_has_these_constants_and_no_other():
    nodes = ast.walk(ast.parse(inspect.getsource(troposphere)))
    numbers = {n.value for n in nodes if isinstance(n, ast.Constant) and type(n.value) is int}
    unscaled = {n for n in numbers - ARITHMETIC if log2(n) % 1 and log10(n) % 1}
    assert unscaled == {*ROUNDED, *FITTED}
