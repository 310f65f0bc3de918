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
        start = slot * self._pages * size
        self.data[start + number * size : start + (number + 1) * size] = self.page
        self._held[slot] |= 1 << number
        return start if self._held[slot] == (1 << self._pages) - 1 else -1

    def release(self, start: int) -> None:
        """Free the slot of a set that has been used."""
        self._satellites[start // (self._pages * len(self.page))] = 0

    def _slot(self, satellite: int) -> int:
        satellites, waited, now_s = self._satellites, self._waited, self._calendar.second
        for slot in range(_SLOTS):
            if satellites[slot] == satellite:
                if abs(now_s - self._claimed_s[slot]) <= _LONGEST_WAIT_S:
                    return slot
                satellites[slot] = 0
        free = -1
        for slot in range(_SLOTS):
            is_stale = abs(now_s - self._claimed_s[slot]) > _LONGEST_WAIT_S
            if not satellites[slot] or is_stale or waited[slot] == _LONGEST_WAIT_PAGES:
                free = slot
                break
            waited[slot] += 1
        if free < 0 and self.navigation.is_due(satellite):
            # With more satellites than slots, those that were served lately give way.
            for slot in range(_SLOTS):
                if not self.navigation.is_due(satellites[slot]):
                    free = slot
        if free >= 0:
            satellites[free], self._claimed_s[free] = satellite, now_s
            self._held[free] = waited[free] = 0
        return free


@machine_words
def pack_words(data: bytearray, start: int, spans: bytes, out: bytearray) -> int:
    """Join parts of little-endian 32-bit words into a bit string, padded with zeros to a byte.

    `spans` holds the number of words, then the lowest bit and the width of each one's part.
    Returns the number of bits.
    """
    length = held = 0
    for word in range(spans[0]):
        lowest = 8 * start + 32 * word + spans[2 * word + 1]
        bit = lowest + spans[2 * word + 2]
        while bit > lowest:
            width = min(min((bit - 1 & 7) + 1, 8 - (length & 7)), bit - lowest)
            bit -= width
            held = (held << width | data[bit >> 3] >> (bit & 7) & (1 << width) - 1) & 255
            length += width
            out[length - 1 >> 3] = held << (-length & 7) & 255
    return length


if HAS_SHORTCUTS:
    from tinyrtk.protocols.shortcuts import pack_words  # noqa
