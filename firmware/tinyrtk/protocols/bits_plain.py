"""Checksums and bit fields in plain Python. `bits_viper` has the same functions."""

_STARTS_FRAME = bytes(byte in (0x24, 0xAA, 0xB5, 0xD3) for byte in range(256))


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc24(data: bytearray, start: int, end: int) -> int:
    """CRC-24Q, as in RTCM 3 and Galileo I/NAV; 0 over a message followed by its CRC."""
    crc, table = 0, _CRC_TABLE
    for byte in memoryview(data)[start:end]:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc


def fletcher(data: bytearray, start: int, end: int) -> int:
    """The UBX checksum, its first byte highest."""
    first = second = 0
    for byte in memoryview(data)[start:end]:
        first += byte
        second = second + first & 255
    return (first & 255) << 8 | second


def find_sync(data: bytearray, start: int, end: int) -> int:
    """The index of the first byte that could start a frame or a sentence, or `end`."""
    while start < end and not _STARTS_FRAME[data[start]]:
        start += 1
    return start


def scan_sentence(data: bytearray, start: int, end: int) -> int:
    """256 times the index at which NMEA text stops, plus the checksum of that text."""
    checksum = 0
    for byte in memoryview(data)[start:end]:
        if not 32 <= byte < 127 or byte == 0x24 or byte == 0x2A:
            break
        checksum ^= byte
        start += 1
    return start << 8 | checksum


def unsigned(data: bytearray, position: int, width: int) -> int:
    """A big-endian field of 1 to 30 bits that starts at a bit position."""
    end = position + width
    whole_bytes = int.from_bytes(data[position >> 3 : end + 7 >> 3], "big")
    return whole_bytes >> (-end & 7) & (1 << width) - 1


def pack_words(data: bytearray, start: int, spans: bytes, out: bytearray) -> int:
    """Join parts of little-endian 32-bit words into a bit string, padded with zeros to a byte.

    `spans` holds the number of words, then the lowest bit and the width of each one's part.
    Returns the number of bits.
    """
    value = length = 0
    for index in range(spans[0]):
        word = int.from_bytes(data[start + 4 * index : start + 4 * index + 4], "little")
        lowest, width = spans[2 * index + 1], spans[2 * index + 2]
        value = value << width | word >> lowest & (1 << width) - 1
        length += width
    size = length + 7 >> 3
    out[:size] = (value << (-length & 7)).to_bytes(size, "big")
    return length
