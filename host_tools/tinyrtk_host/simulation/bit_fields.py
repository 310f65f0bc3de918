"""Big-endian bit strings, as navigation messages and RTCM use them."""

from collections.abc import Iterable, Mapping
from functools import cache


class Bits:
    def __init__(self) -> None:
        self.value = 0
        self.length = 0

    def add(self, value: int, width: int) -> "Bits":
        """Append the low bits of a value; a negative one goes in two's complement."""
        self.value = self.value << width | value & (1 << width) - 1
        self.length += width
        return self

    def add_each(self, values: Iterable[int], width: int) -> "Bits":
        mask = (1 << width) - 1
        for value in values:
            self.value = self.value << width | value & mask
            self.length += width
        return self

    def add_layout(self, layout: str, fields: Mapping[str, int]) -> "Bits":
        """Append words such as `week:10` (a field) and `1:2` (a constant)."""
        for source, width in _parse(layout):
            self.add(fields[source] if isinstance(source, str) else source, width)
        return self

    def part(self, start: int, width: int) -> int:
        return self.value >> self.length - start - width & (1 << width) - 1

    def to_bytes(self) -> bytes:
        """Padded with zeros at the end."""
        return (self.value << -self.length % 8).to_bytes((self.length + 7) // 8)


@cache
def _parse(layout: str) -> list[tuple[str | int, int]]:
    pairs = (word.split(":") for word in layout.split())
    return [(int(name) if name.isdigit() else name, int(width)) for name, width in pairs]


def remainder(value: int, polynomial: int) -> int:
    """Of a division of polynomials over GF(2)."""
    while (excess := value.bit_length() - polynomial.bit_length()) >= 0:
        value ^= polynomial << excess
    return value


_CRC_TABLE = [remainder(byte << 24, 0x1864CFB) for byte in range(256)]


def crc24q(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ _CRC_TABLE[crc >> 16 ^ byte]
    return crc
