"""NovAtel's ephemeris and ionosphere logs, from doubles back to the integers that were sent."""

from struct import unpack_from

from tinyrtk.compat import const
from tinyrtk.ephemeris import (
    AF0,
    BEIDOU_NAV,
    ECCENTRICITY,
    FIELDS,
    FNAV,
    INAV,
    LNAV,
    SQRT_A,
    TOC,
    TOE,
)
from tinyrtk.protocols.bits import crc24
from tinyrtk.protocols.doubles import take_double
from tinyrtk.signals import BEIDOU, GALILEO, GPS, QZSS, WEEK_S, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_GPSEPHEM = const(7)
_IONUTC = const(8)
_RAWEPHEM = const(41)
_GALEPHEMERIS = const(1122)
_GALINAVEPHEMERIS = const(1309)
_GALFNAVEPHEMERIS = const(1310)
_QZSSRAWEPHEM = const(1331)
_QZSSEPHEMERIS = const(1336)
_BDSEPHEMERIS = const(1696)
# Each log's system and least size.
_LOGS = {
    _GPSEPHEM: (GPS, 204),
    _IONUTC: (GPS, 104),
    _RAWEPHEM: (GPS, 102),
    _GALEPHEMERIS: (GALILEO, 220),
    _GALINAVEPHEMERIS: (GALILEO, 184),
    _GALFNAVEPHEMERIS: (GALILEO, 172),
    _QZSSRAWEPHEM: (QZSS, 102),
    _QZSSEPHEMERIS: (QZSS, 204),
    _BDSEPHEMERIS: (BEIDOU, 196),
}

# One column for each of `Ephemeris.values` from AF0: where each log has it (0 for nowhere),
# the power of two that scales it, and how many bits its size may take.
# fmt: off
_GPS = bytes((
    180, 188, 196, 40, 64, 56, 144, 128, 72, 48, 152, 136, 80, 88, 112, 120, 96, 104, 172, 0))
_BEIDOU = bytes((
    44, 52, 60, 76, 84, 108, 116, 132, 92, 100, 124, 140, 148, 156, 180, 188, 164, 172, 20, 28))
_INAV = bytes((
    144, 152, 160, 48, 40, 24, 72, 56, 80, 32, 88, 64, 96, 104, 128, 136, 112, 120, 168, 176))
_FNAV = bytes((
    140, 148, 156, 44, 36, 20, 68, 52, 76, 28, 84, 60, 92, 100, 124, 132, 108, 116, 164, 0))
_OLD_INAV = bytes((
    180, 188, 196, 28, 52, 44, 132, 116, 60, 36, 140, 124, 68, 76, 100, 108, 84, 92, 204, 212))
_OLD_FNAV = bytes((
    152, 160, 168, 28, 52, 44, 132, 116, 60, 36, 140, 124, 68, 76, 100, 108, 84, 92, 204, 0))
_POWERS = bytes((
    34, 50, 66, 19, 33, 31, 31, 31, 31, 43, 43, 43, 31, 31, 31, 31, 6, 6, 0, 0))
_BITS = bytes((
    31, 25, 19, 45, 32, 32, 32, 32, 32, 16, 24, 14, 18, 18, 18, 18, 18, 18, 17, 17))
