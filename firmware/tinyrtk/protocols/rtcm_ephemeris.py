"""RTCM 3 ephemerides: 1019 GPS, 1042 BeiDou, 1044 QZSS, 1045 and 1046 Galileo."""

import tinyrtk.ephemeris as term
from tinyrtk.ephemeris import BEIDOU_NAV, FNAV, INAV, LNAV
from tinyrtk.protocols.bits import unsigned
from tinyrtk.protocols.navigation import ACCURACY, END, HEALTH, ISSUE, SKIPPED, WEEK
from tinyrtk.signals import BEIDOU, GALILEO, GPS, QZSS, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder


# fmt: off
def _orbit(harmonic: int, toe: int) -> list[int]:
    """The fields that all five share, but for two widths."""
    return [
        term.CRS, harmonic, term.DELTA_N, 16, term.M0, 32, term.CUC, harmonic,
        term.ECCENTRICITY, 32, term.CUS, harmonic, term.SQRT_A, 32, term.TOE, toe,
        term.CIC, harmonic, term.OMEGA0, 32, term.CIS, harmonic, term.I0, 32, term.CRC, harmonic,
        term.PERIGEE, 32, term.OMEGA_DOT, 24,
    ]


def _clock(toc: int, af2: int, af1: int, af0: int) -> list[int]:
    return [term.TOC, toc, term.AF2, af2, term.AF1, af1, term.AF0, af0]


def _layout(number: int) -> list[int]:
    """From the field after the satellite's number."""
    if number == 1019:
        return (
            [WEEK, 10, ACCURACY, 4, SKIPPED, 2, term.I_DOT, 14, ISSUE, 8] + _clock(16, 8, 16, 22)
            + [SKIPPED, 10] + _orbit(16, 16) + [term.GROUP_DELAY, 8, HEALTH, 6]
        )
    if number == 1044:
        return (
            _clock(16, 8, 16, 22) + [ISSUE, 8] + _orbit(16, 16)
            + [term.I_DOT, 14, SKIPPED, 2, WEEK, 10, ACCURACY, 4, HEALTH, 6, term.GROUP_DELAY, 8]
        )
    if number == 1042:
        return (
            [WEEK, 13, ACCURACY, 4, term.I_DOT, 14, ISSUE, 5] + _clock(17, 11, 22, 24)
            + [SKIPPED, 5] + _orbit(18, 17)
            + [term.GROUP_DELAY, 10, term.SECOND_GROUP_DELAY, 10, HEALTH, 1]
        )
    return (
        [WEEK, 12, ISSUE, 10, ACCURACY, 8, term.I_DOT, 14] + _clock(14, 6, 21, 31)
        + _orbit(16, 14) + [term.GROUP_DELAY, 10]
        + ([HEALTH, 3] if number == 1045 else [term.SECOND_GROUP_DELAY, 10, HEALTH, 6])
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
            layout = bytes(_layout(number) + [END])
            self._navigation.read(satellite, message, frame, 8 * start + 36 + prn_bits, layout)
        return True
