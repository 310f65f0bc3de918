"""The GPS and QZSS legacy navigation message (IS-GPS-200, 20.3.3)."""

from struct import unpack_from

from tinyrtk.compat import const
from tinyrtk.ephemeris import LNAV
from tinyrtk.protocols.bits import crc24, pack_words
from tinyrtk.protocols.pages import PageStore
from tinyrtk.signals import GPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_DATA_BITS = b"\x0a" + b"\x06\x18" * 10  # of each 30-bit word
_PREAMBLE = const(0x8B)
_IONOSPHERE_PAGE = const(56)

# Subframes 1 to 3 without parity, 30 bytes each.
# fmt: off
_LAYOUT = (
    "", 24, "count", 17, "", 7, "week", 10, "", 2, "accuracy", 4, "health", 6, "", 90,
    "delay", -8, "", 8, "toc", 16, "af2", -8, "af1", -16, "af0", -22, "", 2,
    "", 48, "issue", 8, "crs", -16, "delta_n", -16, "m0", -32, "cuc", -16, "e", 32, "cus", -16,
    "sqrt_a", 32, "toe", 16, "", 8,
    "", 48, "cic", -16, "omega0", -32, "cis", -16, "i0", -32, "crc", -16, "perigee", -32,
    "omega_dot", -24, "", 8, "i_dot", -14,
)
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
            fields = navigation.read(data, 8 * start, _LAYOUT)
            fields["sent"] = 6 * fields["count"]
            navigation.publish_fields(satellite, LNAV)
        return True

    def _ionosphere_and_utc(self, page: bytearray) -> None:
        calendar = self._stream.calendar
        # The present count is left standing for a while after the announced one has begun.
        weeks_since = (calendar.week - page[25] + 128 & 255) - 128
        has_begun = weeks_since * 7 + calendar.second // 86_400 >= page[26]
        is_step = calendar.week >= 0 and has_begun and abs(page[27] - page[24]) == 1
        calendar.set_leap_seconds(page[27 if is_step else 24])
        self._stream.sink.on_ionosphere(unpack_from("8b", page, 7))
