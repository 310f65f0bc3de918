"""The Galileo I/NAV message, on E1-B and E5b (Galileo OS SIS ICD, 4.3)."""

from tinyrtk.ephemeris import INAV
from tinyrtk.protocols.bits import crc24, pack_words, unsigned
from tinyrtk.protocols.pages import PageStore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

# Four words hold the even half of a page and four the odd half, each with padding.
_CHECKED_BITS = b"\x08\x00\x20\x00\x20\x00\x20\x0e\x12\x00\x20\x00\x20\x00\x20\x16\x0a"
_DATA_BITS = b"\x05\x00\x1e\x00\x20\x00\x20\x0e\x12\x0e\x10"

# Word types 1 to 5, 16 bytes each.
# fmt: off
_LAYOUT = (
    "", 6, "issue", 10, "toe", 14, "m0", -32, "e", 32, "sqrt_a", 32, "", 2,
    "", 16, "omega0", -32, "i0", -32, "perigee", -32, "i_dot", -14, "", 2,
    "", 16, "omega_dot", -24, "delta_n", -16, "cuc", -16, "cus", -16, "crc", -16, "crs", -16,
    "accuracy", 8,
    "", 22, "cic", -16, "cis", -16, "toc", 14, "af0", -31, "af1", -21, "af2", -6, "", 2,
    "", 47, "delay", -10, "delay2", -10, "health", 6, "week", 12, "sent", 20,
)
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
        word_type = frame[at + 3]
        if not 1 <= word_type <= 5:
            return True
        pack_words(frame, at, _CHECKED_BITS, self._checked)
        if crc24(self._checked, 0, 28):
            self._counters.invalid += 1
            return True
        store = self._store
        pack_words(frame, at, _DATA_BITS, store.page)
        start = store.add(satellite, word_type - 1)
        if start >= 0 and _is_one_ephemeris(satellite, store.data, 8 * start):
            store.release(start)
            checksum = crc24(store.data, start, start + 64)
            checksum ^= crc24(store.data, start + 69, start + 74)  # delays and health
            if store.navigation.is_wanted(satellite, INAV, checksum):
                store.navigation.read(store.data, 8 * start, _LAYOUT)
                store.navigation.publish_fields(satellite, INAV)
        return True


def _is_one_ephemeris(satellite: int, data: bytearray, at: int) -> bool:
    issue = unsigned(data, at + 6, 10)
    for word in (128, 256, 384):
        if unsigned(data, at + word + 6, 10) != issue:
            return False
    return unsigned(data, at + 400, 6) == satellite & 63
