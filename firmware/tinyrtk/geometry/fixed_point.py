"""Trigonometry and square roots on integers, which give the same result on every runtime.

Sines, cosines and angles (in radians) are scaled by `ONE`. The rough functions allocate nothing:
they count 2^16 to a turn, and scale cosines by 2^14.
"""

from array import array

from tinyrtk.compat import const

BITS = const(48)
ONE = 1 << BITS
PI = 884_279_719_003_555
ROUGH_UNIT = PI >> 15
_STEP = PI >> 5
_HALF_STEP = PI >> 6


def _sine_table() -> "array[int]":
    """A turn and a quarter in 64ths of a turn, from sin(a + h) = 2 cos h sin a - sin(a - h)."""
    table = array("q", bytearray(8 * 80))
    previous, sine = -113_006_068_906_017_470, 0  # scaled by 2^60, so that no error builds up
    for index in range(80):
        table[index] = sine >> 12
        previous, sine = sine, (1_147_369_872_436_662_991 * sine >> 59) - previous
    return table


_SINES = _sine_table()


def rotate(x: int, y: int, sine: int, cosine: int) -> tuple[int, int]:
    """Turn a vector anticlockwise."""
    return (x * cosine - y * sine) >> BITS, (x * sine + y * cosine) >> BITS


def sin_cos(angle: int) -> tuple[int, int]:
    """Good to 2e-13, which is 5 micrometres on an orbit."""
    index = (angle + _HALF_STEP) // _STEP
    rest = angle - index * _STEP
    square = rest * rest >> BITS
    coarse = square >> 26  # the last terms of both series fit small integers
    sine_tail = (1 << 29) // 120 - coarse * 128 // 5040
    cosine_tail = (1 << 29) // 24 - coarse * 128 // 720
    sine = rest - (rest * square * ((1 << 48) // 6 - (square * sine_tail >> 29)) >> 96)
    cosine = ONE - (square * ((1 << 47) - (square * cosine_tail >> 29)) >> BITS)
    index &= 63
    step_sine, step_cosine = _SINES[index], _SINES[index + 16]
    return (
        cosine * step_sine + sine * step_cosine >> BITS,
        cosine * step_cosine - sine * step_sine >> BITS,
    )


def square_root(value: int, guess: int) -> int:
    """Newton's method from a positive guess, to within one unit."""
    while value > 0:
        step = (value // guess - guess) >> 1
        guess += step
        if step * step <= guess:
            return guess
    return 0


def rough_cosine(angle: int) -> int:
    """Good to 0.0003."""
    angle = abs((angle + 32_768) % 65_536 - 32_768)
    if angle > 16_384:
        return -rough_cosine(32_768 - angle)
    square = angle * angle >> 14
    return 16_384 - (square * (20_209 - (square * (4_138 - (square * 313 >> 14)) >> 14)) >> 14)


def rough_angle(x: int, y: int) -> int:
    """A vector's angle from the x axis, good to 0.05 degrees."""
    if y < 0:
        return -rough_angle(x, -y)
    if x < 0:
        return 32_768 - rough_angle(-x, y)
    if y > x:
        return 16_384 - rough_angle(y, x)
    slope = (y << 14) // (x or 1)
    square = slope * slope >> 14
    return slope * (10_382 - (square * (3_011 - (square * 827 >> 14)) >> 14)) >> 14


def polar(x: int, y: int) -> tuple[int, int]:
    """A vector's angle, within about plus or minus pi, and its length."""
    if not (x or y):
        return 0, 0
    angle = rough_angle(x, y) * ROUGH_UNIT
    sine, cosine = sin_cos(angle)
    along = x * cosine + y * sine
    tangent = (y * cosine - x * sine << BITS) // along
    square = tangent * tangent >> BITS
    return angle + tangent - (tangent * square >> BITS) // 3, along + (along * square >> 49) >> BITS
