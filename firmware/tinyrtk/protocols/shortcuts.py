"""CPython's forms of the decoders' loops in machine words, which they replace by name.

Long integers and the standard library are fast there, and a loop over bytes is not. Each function
also states plainly what its namesake computes.
"""

import re
from itertools import accumulate
from struct import unpack_from

from tinyrtk.signals import LIGHT_M_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Longs


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]
_ENDS_TEXT = re.compile(rb"[$*]|[^ -~]")
_LIGHT_UM_MS = LIGHT_M_S * 1000


def crc24(data: bytearray, start: int, end: int) -> int:
    crc, table = 0, _CRC_TABLE
    for byte in data[start:end]:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc


def fletcher(data: bytearray, start: int, end: int) -> int:
    part = data[start:end]
    return (sum(part) & 255) << 8 | sum(accumulate(part)) & 255


def scan_sentence(data: "bytes | bytearray", start: int, end: int) -> int:
    checksum, stop = 0, _ENDS_TEXT.search(data, start, end)
    end = stop.start() if stop else end
    for byte in data[start:end]:
        checksum ^= byte
    return end << 8 | checksum


def unsigned(data: bytearray, position: int, width: int) -> int:
    end = position + width
    whole_bytes = int.from_bytes(data[position >> 3 : end + 7 >> 3], "big")
    return whole_bytes >> (-end & 7) & (1 << width) - 1


def pack_words(data: bytearray, start: int, spans: bytes, out: bytearray) -> int:
    value = length = 0
    for index, word in enumerate(unpack_from("<%dI" % spans[0], data, start)):
        lowest, width = spans[2 * index + 1], spans[2 * index + 2]
        value = value << width | word >> lowest & (1 << width) - 1
        length += width
    size = length + 7 >> 3
    out[:size] = (value << (-length & 7)).to_bytes(size, "big")
    return length


def store_product(
    out: "Longs", index: int, data: bytearray, at: int, factors: "Longs", factor: int, shift: int
) -> None:
    mantissa = unpack_from("<Q", data, at)[0] & (1 << 52) - 1 | 1 << 52
    size = mantissa * factors[factor] >> 52 + shift
    out[index] = -size if data[at + 7] & 128 else size


def store_range(out: "Longs", index: int, rough: int, fine: int) -> None:
    out[index] = (rough * _LIGHT_UM_MS >> 10) + (fine * _LIGHT_UM_MS >> 31)
