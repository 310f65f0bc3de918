"""Turns a light time into micrometres, exactly, in parts that fit a machine word."""

from tinyrtk.compat import const, machine_words
from tinyrtk.protocols.bits import HAS_SHORTCUTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Longs

_LIGHT_UM_MS = const(299_792_458_000)
# Light goes so far in 2^-31 ms: whole micrometres, and 28 bits of fraction, which are all it has.
_FINE_UM = const(_LIGHT_UM_MS >> 31)
_FINE_FRACTION = const(_LIGHT_UM_MS >> 3 & 0xFFFFFFF)
# And in 2^-10 ms: micrometres as three digits of 12 bits, and 10 bits of fraction.
_ROUGH_HIGH = const(_LIGHT_UM_MS >> 34)
_ROUGH_MIDDLE = const(_LIGHT_UM_MS >> 22 & 0xFFF)
_ROUGH_LOW = const(_LIGHT_UM_MS >> 10 & 0xFFF)
_ROUGH_FRACTION = const(_LIGHT_UM_MS & 0x3FF)


@machine_words
def store_range(out: "Longs", index: int, rough: int, fine: int) -> None:
    """Store the sum of two light times' lengths, each rounded down.

    `rough` counts 2^-10 ms, up to 2^18. `fine` counts 2^-31 ms, up to 2^23 either way.
    """
    low = 0
    for shift in range(0, 28, 7):
        low = low + fine * (_FINE_FRACTION >> shift & 127) >> 7
    low += fine * _FINE_UM + rough * _ROUGH_LOW + (rough * _ROUGH_FRACTION >> 10)
    middle = rough * _ROUGH_MIDDLE + (low >> 12)
    out[index] = rough * _ROUGH_HIGH + (middle >> 12) << 24 | ((middle & 0xFFF) << 12 | low & 0xFFF)


if HAS_SHORTCUTS:
    from tinyrtk.protocols.shortcuts import store_range  # noqa
