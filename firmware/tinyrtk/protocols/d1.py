"""The BeiDou D1 navigation message, which all but the geostationary satellites send."""

import tinyrtk.ephemeris as term
from tinyrtk.compat import const
from tinyrtk.ephemeris import BEIDOU_NAV
from tinyrtk.protocols.bits import crc24, unsigned
from tinyrtk.protocols.navigation import ACCURACY, END, HEALTH, ISSUE, SENT, SKIPPED, WEEK
from tinyrtk.protocols.pages import PageStore, pack_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_DATA_BITS = b"\x0a\x04\x1a" + b"\x08\x16" * 9  # of each 30-bit word
_PREAMBLE = const(0x712)

# Subframes 1 to 3 without parity, 28 bytes each (BDS-SIS-ICD-B1I, 5.2.3).
# fmt: off
_LAYOUT = bytes([
    SKIPPED, 18, SENT, 20, HEALTH, 1, SKIPPED, 5, ACCURACY, 4, WEEK, 13, term.TOC, 17,
    term.GROUP_DELAY, 10, term.SECOND_GROUP_DELAY, 10, SKIPPED, 64, term.AF2, 11, term.AF0, 24,
    term.AF1, 22, ISSUE, 5,
    SKIPPED, 38, term.DELTA_N, 16, term.CUC, 18, term.M0, 32, term.ECCENTRICITY, 32, term.CUS, 18,
    term.CRC, 18, term.CRS, 18, term.SQRT_A, 32, SKIPPED, 2,
    SKIPPED, 53, term.I0, 32, term.CIC, 18, term.OMEGA_DOT, 24, term.CIS, 18, term.I_DOT, 14,
    term.OMEGA0, 32, term.PERIGEE, 32, END,
])
# fmt: on


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._store = PageStore(stream, 3, 28)

    def add_words(self, satellite: int, frame: bytearray, at: int) -> bool:
        """Take a subframe as ten 32-bit words; False if it is not D1."""
        page = self._store.page
        pack_words(frame, at, _DATA_BITS, page)
        if unsigned(page, 0, 11) != _PREAMBLE:
            return False
        subframe = unsigned(page, 15, 3)
        if 1 <= subframe <= 3:
            self._take(satellite, self._store.add(satellite, subframe - 1))
        return True

    def _take(self, satellite: int, start: int) -> None:
        store, data = self._store, self._store.data
        if start >= 0 and _is_one_ephemeris(data, 8 * start):
            store.release(start)
            checksum = unsigned(data, 8 * start + 38, 10)  # health to accuracy
            checksum ^= crc24(data, start + 6, start + 12)  # no times, and no ionosphere
            checksum ^= crc24(data, start + 21, start + 28) ^ crc24(data, start + 33, start + 56)
            checksum ^= crc24(data, start + 61, start + 84)
            if store.navigation.is_wanted(satellite, BEIDOU_NAV, checksum):
                store.navigation.read(satellite, BEIDOU_NAV, data, 8 * start, _LAYOUT)


def _is_one_ephemeris(data: bytearray, at: int) -> bool:
    """D1 has no issue number: the subframes must be of one frame, with toe equal to toc."""
    first_s = unsigned(data, at + 18, 20)
    return (
        unsigned(data, at + 242, 20) == first_s + 6
        and unsigned(data, at + 466, 20) == first_s + 12
        and unsigned(data, at + 446, 2) << 15 | unsigned(data, at + 486, 15)
        == unsigned(data, at + 61, 17)
    )
