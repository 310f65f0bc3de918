import math
import random
import struct
from fractions import Fraction

import pytest

from tinyrtk.protocols.doubles import take_code_um, take_phase_um
from tinyrtk.signals import FREQUENCY_KHZ, LIGHT_M_S


def packed(value):
    return bytearray(struct.pack("<d", value))


def test_values_are_right_to_a_micrometre():
    generator = random.Random(2)
    for band, khz in enumerate(FREQUENCY_KHZ * 50):
        metres, cycles = generator.uniform(1.8e7, 4.5e7), generator.uniform(-2.5e8, 2.5e8)
        assert take_code_um(packed(metres), 0) == math.floor(Fraction(metres) * 10**6)
        exact_um = Fraction(cycles) * LIGHT_M_S * 1000 / khz
        assert abs(take_phase_um(packed(cycles), 0, band % len(FREQUENCY_KHZ)) - exact_um) < 1.1


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 9.46e15, -1e300, 0.0, 5e-324])
def test_absurd_values_are_no_measurement(value):
    assert take_code_um(packed(value), 0) == take_phase_um(packed(value), 0, 0) == 0


@pytest.mark.parametrize("metres", [-2.1e7, 1000.0])
def test_a_range_must_reach_a_satellite(metres):
    assert take_code_um(packed(metres), 0) == 0
