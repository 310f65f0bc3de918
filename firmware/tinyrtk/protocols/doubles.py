"""A receiver's IEEE doubles as scaled integers. A 32-bit board would round them as floats."""

from struct import unpack_from

from tinyrtk.compat import const
from tinyrtk.signals import FREQUENCY_KHZ, LIGHT_M_S

# Wavelengths carry 32 bits of fraction, which keeps a whole range of phase to a micrometre.
WAVELENGTH_BITS = const(32)
WAVELENGTHS = tuple((LIGHT_M_S * 1000 << WAVELENGTH_BITS) // khz for khz in FREQUENCY_KHZ)

_BIAS = const(1023)


def take_double(buffer: bytearray, at: int, factor: int, shift: int, low: int, high: int) -> int:
    """A little-endian double times `factor`, over 2^`shift`, rounded towards zero.

    The result is 0 unless the double's size is from 2^`low` up to 2^`high`, which also leaves
    out NaN and infinity. The double is overwritten: unpacking its mantissa in place saves
    two large integers.
    """
    top, next_byte = buffer[at + 7], buffer[at + 6]
    exponent = ((top & 127) << 4 | next_byte >> 4) - _BIAS
    if not low <= exponent < high:
        return 0
    buffer[at + 6] = next_byte & 15 | 16
    buffer[at + 7] = 0
    size = unpack_from("<Q", buffer, at)[0] * factor >> shift + 52 - exponent
    return -size if top & 128 else size


def take_code_um(buffer: bytearray, at: int) -> int:
    """A pseudorange in metres, or 0 unless it is from 4,194 km to 134,217 km."""
    return 0 if buffer[at + 7] & 128 else take_double(buffer, at, 1_000_000, 0, 22, 27)


def take_phase_um(buffer: bytearray, at: int, band: int) -> int:
    """A phase in cycles, or 0 if it is zero or beyond 2^34."""
    return take_double(buffer, at, WAVELENGTHS[band], WAVELENGTH_BITS, -16, 34)
