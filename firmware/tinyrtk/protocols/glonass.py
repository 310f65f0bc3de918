"""GLONASS's ephemerides: from its navigation strings, RTCM 1020 and NovAtel's GLOEPHEMERIS."""

from struct import unpack_from

from tinyrtk.compat import const
from tinyrtk.ephemeris import (
    ACCELERATION,
    AF0,
    AF1,
    CHANNEL,
    FIELDS,
    GLONASS_NAV,
    GROUP_DELAY,
    POSITION,
    TOC,
    TOE,
    VELOCITY,
)
from tinyrtk.geometry.glonass_orbit import is_plausible
from tinyrtk.geometry.gps_time import leap_seconds
from tinyrtk.protocols.bits import crc24, unsigned
from tinyrtk.protocols.doubles import take_double
from tinyrtk.signals import GLONASS, GLONASS_ORIGIN, WEEK_S, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

MOSCOW_S = const(10_800)  # GLONASS time is this far ahead of UTC, and has its leap seconds
DAY_S = const(86_400)
_INTERVAL_S = const(900)  # the unit of the reference time tb
_CYCLE_DAYS = const(1_461)  # the day number NT counts from 1 January of a leap year
_FIRST_CYCLE_DAY = const(5_839)  # 1996-01-01, in days of GPS time
_STRING_BYTES = const(11)
_FRAME_S = const(30)

