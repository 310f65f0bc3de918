"""Trigonometry and square roots on integers, which give the same result on every runtime.

Sines, cosines and angles (in radians) are scaled by `ONE`.
"""

from array import array

from tinyrtk.compat import const

BITS = const(48)
ONE = 1 << BITS
PI = 884_279_719_003_555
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
    sine = rest - (rest * square * (ONE // 6 - (square * sine_tail >> 29)) >> 96)
    cosine = ONE - (square * ((1 << 47) - (square * cosine_tail >> 29)) >> BITS)
    index &= 63
    cosine, sine = rotate(cosine, sine, _SINES[index], _SINES[index + 16])
    return sine, cosine


def square_root(value: int, guess: int) -> int:
    """Newton's method from a positive guess, to within one unit."""
    while value > 0:
        step = (value // guess - guess) >> 1
        guess += step
        if step * step <= guess:
            return guess
    return 0


def polar(x: int, y: int) -> tuple[int, int]:
    """A vector's angle, within about plus or minus pi, and its length."""
    if not (x or y):
        return 0, 0
    steep = abs(y) > abs(x)
    slope = (x << 14) // y if steep else (y << 14) // x
    rough = (slope << 14) // (16384 + (slope * slope >> 14) * 9 // 32) << 34  # within 0.005
    if steep:
        angle = (PI if y > 0 else -PI) // 2 - rough
    else:
        angle = rough if x > 0 else rough + (PI if y >= 0 else -PI)
    sine, cosine = sin_cos(angle)
    along = x * cosine + y * sine
    tangent = (y * cosine - x * sine << BITS) // along
    square = tangent * tangent >> BITS
    secant = ONE + (square >> 1) - (square * square >> 51)
    return angle + tangent - (tangent * square >> BITS) // 3, along * secant >> 96
