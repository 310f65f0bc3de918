"""Checksums and bit fields: the loops that touch every byte. Callers check the bounds."""

import sys
from array import array

from tinyrtk.compat import machine_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words

    # A loop in machine words can hand this on, which it cannot do with a pointer.
    Buffer = bytearray

HAS_SHORTCUTS = sys.implementation.name == "cpython"

# CRC-24Q of each half byte: a sixteenth of the usual table, at two steps a byte.
# fmt: off
_CRC_TABLE = array("i", [
    0x000000, 0x864CFB, 0x8AD50D, 0x0C99F6, 0x93E6E1, 0x15AA1A, 0x1933EC, 0x9F7F17,
    0xA18139, 0x27CDC2, 0x2B5434, 0xAD18CF, 0x3267D8, 0xB42B23, 0xB8B2D5, 0x3EFE2E,
])
# fmt: on


@machine_words
def crc24(data: bytearray, start: int, end: int) -> int:
    """CRC-24Q, as in RTCM 3 and Galileo I/NAV; 0 over a message followed by its CRC."""
    table: Words = _CRC_TABLE
    crc = 0
    while start < end:
        crc ^= data[start] << 16
        crc = crc << 4 ^ table[crc >> 20]
        crc = (crc << 4 ^ table[crc >> 20 & 15]) & 0xFFFFFF
        start += 1
    return crc


@machine_words
def fletcher(data: bytearray, start: int, end: int) -> int:
    """The UBX checksum, its first byte highest."""
    first = second = 0
    while start < end:
        first += data[start]
        second = second + first & 255
        start += 1
    return (first & 255) << 8 | second


@machine_words
def find_sync(data: bytearray, start: int, end: int) -> int:
    """The index of the first byte that could start a frame or a sentence, or `end`."""
    while start < end:
        byte = data[start]
        if byte == 0xB5 or byte == 0xD3 or byte == 0x24 or byte == 0xAA:
            break
        start += 1
    return start


@machine_words
def scan_sentence(data: "bytes | bytearray", start: int, end: int) -> int:
    """256 times the index at which NMEA text stops, plus the checksum of that text."""
    checksum = 0
    for at in range(start, end):
        byte = data[at]
        if byte < 32 or byte > 126 or byte == 0x24 or byte == 0x2A:
            return at << 8 | checksum
        checksum ^= byte
    return end << 8 | checksum


@machine_words
def unsigned(data: bytearray, position: int, width: int) -> int:
    """A big-endian field of 1 to 30 bits that starts at a bit position."""
    value = data[position >> 3] & 255 >> (position & 7)
    width += (position & 7) - 8  # the bits that are still to come
    while width > 8:
        position += 8
        width -= 8
        value = value << 8 | data[position >> 3]
    if width > 0:
        return value << width | data[(position >> 3) + 1] >> 8 - width
    return value >> -width


if HAS_SHORTCUTS:
    from tinyrtk.protocols.shortcuts import crc24, fletcher, scan_sentence, unsigned  # noqa


def signed(data: bytearray, position: int, width: int) -> int:
    """As `unsigned`, in two's complement."""
    value = unsigned(data, position, width)
    return value - (value >> width - 1 << width)
