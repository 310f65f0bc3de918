"""The BeiDou D1 navigation message, which all but the geostationary satellites send."""

from tinyrtk.compat import const
from tinyrtk.ephemeris import BEIDOU_NAV
from tinyrtk.protocols.bits import crc24, pack_words, unsigned
from tinyrtk.protocols.pages import PageStore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_DATA_BITS = b"\x0a\x04\x1a" + b"\x08\x16" * 9  # of each 30-bit word
_PREAMBLE = const(0x712)

# Subframes 1 to 3 without parity, 28 bytes each (BDS-SIS-ICD-B1I, 5.2.3).
# fmt: off
_LAYOUT = (
    "", 18, "sent", 20, "health", 1, "", 5, "accuracy", 4, "week", 13, "toc", 17,
    "delay", -10, "delay2", -10, "", 64, "af2", -11, "af0", -24, "af1", -22, "issue", 5,
    "", 38, "delta_n", -16, "cuc", -18, "m0", -32, "e", 32, "cus", -18, "crc", -18, "crs", -18,
    "sqrt_a", 32, "", 2,
    "", 53, "i0", -32, "cic", -18, "omega_dot", -24, "cis", -18, "i_dot", -14, "omega0", -32,
    "perigee", -32,
)
# fmt: on


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._store = PageStore(stream, 3, 28)

    def add_words(self, satellite: int, frame: bytearray, at: int) -> bool:
        """Take a subframe as ten 32-bit words; False if it is not D1."""
        store = self._store
        pack_words(frame, at, _DATA_BITS, store.page)
        if unsigned(store.page, 0, 11) != _PREAMBLE:
            return False
        subframe = unsigned(store.page, 15, 3)
        start = store.add(satellite, subframe - 1) if 1 <= subframe <= 3 else -1
        if start >= 0 and _is_one_ephemeris(store.data, 8 * start):
            store.release(start)
            data = store.data
            checksum = unsigned(data, 8 * start + 38, 10)  # health to accuracy
            for first, end in ((6, 12), (21, 28), (33, 56), (61, 84)):  # no times, no ionosphere
                checksum ^= crc24(data, start + first, start + end)
            if store.navigation.is_wanted(satellite, BEIDOU_NAV, checksum):
                fields = store.navigation.read(data, 8 * start, _LAYOUT)
                fields["toe"] = fields["toc"]
                store.navigation.publish_fields(satellite, BEIDOU_NAV)
        return True


def _is_one_ephemeris(data: bytearray, at: int) -> bool:
    """D1 has no issue number: the subframes must be of one frame, with toe equal to toc."""
    first_s = unsigned(data, at + 18, 20)
    return (
        unsigned(data, at + 242, 20) == first_s + 6
        and unsigned(data, at + 466, 20) == first_s + 12
        and unsigned(data, at + 446, 2) << 15 | unsigned(data, at + 486, 15)
        == unsigned(data, at + 61, 17)
    )
