import math
import random

import pytest

from tinyrtk.geometry import fixed_point
from tinyrtk.geometry.fixed_point import ONE


def test_sine_and_cosine_over_many_turns():
    draw = random.Random(1)
    edges = [step * fixed_point.PI // 128 + side for step in range(-260, 260) for side in (-1, 1)]
    for angle in edges + [draw.randint(-50 * ONE, 50 * ONE) for _ in range(2000)]:
        sine, cosine = fixed_point.sin_cos(angle)
        assert sine / ONE == pytest.approx(math.sin(angle / ONE), abs=2e-12)
        assert cosine / ONE == pytest.approx(math.cos(angle / ONE), abs=2e-12)


@pytest.mark.parametrize("guess", [1, 1000, 10**20])
def test_square_root_from_any_guess(guess):
    for value in [*range(200), 10**12 - 1, 10**12, 7**35]:
        assert abs(fixed_point.square_root(value, guess) - math.isqrt(value)) <= 1


def test_polar_and_the_rough_functions_all_round_the_circle():
    for tenth in range(-1799, 1800):
        angle = math.radians(tenth / 10)
        x, y = round(6e12 * math.cos(angle)), round(6e12 * math.sin(angle))
        fine, length = fixed_point.polar(x, y)
        assert fine / ONE == pytest.approx(angle, abs=1e-12)
        assert abs(length - 6e12) < 4
        assert fixed_point.rough_angle(x, y) * 360 / 65536 == pytest.approx(tenth / 10, abs=0.05)
        rough = fixed_point.rough_cosine(round(tenth * 65536 / 3600))
        assert rough / 16384 == pytest.approx(math.cos(angle), abs=3e-4)
    assert fixed_point.polar(0, 0) == (0, 0)


def test_a_scaled_product_is_exact():
    draw, edges = random.Random(2).randint, [-(2**30), -1, 0, 32_767, 32_768, 2**30 - 1]
    pairs = [(draw(-(2**30), 2**30), draw(-(2**30), 2**30)) for _ in range(2000)]
    for first, second in pairs + [(a, b) for a in edges for b in edges]:
        assert fixed_point.scaled(first, second) == first * second >> 30