# fmt: on
_FIRST_ANGLE = const(5)
_LAST_ANGLE = const(11)
_FIRST_DELAY = const(18)
_ONE = 1 << 64
_OVER_PI = 5_871_781_006_564_002_453  # 2^64 / pi
_KLOBUCHAR_POWERS = (30, 27, 24, 24, -11, -14, -16, -16)
_FULL_WEEKS = const(8192)
_NO_URA_POWER = const(13)  # index 14 is 2^12 m


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self._navigation = stream.part("navigation")

    def decode(self, log: int, frame: bytearray, at: int, size: int, time_s: int) -> bool:
        """False if the log is impossible. `time_s` is the header's full time, or -1."""
        system, least_size = _LOGS[log]
        if size < least_size:
            return False
        body = frame[at : at + least_size]
        if log == _IONUTC:
            return self._ionosphere_and_utc(body)
        prn = unpack_from("<I", body)[0]
        satellite = satellite_number(system, prn - 192 if system == QZSS else prn)
        if not satellite:
            return False
        if log in (_RAWEPHEM, _QZSSRAWEPHEM):
            return self._stream.part("lnav").add_subframes(satellite, body, 12)
        if system == GALILEO:
            return time_s >= 0 and self._galileo(log, satellite, body, time_s)
        if system == BEIDOU:
            week, health, toc_s, issue, toe_s = (
                unpack_from("<I", body, offset)[0] for offset in (4, 16, 40, 68, 72)
            )
            header = (week, -1, toe_s, toc_s, issue, health, _ura(body, 8, _NO_URA_POWER))
            return self._publish(satellite, BEIDOU_NAV, body, _BEIDOU, header)
        health, issue, second_issue, week = unpack_from("<4I", body, 12)
        toe_s, toc_s = _take(body, 32, _ONE, 20), _take(body, 164, _ONE, 20)
        if toe_s is None or toc_s is None or issue != second_issue:
            return False
        body[4:12] = bytes(8)  # the time of sending, which differs between repeats
        accuracy = _ura(frame, at + 216, 2 * _NO_URA_POWER) if size >= 224 else 0  # a variance
        body[4] = accuracy
        header = (week, toe_s, toe_s, toc_s, issue, health, accuracy)  # the week is that of toe
        return self._publish(satellite, LNAV, body, _GPS, header)

    def _galileo(self, log: int, satellite: int, body: bytearray, time_s: int) -> bool:
        sent = (time_s // WEEK_S - 1024, time_s % WEEK_S)  # these logs have no week of their own
        if log != _GALEPHEMERIS:
            is_inav = log == _GALINAVEPHEMERIS
            issue, accuracy, _, toe_s, toc_s = unpack_from("<HBBII", body, 12 if is_inav else 8)
            health = body[4] | body[5] | (is_inav and body[8] | body[9])
            header = sent + (toe_s, toc_s, issue, health, accuracy)
            message, offsets = (INAV, _INAV) if is_inav else (FNAV, _FNAV)
            return self._publish(satellite, message, body, offsets, header)
        issue, toe_s = unpack_from("<II", body, 20)
        is_valid = True
        for message, offsets, was_received, health in (
            (FNAV, _OLD_FNAV, body[4], body[13] | body[16]),
            (INAV, _OLD_INAV, body[8], body[12] | body[14] | body[15] | body[17]),
        ):
            if was_received:
                toc_s = unpack_from("<I", body, offsets[0] - 4)[0]
                header = sent + (toe_s, toc_s, issue, health, body[18])
                is_valid &= self._publish(satellite, message, body[:], offsets, header)
        return is_valid

    def _publish(
        self, satellite: int, message: int, body: bytearray, offsets: bytes, header: tuple[int, ...]
    ) -> bool:
        navigation = self._navigation
        week, sent_s, toe_s, toc_s, issue, health, accuracy = header
        if not 0 <= week < _FULL_WEEKS or issue > 1023:
            return False
        if not navigation.is_wanted(satellite, message, crc24(body, 0, len(body))):
            return True
        values = navigation.ephemeris.values
        values[TOE], values[TOC] = toe_s, toc_s
        for column in range(FIELDS - AF0):
            value = _take_term(body, offsets[column], column, message == LNAV)
            if value is None or (value < 0 and AF0 + column in (SQRT_A, ECCENTRICITY)):
                navigation.reject(satellite, message)
                return True
            values[AF0 + column] = value
        navigation.publish(satellite, message, _FULL_WEEKS, (week, sent_s, issue, health, accuracy))
        return True

    def _ionosphere_and_utc(self, body: bytearray) -> bool:
        coefficients = []
        for index, power in enumerate(_KLOBUCHAR_POWERS):
            value = _take(body, 8 * index, 1 << 64 + power, 8)
            if value is None or not -128 <= value < 128:
                return False
            coefficients.append(value)
        self._stream.calendar.set_leap_seconds(unpack_from("<i", body, 96)[0])
        self._stream.sink.on_ionosphere(tuple(coefficients))
        return True


def _ura(data: bytearray, at: int, power: int) -> int:
    """The index that means no accuracy if a double is at least 2^power, and else 0."""
    return 15 if 1023 + power <= unpack_from("<H", data, at + 6)[0] >> 4 < 2048 else 0


def _take(body: bytearray, at: int, factor: int, bits: int) -> "int | None":
    """The whole number nearest to a double times `factor` / 2^64; None if it is too large."""
    value = take_double(body, at, factor, 56, -1022, 32) + 128 >> 8
    was_finite = not body[at + 7] & 127  # `take_double` clears this byte of what it accepts
    return value if was_finite and abs(value) <= 1 << bits else None


def _take_term(body: bytearray, at: int, column: int, has_whole_axis: bool) -> "int | None":
    if not at:
        return 0
    factor = _ONE
    if column >= _FIRST_DELAY:
        factor *= 1_000_000_000_000
    elif _FIRST_ANGLE <= column <= _LAST_ANGLE:
        factor = _OVER_PI
    elif AF0 + column == SQRT_A and has_whole_axis:
        square = _take(body, at, _ONE << 40, 66)
        return _square_root(square) + 1 >> 1 if square and square > 0 else None
    return _take(body, at, factor << _POWERS[column], _BITS[column])


def _square_root(square: int) -> int:
    """Rounded down, for up to 2^68."""
    root = 1 << 34
    while root * root > square:
        root = root + square // root >> 1
    return root
