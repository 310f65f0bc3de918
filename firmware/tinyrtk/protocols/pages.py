"""Holds the pages of ephemerides that are still arriving, in a fixed number of slots."""

from array import array

from tinyrtk.compat import const, machine_words
from tinyrtk.protocols.bits import HAS_SHORTCUTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_SLOTS = const(12)
# A set is given up after five repeats of the message or, as a log with no observations tells
# no time, after very many pages have looked for a slot.
_LONGEST_WAIT_S = const(150)
_LONGEST_WAIT_PAGES = const(1000)


class PageStore:
    """A decoder unpacks into `page`, and finds a satellite's whole set in `data`."""

    def __init__(self, stream: "StreamDecoder", pages: int, page_size: int) -> None:
        self.navigation = stream.part("navigation")
        self.page = bytearray(page_size)
        self.data = bytearray(_SLOTS * pages * page_size)
        self._calendar = stream.calendar
        self._pages = pages
        self._satellites = bytearray(_SLOTS)
        self._held = bytearray(_SLOTS)  # a bit for each page
        self._claimed_s = array("i", bytearray(4 * _SLOTS))
        self._waited = array("H", bytearray(2 * _SLOTS))  # pages that found this slot taken

    def add(self, satellite: int, number: int) -> int:
        """Keep `page` as the page of that number, from 0; the set's offset if whole, else -1."""
        slot = self._slot(satellite)
        if slot < 0:
            return -1
        size = len(self.page)
        self._held[slot] |= 1 << number
        number += slot * self._pages
        self.data[number * size : (number + 1) * size] = self.page
        return slot * self._pages * size if self._held[slot] == (1 << self._pages) - 1 else -1

    def release(self, start: int) -> None:
        """Free the slot of a set that has been used."""
        self._satellites[start // (self._pages * len(self.page))] = 0

    def _slot(self, satellite: int) -> int:
        for slot in range(_SLOTS):
            if self._satellites[slot] == satellite:
                if not self._is_stale(slot):
                    return slot
                self._satellites[slot] = 0
        slot = self._free_slot(satellite)
        if slot >= 0:
            self._satellites[slot] = satellite
            self._claimed_s[slot] = self._calendar.second
            self._held[slot] = self._waited[slot] = 0
        return slot

    def _is_stale(self, slot: int) -> bool:
        age_s = self._calendar.second - self._claimed_s[slot]
        return not -_LONGEST_WAIT_S <= age_s <= _LONGEST_WAIT_S

    def _free_slot(self, satellite: int) -> int:
        for slot in range(_SLOTS):
            if not self._satellites[slot] or self._is_stale(slot):
                return slot
            if self._waited[slot] == _LONGEST_WAIT_PAGES:
                return slot
            self._waited[slot] += 1
        if self.navigation.is_due(satellite):
            # With more satellites than slots, those that were served lately give way.
            for slot in range(_SLOTS - 1, -1, -1):
                if not self.navigation.is_due(self._satellites[slot]):
                    return slot
        return -1


@machine_words
def pack_words(data: bytearray, start: int, spans: bytes, out: bytearray) -> int:
    """Join parts of little-endian 32-bit words into a bit string, padded with zeros to a byte.

    `spans` holds the number of words, then the lowest bit and the width of each one's part.
    A byte must follow the last word. Returns the number of bits.
    """
    length = held = 0
    for word in range(spans[0]):
        lowest = 8 * start + 32 * word + spans[2 * word + 1]
        bit = lowest + spans[2 * word + 2]
        while bit > lowest:
            width = min(8 - (length & 7), bit - lowest)
            bit -= width
            two_bytes = data[bit >> 3] | data[(bit >> 3) + 1] << 8
            held = (held << width | two_bytes >> (bit & 7) & (1 << width) - 1) & 255
            length += width
            out[length - 1 >> 3] = held << (-length & 7) & 255
    return length


if HAS_SHORTCUTS:
    from tinyrtk.protocols.shortcuts import pack_words  # noqa
