"""The functions of `bits_plain` as machine code. Callers check bounds; viper does not."""

from array import array

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr8: Any = None
    ptr32: Any = None

# CRC-24Q of each half byte: a sixteenth of the usual table, at two steps a byte.
# fmt: off
_CRC_TABLE = array("i", (
    0x000000, 0x864CFB, 0x8AD50D, 0x0C99F6, 0x93E6E1, 0x15AA1A, 0x1933EC, 0x9F7F17,
    0xA18139, 0x27CDC2, 0x2B5434, 0xAD18CF, 0x3267D8, 0xB42B23, 0xB8B2D5, 0x3EFE2E,
))
# fmt: on


@micropython.viper
def crc24(data: ptr8, start: int, end: int) -> int:
    table = ptr32(_CRC_TABLE)
    crc = 0
    while start < end:
        crc ^= data[start] << 16
        crc = crc << 4 ^ table[crc >> 20 & 15]
        crc = crc << 4 ^ table[crc >> 20 & 15]
        start += 1
    return crc & 0xFFFFFF


@micropython.viper
def fletcher(data: ptr8, start: int, end: int) -> int:
    first = second = 0
    while start < end:
        first += data[start]
        second += first
        start += 1
    return (first & 255) << 8 | second & 255


@micropython.viper
def find_sync(data: ptr8, start: int, end: int) -> int:
    while start < end:
        byte = data[start]
        if byte == 0xB5 or byte == 0xD3 or byte == 0x24 or byte == 0xAA:
            break
        start += 1
    return start


@micropython.viper
def scan_sentence(data: ptr8, start: int, end: int) -> int:
    checksum = 0
    while start < end:
        byte = data[start]
        if byte < 32 or byte > 126 or byte == 0x24 or byte == 0x2A:
            break
        checksum ^= byte
        start += 1
    return start << 8 | checksum


@micropython.viper
def unsigned(data: ptr8, position: int, width: int) -> int:
    value = 0
    while width:
        room = 8 - (position & 7)
        take = room
        if take > width:
            take = width
        value = value << take | data[position >> 3] >> room - take & (1 << take) - 1
        position += take
        width -= take
    return value


@micropython.viper
def pack_words(data: ptr8, start: int, spans: ptr8, out: ptr8) -> int:
    position = byte = 0
    for word in range(spans[0]):
        lowest = spans[2 * word + 1]
        bit = lowest + spans[2 * word + 2]
        while bit > lowest:
            bit -= 1
            byte = byte << 1 | data[start + (bit >> 3)] >> (bit & 7) & 1
            out[position >> 3] = byte << 7 - (position & 7)
            position += 1
        start += 4
    return position
