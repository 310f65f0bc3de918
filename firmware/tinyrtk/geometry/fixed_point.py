"""Trigonometry and square roots on integers, which give the same result on every runtime.

Sines, cosines and angles (in radians or turns) are scaled by `ONE`. The rough functions allocate
nothing: they count 2^16 to a turn, and scale cosines by 2^14.
"""

from array import array

from tinyrtk.compat import const, machine_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

BITS = const(48)
ONE = 1 << BITS
PI = 884_279_719_003_555  # = pi * 2**48
ROUGH_UNIT = PI >> 15
_STEP_MASK = (1 << 40) - 1  # a step is a 256th of a turn
_HALF_STEP = 1 << 39
_SMALL_ONE = 1 << 43  # at this scale, a cosine within a step is one less a small integer


def _sine_table() -> "array[int]":
    """The middles of a quarter turn's steps, from sin(a + h) = 2 cos h sin a - sin(a - h)."""
    table = array("q", bytearray(8 * 64))
    # These are scaled by 2^60, so that no error builds up.
    step_cosine = 1_152_574_266_204_915_294  # = cos(2 * pi / 256) * 2**60
    sine = 14_148_120_384_212_745  # = sin(2 * pi / 512) * 2**60
    previous = -sine
    for index in range(64):
        table[index] = sine >> 12
        previous, sine = sine, (step_cosine * sine >> 59) - previous
    return table


_SINES = _sine_table()
del _sine_table


@machine_words
def scaled(first: int, second: int) -> int:
    """first * second >> 30 with no long integer, for factors within plus or minus 2^30."""
    high, low, fine = second >> 15, second & 0x7FFF, first & 0x7FFF
    first >>= 15
    return first * high + (first * low + fine * high + (fine * low >> 15) >> 15)


def split(lengths_um: "Sequence[int]", most: int) -> list[int]:
    """Each as two small integers: so many 2^16 um, up to plus or minus `most`, and the rest."""
    parts = [0] * (2 * len(lengths_um))
    for index, length_um in enumerate(lengths_um):
        upper = length_um >> 16
        parts[2 * index] = most if upper > most else -most if upper < -most else upper
        parts[2 * index + 1] = length_um & 0xFFFF
    return parts


def rotate(x: int, y: int, sine: int, cosine: int) -> tuple[int, int]:
    """Turn a vector anticlockwise."""
    return (x * cosine - y * sine) >> BITS, (x * sine + y * cosine) >> BITS


def turn_sin_cos(turns: int) -> tuple[int, int]:
    """Good to 3e-13, which is 8 micrometres on an orbit."""
    step = turns >> 40 & 255
    rest = ((turns & _STEP_MASK) - _HALF_STEP) * PI >> 52  # in 2^-43 radians
    half_square = rest * rest >> 44
    fourth = (half_square >> 15) ** 2 >> 11
    cosine = _SMALL_ONE - (half_square - fourth // 24)
    sine = rest - (rest * ((half_square - fourth // 40) // 3) >> 43)
    index = 63 - (step & 63) if step & 64 else step & 63
    step_sine = -_SINES[index] if step & 128 else _SINES[index]
    step_cosine = -_SINES[63 - index] if step + 64 & 128 else _SINES[63 - index]
    return (
        cosine * step_sine + sine * step_cosine >> 43,
        cosine * step_cosine - sine * step_sine >> 43,
    )


def sin_cos(angle: int) -> tuple[int, int]:
    """Of radians."""
    return turn_sin_cos((angle << BITS - 1) // PI)


def square_root(value: int, guess: int) -> int:
    """Newton's method from a positive guess, to within one unit."""
    while value > 0:
        step = (value // guess - guess) >> 1
        guess += step
        if step * step <= guess:
            return guess
    return 0


def rough_cosine(angle: int) -> int:
    """Good to 0.0003: Taylor's series on a quarter turn, adjusted to spread the error."""
    rest = (angle + 16_384 & 32_767) - 16_384
    square = rest * rest >> 14
    size = 16_384 - (square * (20_209 - (square * (4_138 - (square * 313 >> 14)) >> 14)) >> 14)
    return -size if angle + 16_384 & 32_768 else size


def rough_turn(x: int, y: int, angle: int) -> tuple[int, int]:
    """Turn a vector of under 2^15 anticlockwise."""
    sine, cosine = rough_cosine(angle - 16_384), rough_cosine(angle)
    return x * cosine - y * sine >> 14, x * sine + y * cosine >> 14


def rough_angle(x: int, y: int) -> int:
    """A vector's angle from the x axis, good to 0.05 degrees.

    The arctangent of a slope s up to 1 is fitted as 0.9954 s - 0.2887 s^3 + 0.0793 s^5 radians.
    """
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
    angle = rough_angle(x, y)
    sine, cosine = turn_sin_cos(angle << 32)
    angle = angle * PI >> 15
    along = x * cosine + y * sine
    tangent = (y * cosine - x * sine << BITS) // along
    square = tangent * tangent >> BITS
    return angle + tangent - (tangent * square >> BITS) // 3, along + (along * square >> 49) >> BITS
