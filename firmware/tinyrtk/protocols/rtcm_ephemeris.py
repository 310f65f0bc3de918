"""RTCM 3 ephemerides: 1019 GPS, 1042 BeiDou, 1044 QZSS, 1045 and 1046 Galileo."""

from tinyrtk.ephemeris import BEIDOU_NAV, FNAV, INAV, LNAV
from tinyrtk.protocols.bits import unsigned
from tinyrtk.signals import BEIDOU, GALILEO, GPS, QZSS, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.navigation import Layout
    from tinyrtk.protocols.stream import StreamDecoder


# fmt: off
def _orbit(harmonic: int, toe: int) -> "Layout":
    """The fields that all five share, but for two widths."""
    return (
        "crs", -harmonic, "delta_n", -16, "m0", -32, "cuc", -harmonic, "e", 32, "cus", -harmonic,
        "sqrt_a", 32, "toe", toe, "cic", -harmonic, "omega0", -32, "cis", -harmonic, "i0", -32,
        "crc", -harmonic, "perigee", -32, "omega_dot", -24,
    )


def _clock(toc: int, af2: int, af1: int, af0: int) -> "Layout":
    return "toc", toc, "af2", af2, "af1", af1, "af0", af0


def _layout(number: int) -> "Layout":
    """From the field after the satellite's number."""
    if number == 1019:
        return (
            ("week", 10, "accuracy", 4, "", 2, "i_dot", -14, "issue", 8)
            + _clock(16, -8, -16, -22) + ("", 10) + _orbit(16, 16) + ("delay", -8, "health", 6)
        )
    if number == 1044:
        return (
            _clock(16, -8, -16, -22) + ("issue", 8) + _orbit(16, 16)
            + ("i_dot", -14, "", 2, "week", 10, "accuracy", 4, "health", 6, "delay", -8)
        )
    if number == 1042:
        return (
            ("week", 13, "accuracy", 4, "i_dot", -14, "issue", 5) + _clock(17, -11, -22, -24)
            + ("", 5) + _orbit(18, 17) + ("delay", -10, "delay2", -10, "health", 1)
        )
    return (
        ("week", 12, "issue", 10, "accuracy", 8, "i_dot", -14) + _clock(14, -6, -21, -31)
        + _orbit(16, 14) + ("delay", -10)
        + (("health", 3) if number == 1045 else ("delay2", -10, "health", 6))
    )
# fmt: on


# System, navigation message, width of the satellite's number, and least length of the frame.
_MESSAGES = {
    1019: (GPS, LNAV, 6, 67),
    1042: (BEIDOU, BEIDOU_NAV, 6, 70),
    1044: (QZSS, LNAV, 4, 67),
    1045: (GALILEO, FNAV, 6, 68),
    1046: (GALILEO, INAV, 6, 69),
}


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._counters = stream.counters
        self._navigation = stream.part("navigation")

    def decode(self, number: int, frame: bytearray, start: int, length: int) -> bool:
        """False if the frame is too short."""
        system, message, prn_bits, least_length = _MESSAGES[number]
        if length < least_length:
            return False
        satellite = satellite_number(system, unsigned(frame, 8 * start + 36, prn_bits))
        checksum = unsigned(frame, 8 * (start + length - 3), 24)
        if not satellite:
            self._counters.unsupported += 1
        elif self._navigation.is_wanted(satellite, message, checksum):
            self._navigation.read(frame, 8 * start + 36 + prn_bits, _layout(number))
            self._navigation.publish_fields(satellite, message)
        return True
