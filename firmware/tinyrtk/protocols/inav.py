"""The Galileo I/NAV message, on E1-B and E5b (Galileo OS SIS ICD, 4.3)."""

import tinyrtk.ephemeris as term
from tinyrtk.ephemeris import INAV
from tinyrtk.protocols.bits import crc24, unsigned
from tinyrtk.protocols.navigation import ACCURACY, END, HEALTH, ISSUE, SENT, SKIPPED, WEEK
from tinyrtk.protocols.pages import PageStore, pack_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

# Four words hold the even half of a page and four the odd half, each with padding.
_CHECKED_BITS = b"\x08\x00\x20\x00\x20\x00\x20\x0e\x12\x00\x20\x00\x20\x00\x20\x16\x0a"
_DATA_BITS = b"\x05\x00\x1e\x00\x20\x00\x20\x0e\x12\x0e\x10"

# Word types 1 to 5, 16 bytes each.
# fmt: off
_LAYOUT = bytes([
    SKIPPED, 6, ISSUE, 10, term.TOE, 14, term.M0, 32, term.ECCENTRICITY, 32, term.SQRT_A, 32,
    SKIPPED, 2,
    SKIPPED, 16, term.OMEGA0, 32, term.I0, 32, term.PERIGEE, 32, term.I_DOT, 14, SKIPPED, 2,
    SKIPPED, 16, term.OMEGA_DOT, 24, term.DELTA_N, 16, term.CUC, 16, term.CUS, 16, term.CRC, 16,
    term.CRS, 16, ACCURACY, 8,
    SKIPPED, 22, term.CIC, 16, term.CIS, 16, term.TOC, 14, term.AF0, 31, term.AF1, 21, term.AF2, 6,
    SKIPPED, 2,
    SKIPPED, 47, term.GROUP_DELAY, 10, term.SECOND_GROUP_DELAY, 10, HEALTH, 6, WEEK, 12, SENT, 20,
    END,
])
# fmt: on


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._counters = stream.counters
        self._store = PageStore(stream, 5, 16)
        self._checked = bytearray(28)

    def add_words(self, satellite: int, frame: bytearray, at: int) -> bool:
        """Take a page as eight 32-bit words; False unless it is a nominal I/NAV page."""
        if frame[at + 3] >> 6 != 0 or frame[at + 19] >> 6 != 2:  # even then odd, and no alert
            return False
        if 1 <= frame[at + 3] <= 5:  # the word type
            pack_words(frame, at, _CHECKED_BITS, self._checked)
            if crc24(self._checked, 0, 28):
                self._counters.invalid += 1
                return True
            pack_words(frame, at, _DATA_BITS, self._store.page)
            start = self._store.add(satellite, frame[at + 3] - 1)
            if start >= 0 and _is_one_ephemeris(satellite, self._store.data, 8 * start):
                self._take(satellite, start)
        return True

    def _take(self, satellite: int, start: int) -> None:
        store = self._store
        store.release(start)
        checksum = crc24(store.data, start, start + 64)
        checksum ^= crc24(store.data, start + 69, start + 74)  # delays and health
        if store.navigation.is_wanted(satellite, INAV, checksum):
            store.navigation.read(satellite, INAV, store.data, 8 * start, _LAYOUT)


def _is_one_ephemeris(satellite: int, data: bytearray, at: int) -> bool:
    issue = unsigned(data, at + 6, 10)
    for word in (128, 256, 384):
        if unsigned(data, at + word + 6, 10) != issue:
            return False
    return unsigned(data, at + 400, 6) == satellite & 63
