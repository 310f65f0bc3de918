"""Turns the fields of any system's navigation message into an `Ephemeris`, and spots repeats."""

from array import array

from tinyrtk.compat import const, machine_words
from tinyrtk.ephemeris import (
    AF0,
    ECCENTRICITY,
    FIELDS,
    FNAV,
    GLONASS_NAV,
    GROUP_DELAY,
    LNAV,
    SECOND_GROUP_DELAY,
    SQRT_A,
    TOC,
    TOE,
    Ephemeris,
)
from tinyrtk.protocols.bits import unsigned
from tinyrtk.protocols.calendar import nearest
from tinyrtk.signals import BEIDOU, QZSS, WEEK_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.compat import Longs
    from tinyrtk.protocols.bits import Buffer
    from tinyrtk.protocols.stream import StreamDecoder

# A layout gives each field's number and width in turn. The numbers are the indices of
# `Ephemeris.values`, followed by these.
WEEK = const(22)
SENT = const(23)
ISSUE = const(24)
HEALTH = const(25)
ACCURACY = const(26)
SKIPPED = const(27)
END = const(28)  # of the layout, with no width

# By message: how many bits coarser than `Ephemeris` each of its values is sent.
_SHIFTS = (
    b"\0\0\3\7\x0b\0\0\0\0\0\0\0\0\0\2\2\2\2\1\1\0\0"
    b"\0\0\0\4\7\0\0\0\0\0\0\0\0\0\2\2\2\2\1\1\0\0"
    b"\0\0\0\4\7\0\0\0\0\0\0\0\0\0\2\2\2\2\1\1\0\0"
    b"\0\0\1\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"
)
_TIME_UNITS_S = (16, 60, 60, 8)
_DELAY_UNITS = (30_517_578, 15_258_789, 15_258_789, 6_553_600)  # in 2^-16 ps
_FIRST_WEEKS = (0, 1024, 1024, 1356)
_WEEK_MODULI = (1024, 4096, 4096, 8192)

_SUBFRAME_S = const(6)  # in which LNAV counts its time of sending
_BEIDOU_LAG_S = const(14)
_NO_ACCURACY = (15, 255, 255, 15)  # the URA or SISA of a signal that is not vouched for
_FNAV_SLOTS = const(139)  # moves Galileo's numbers past QZSS's
_GLONASS_SLOTS = const(192)  # and GLONASS's to just after GPS's


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self.ephemeris = Ephemeris()
        self._seen = array("i", bytearray(4 * 240))  # 22 bits of checksum, 8 of period

    def is_due(self, satellite: int) -> bool:
        """Whether the satellite has had no ephemeris in the present period."""
        seen = self._seen[satellite]
        return not seen or seen & 255 != self._period(satellite)

    def is_wanted(self, satellite: int, message: int, checksum: int) -> bool:
        """False for a repeat, but for one in 256 s: the sink may have dropped its copy."""
        slot = _slot(satellite, message)
        seen, mark = self._seen[slot], (checksum & 0x3FFFFF or 1) << 8 | self._period(satellite)
        self._seen[slot] = mark
        if seen >> 8 == mark >> 8:
            self._stream.counters.repeated_ephemerides += 1
        else:
            self._stream.counters.ephemerides += 1
        return seen != mark

    def reject(self, satellite: int, message: int) -> None:
        """Count a wanted ephemeris that proved impossible as that, and forget it."""
        self._seen[_slot(satellite, message)] = 0
        self._stream.counters.ephemerides -= 1
        self._stream.counters.invalid += 1

    def _period(self, satellite: int) -> int:
        # Staggered, so that the repeats do not all fall into one epoch.
        calendar = self._stream.calendar
        return (calendar.second + 37 * satellite >> 8) + 59 * calendar.week & 255

    def read(
        self, satellite: int, message: int, data: bytearray, position: int, layout: bytes
    ) -> None:
        """Deliver the ephemeris whose fields start at a bit position."""
        values, header = self.ephemeris.values, [0, -1, 0, 0, 0]
        values[TOE], values[SECOND_GROUP_DELAY] = -1, 0
        _read_fields(data, position, layout, message, values, header)
        if values[TOE] < 0:  # D1 splits it over two subframes, and it equals toc
            values[TOE] = values[TOC]
        for index in range(2):
            values[TOE + index] *= _TIME_UNITS_S[message]
            delay = values[GROUP_DELAY + index]
            values[GROUP_DELAY + index] = delay * _DELAY_UNITS[message] + 0x8000 >> 16
        if message == LNAV and header[SENT - WEEK] > 0:
            header[SENT - WEEK] *= _SUBFRAME_S
        self.publish(satellite, message, _WEEK_MODULI[message], header)

    def publish(
        self, satellite: int, message: int, week_modulus: int, header: "Sequence[int]"
    ) -> None:
        """Deliver `ephemeris`, whose times are still seconds of the system's own week.

        `header` has the fields from `WEEK` to `ACCURACY`; `SENT` is -1 if unknown.
        """
        ephemeris, stream = self.ephemeris, self._stream
        values = ephemeris.values
        toe_s, toc_s = values[TOE], values[TOC]
        week, sent_s, issue, health, accuracy = header
        if not (
            4900 < values[SQRT_A] >> 19 < 6600
            and 0 <= toe_s < WEEK_S
            and 0 <= toc_s < WEEK_S
            and sent_s < WEEK_S
        ):
            self.reject(satellite, message)
            return
        week += _FIRST_WEEKS[message]
        time_s = stream.calendar.date_ephemeris(week, week_modulus, toe_s, sent_s)
        lag_s = _BEIDOU_LAG_S if satellite >> 6 == BEIDOU else 0
        values[TOE] = time_s + lag_s
        values[TOC] = nearest(toc_s, time_s) + lag_s
        if satellite >> 6 == QZSS and health in (1, 16):
            health = 0  # it sends either L1 C/A or L1 C/B, and marks the other one unhealthy
        ephemeris.satellite, ephemeris.message = satellite, message
        ephemeris.issue = issue
        ephemeris.healthy = not health and accuracy != _NO_ACCURACY[message]
        stream.sink.on_ephemeris(ephemeris)


@machine_words
def _read_fields(
    data: "Buffer", at: int, layout: bytes, message: int, values: "Longs", header: list[int]
) -> None:
    shifts: bytes = _SHIFTS
    entry = 0
    while layout[entry] != END:
        field, width = layout[entry], layout[entry + 1]
        if field < FIELDS:
            # The lowest two bits are kept apart, since a field can be more than a word holds.
            high: int = unsigned(data, at, width - 2)
            low: int = unsigned(data, at + width - 2, 2)
            if field >= AF0 and field != SQRT_A and field != ECCENTRICITY:
                high -= high >> width - 3 << width - 2
            shift = shifts[FIELDS * message + field]
            values[field] = (high << shift | low << shift >> 2) << 2 | low << shift & 3
        elif field != SKIPPED:
            header[field - WEEK] = unsigned(data, at, width)
        at += width
        entry += 2


def _slot(satellite: int, message: int) -> int:
    if message == GLONASS_NAV:
        return satellite - _GLONASS_SLOTS
    return satellite + _FNAV_SLOTS if message == FNAV else satellite