# The bit at which each field starts, in strings 1 to 4 of 88 bits each and in a 1020's frame:
# x, y, z, their rates, their accelerations, tau, gamma, delta tau; then tb, NT, Bn and ln.
_IN_STRINGS = (50, 138, 226, 21, 109, 197, 45, 133, 221, 269, 182, 291, 97, 323, 93, 196)
_IN_RTCM = (96, 152, 208, 72, 128, 184, 123, 179, 235, 255, 241, 277, 65, 292, 63, 254)
_WIDTHS = (27, 27, 27, 24, 24, 24, 5, 5, 5, 22, 11, 5)
_SLOT_BIT = const(334)
# The same twelve in GLOEPHEMERIS: the offset of each double, and the power of two of its unit.
_IN_NOVATEL = (28, 36, 44, 52, 60, 68, 76, 84, 92, 100, 116, 108)
_POWERS = (11, 11, 11, 20, 20, 20, 30, 30, 30, 30, 40, 30)
_NOVATEL_UNHEALTHY = const(4)


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self.seen_leap_s = 0  # where the stream's own time tags have shown the leap seconds
        self._stream = stream
        self._navigation = stream.part("navigation")
        self._string = bytearray(_STRING_BYTES)
        # By satellite: the frame's number, the second of its first string, and its strings.
        self._partial: dict[int, tuple[bytearray, int, bytearray]] = {}

    def leap_s(self) -> int:
        """GPS time less UTC; 0 while nothing tells it."""
        calendar = self._stream.calendar
        known_s = self.seen_leap_s or calendar.leap_seconds
        return known_s or leap_seconds(calendar.time_ns or 0)

    def add_words(self, satellite: int, frame: bytearray, at: int) -> bool:
        """Take a string from RXM-SFRBX. Nothing but their order ties the four together."""
        string, second = self._string, self._stream.calendar.second
        string[:] = bytes([frame[at + (index ^ 3)] for index in range(_STRING_BYTES)])
        number, frame_number = string[0] >> 3, frame[at + 12 : at + 16]
        held = (frame_number, second, bytearray())
        if number != 1:
            held = self._partial.pop(satellite, held)
        strings, count = held[2], len(held[2]) // _STRING_BYTES
        if held[0] != frame_number or abs(second - held[1]) >= _FRAME_S - 5:
            return True
        if number == count + 1:
            strings.extend(string)
        elif number != count:  # each string comes on both bands
            return True
        if number < 4:
            self._partial[satellite] = held
        elif unsigned(strings, _SLOT_BIT, 5) in (0, satellite - GLONASS_ORIGIN):
            # The time of sending, and so the first string's check bits, differ between repeats.
            checksum = crc24(strings, 3, 9) ^ crc24(strings, _STRING_BYTES, 4 * _STRING_BYTES)
            if self._is_wanted(satellite, checksum):
                if all(_is_sound(strings, 88 * index) for index in range(4)):
                    self._read(satellite, frame[at - 5] - 7, strings, 0, _IN_STRINGS)
                else:
                    self._navigation.reject(satellite, GLONASS_NAV)
        return True

    def add_rtcm(self, frame: bytearray, start: int, length: int) -> bool:
        """False if the frame is too short."""
        if length < 51:
            return False
        at = 8 * start
        satellite = satellite_number(GLONASS, unsigned(frame, at + 36, 6))
        checksum = crc24(frame, start + 8, start + 38) ^ unsigned(frame, at + 63, 1)
        if not satellite:
            self._stream.counters.unsupported += 1
        elif self._is_wanted(satellite, checksum):
            self._read(satellite, unsigned(frame, at + 42, 5) - 7, frame, at, _IN_RTCM)
        return True

    def add_novatel(self, frame: bytearray, at: int, size: int) -> bool:
        """False if the log is impossible."""
        if size < 144:
            return False
        slot, channel, _, week, time_ms = unpack_from("<4HI", frame, at)
        satellite = satellite_number(GLONASS, slot - 37)
        if satellite and self._navigation.is_wanted(
            satellite, GLONASS_NAV, crc24(frame, at, at + 124)
        ):
            interval, health = unpack_from("<II", frame, at + 20)
            terms = []
            for index, offset in enumerate(_IN_NOVATEL):
                factor = (1 << 40 + _POWERS[index]) // (1_000 if index < 9 else 1)
                terms.append(take_double(frame, at + offset, factor, 32, -60, 26) + 128 >> 8)
            toe_s = week * WEEK_S + (time_ms + 500) // 1_000
            is_healthy = health < _NOVATEL_UNHEALTHY
            self._publish(satellite, channel - 7, terms, toe_s, interval & 127, is_healthy)
        return satellite != 0

    def _is_wanted(self, satellite: int, checksum: int) -> bool:
        """The message does not tell the year, so it is of no use before the week is known."""
        is_dated = self._stream.calendar.week >= 0
        return is_dated and self._navigation.is_wanted(satellite, GLONASS_NAV, checksum)

    def _read(
        self, satellite: int, channel: int, data: bytearray, at: int, starts: "tuple[int, ...]"
    ) -> None:
        terms = []
        for start, width in zip(starts, _WIDTHS):  # a sign, and then the size
            size = unsigned(data, at + start + 1, width - 1)
            terms.append(-size if unsigned(data, at + start, 1) else size)
        interval, day = unsigned(data, at + starts[12], 7), unsigned(data, at + starts[13], 11)
        is_faulty = unsigned(data, at + starts[14], 1) or unsigned(data, at + starts[15], 1)
        toe_s = self._gps_time_s(interval * _INTERVAL_S, day)
        self._publish(satellite, channel, terms, toe_s, interval, not is_faulty)

    def _gps_time_s(self, second: int, day: int) -> int:
        """From a second of the Moscow day, and the number of the day of sending if there is one."""
        calendar, lead_s = self._stream.calendar, MOSCOW_S - self.leap_s()
        now_s = calendar.week * WEEK_S + calendar.second + lead_s
        ahead_s = (second - now_s + DAY_S // 2) % DAY_S - DAY_S // 2
        if 0 < day <= _CYCLE_DAYS:  # receivers also send ephemerides that are days old
            cycle_s = _CYCLE_DAYS * DAY_S
            dated_s = (_FIRST_CYCLE_DAY + day - 1) * DAY_S + second
            dated_s = (dated_s - now_s + cycle_s // 2) % cycle_s - cycle_s // 2
            is_midnight = not 2 * _INTERVAL_S < second < DAY_S - 2 * _INTERVAL_S
            if not (is_midnight and abs(dated_s - ahead_s) == DAY_S):
                ahead_s = dated_s
        return now_s + ahead_s - lead_s

    def _publish(
        self,
        satellite: int,
        channel: int,
        terms: "list[int]",
        toe_s: int,
        interval: int,
        is_healthy: bool,
    ) -> None:
        ephemeris = self._navigation.ephemeris
        values = ephemeris.values
        for index in range(FIELDS):
            values[index] = 0
        terms = [max(-1 << 30, min(term, 1 << 30)) for term in terms]
        for axis in range(3):
            values[POSITION + axis], values[VELOCITY + axis] = terms[axis], terms[3 + axis]
            values[ACCELERATION + axis] = terms[6 + axis]
        values[TOE] = values[TOC] = toe_s
        values[AF0], values[AF1] = -terms[9] << 4, terms[10] << 10
        values[GROUP_DELAY] = terms[11] * 244_140_625 + (1 << 17) >> 18  # from 2^-30 s
        values[CHANNEL] = channel
        if interval * _INTERVAL_S > DAY_S or not is_plausible(values):
            self._navigation.reject(satellite, GLONASS_NAV)
            return
        ephemeris.satellite, ephemeris.message = satellite, GLONASS_NAV
        ephemeris.issue, ephemeris.healthy = interval, is_healthy
        self._stream.sink.on_ephemeris(ephemeris)


def _is_sound(strings: bytearray, at: int) -> bool:
    """A string's last eight bits are a Hamming code of the 77 before them (ICD 5.1, 4.7)."""
    syndrome, place, ones = unsigned(strings, at + 78, 7), 2, 0
    for bit in range(84, -1, -1):
        value = unsigned(strings, at + bit, 1)
        ones += value
        if bit < 77:
            place += 1 if place & place + 1 else 2  # powers of two are the check bits' places
            syndrome ^= place * value
    return not (syndrome or ones & 1)
