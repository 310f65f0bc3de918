"""The GPS and QZSS legacy navigation message (IS-GPS-200, 20.3.3)."""

from struct import unpack_from

import tinyrtk.ephemeris as term
from tinyrtk.compat import const
from tinyrtk.ephemeris import LNAV
from tinyrtk.protocols.bits import crc24
from tinyrtk.protocols.navigation import ACCURACY, END, HEALTH, ISSUE, SENT, SKIPPED, WEEK
from tinyrtk.protocols.pages import PageStore, pack_words
from tinyrtk.signals import GPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_DATA_BITS = b"\x0a" + b"\x06\x18" * 10  # of each 30-bit word
_PREAMBLE = const(0x8B)
_IONOSPHERE_PAGE = const(56)

# Subframes 1 to 3 without parity, 30 bytes each.
# fmt: off
_LAYOUT = bytes([
    SKIPPED, 24, SENT, 17, SKIPPED, 7, WEEK, 10, SKIPPED, 2, ACCURACY, 4, HEALTH, 6, SKIPPED, 90,
    term.GROUP_DELAY, 8, SKIPPED, 8, term.TOC, 16, term.AF2, 8, term.AF1, 16, term.AF0, 22,
    SKIPPED, 2,
    SKIPPED, 48, ISSUE, 8, term.CRS, 16, term.DELTA_N, 16, term.M0, 32, term.CUC, 16,
    term.ECCENTRICITY, 32, term.CUS, 16, term.SQRT_A, 32, term.TOE, 16, SKIPPED, 8,
    SKIPPED, 48, term.CIC, 16, term.OMEGA0, 32, term.CIS, 16, term.I0, 32, term.CRC, 16,
    term.PERIGEE, 32, term.OMEGA_DOT, 24, SKIPPED, 8, term.I_DOT, 14, END,
])
# fmt: on


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self._store = PageStore(stream, 3, 30)

    def add_words(
        self, satellite: int, frame: bytearray, at: int, spans: bytes = _DATA_BITS
    ) -> bool:
        """Take a subframe as ten 32-bit words; False if it is not LNAV."""
        store = self._store
        page = store.page
        pack_words(frame, at, spans, page)
        if page[0] != _PREAMBLE:  # older firmware does not say that a subframe is CNAV
            return False
        subframe = page[5] >> 2 & 7
        if 1 <= subframe <= 3:
            start = store.add(satellite, subframe - 1)
            if start >= 0 and self.add_subframes(satellite, store.data, start):
                store.release(start)
        elif subframe == 4 and page[6] & 63 == _IONOSPHERE_PAGE and satellite >> 6 == GPS:
            self._ionosphere_and_utc(page)
        return True

    def add_subframes(self, satellite: int, data: bytearray, start: int) -> bool:
        """Take subframes 1 to 3 without parity; False if they are of different issues."""
        if not data[start + 21] == data[start + 36] == data[start + 87]:
            return False
        checksum = 0
        for first in (start + 6, start + 36, start + 66):  # past the words that tell the time
            checksum ^= crc24(data, first, first + 23)
        navigation = self._store.navigation
        if navigation.is_wanted(satellite, LNAV, checksum):
            navigation.read(satellite, LNAV, data, 8 * start, _LAYOUT)
        return True

    def _ionosphere_and_utc(self, page: bytearray) -> None:
        calendar = self._stream.calendar
        # The present count is left standing for a while after the announced one has begun.
        weeks_since = (calendar.week - page[25] + 128 & 255) - 128
        has_begun = weeks_since * 7 + calendar.second // 86_400 >= page[26]
        is_step = calendar.week >= 0 and has_begun and abs(page[27] - page[24]) == 1
        calendar.set_leap_seconds(page[27 if is_step else 24])
        self._stream.sink.on_ionosphere(unpack_from("8b", page, 7))
