"""Scales a double to an integer, exactly, in parts that fit a machine word."""

from tinyrtk.compat import const, machine_words
from tinyrtk.protocols.bits import HAS_SHORTCUTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Longs

_HALF_BITS = const(26)  # so that a half of the factor times four bits of the double fits a word
_HALF_MASK = const((1 << _HALF_BITS) - 1)


@machine_words
def store_product(
    out: "Longs", index: int, data: bytearray, at: int, factors: "Longs", factor: int, shift: int
) -> None:
    """Store a double's signed mantissa times `factors[factor]` over 2^`shift`, rounded to zero.

    The mantissa is from 1 up to 2. The factor is below 2^52, and the shift from 0 to 57.
    """
    upper, lower = factors[factor] >> _HALF_BITS, factors[factor] & _HALF_MASK
    high = low = 0
    for digit_at in range(2 * at, 2 * at + 13):  # the fraction's hexadecimal digits, lowest first
        digit = data[digit_at >> 1] >> ((digit_at & 1) << 2) & 15
        high += digit * upper
        low = (low + digit * lower >> 4) + ((high & 15) << _HALF_BITS - 4)
        high >>= 4
    low += lower
    high += upper + (low >> _HALF_BITS)
    low &= _HALF_MASK
    if shift > _HALF_BITS:
        low, high = high >> shift - _HALF_BITS, 0
    else:
        low = low >> shift | high << _HALF_BITS - shift & _HALF_MASK
        high >>= shift
    if data[at + 7] & 128:
        low, high = -low, -high
    out[index] = high + (low >> _HALF_BITS) << _HALF_BITS | low & _HALF_MASK


if HAS_SHORTCUTS:
    from tinyrtk.protocols.shortcuts import store_product  # noqa
