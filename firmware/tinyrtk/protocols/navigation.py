"""Turns the fields of any system's navigation message into an `Ephemeris`, and spots repeats."""

from array import array

from tinyrtk.compat import const
from tinyrtk.ephemeris import (
    AF0,
    FNAV,
    GLONASS_NAV,
    GROUP_DELAY,
    SECOND_GROUP_DELAY,
    SQRT_A,
    TOC,
    TOE,
    Ephemeris,
)
from tinyrtk.protocols.bits import signed, unsigned
from tinyrtk.protocols.calendar import nearest
from tinyrtk.signals import BEIDOU, QZSS, WEEK_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.protocols.stream import StreamDecoder

    # Names and widths in turn. A negative width is signed, and an empty name is skipped.
    Layout = tuple[Any, ...]

# In the order of `Ephemeris.values`, from AF0.
# fmt: off
TERMS = (
    "af0", "af1", "af2", "sqrt_a", "e", "m0", "omega0", "i0", "perigee",
    "delta_n", "omega_dot", "i_dot", "cuc", "cus", "cic", "cis", "crc", "crs",
)
# fmt: on
# By message: how many bits coarser than `Ephemeris` each term is sent.
_GALILEO_SHIFTS = b"\0\4\7\0\0\0\0\0\0\0\0\0\2\2\2\2\1\1"
_SHIFTS = (
    b"\3\7\x0b\0\0\0\0\0\0\0\0\0\2\2\2\2\1\1",
    _GALILEO_SHIFTS,
    _GALILEO_SHIFTS,
    b"\1\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0",
)
_TIME_UNITS_S = (16, 60, 60, 8)
_DELAY_UNITS = (30_517_578, 15_258_789, 15_258_789, 6_553_600)  # in 2^-16 ps
_FIRST_WEEKS = (0, 1024, 1024, 1356)
_WEEK_MODULI = (1024, 4096, 4096, 8192)

_BEIDOU_LAG_S = const(14)
_NO_ACCURACY = (15, 255, 255, 15)  # the URA or SISA of a signal that is not vouched for
_FNAV_SLOTS = const(139)  # moves Galileo's numbers past QZSS's
_GLONASS_SLOTS = const(192)  # and GLONASS's to just after GPS's


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self.ephemeris = Ephemeris()
        self.fields: dict[str, int] = {}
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

    def read(self, data: bytearray, position: int, layout: "Layout") -> dict[str, int]:
        """Fill `fields` from a bit position."""
        fields = self.fields
        fields["delay2"] = fields["accuracy"] = 0
        fields["sent"] = -1
        for index in range(0, len(layout), 2):
            name, width = layout[index], layout[index + 1]
            take = unsigned
            if width < 0:
                take, width = signed, -width
            if name and width > 24:
                low = unsigned(data, position + 24, width - 24)
                fields[name] = take(data, position, 24) << width - 24 | low
            elif name:
                fields[name] = take(data, position, width)
            position += width
        return fields

    def publish_fields(self, satellite: int, message: int) -> None:
        """Deliver `fields`, which are in the message's own units."""
        fields, values = self.fields, self.ephemeris.values
        for index in range(len(TERMS)):
            values[AF0 + index] = fields[TERMS[index]] << _SHIFTS[message][index]
        values[TOE] = fields["toe"] * _TIME_UNITS_S[message]
        values[TOC] = fields["toc"] * _TIME_UNITS_S[message]
        values[GROUP_DELAY] = fields["delay"] * _DELAY_UNITS[message] + 0x8000 >> 16
        values[SECOND_GROUP_DELAY] = fields["delay2"] * _DELAY_UNITS[message] + 0x8000 >> 16
        self.publish(satellite, message, _WEEK_MODULI[message])

    def publish(self, satellite: int, message: int, week_modulus: int) -> None:
        """Deliver `ephemeris`, whose times are still seconds of the system's own week."""
        fields, ephemeris, stream = self.fields, self.ephemeris, self._stream
        values = ephemeris.values
        toe_s, toc_s, sent_s = values[TOE], values[TOC], fields["sent"]
        if not (
            4900 < values[SQRT_A] >> 19 < 6600
            and min(toe_s, toc_s) >= 0
            and max(toe_s, toc_s, sent_s) < WEEK_S
        ):
            self.reject(satellite, message)
            return
        week = fields["week"] + _FIRST_WEEKS[message]
        time_s = stream.calendar.date_ephemeris(week, week_modulus, toe_s, sent_s)
        lag_s = _BEIDOU_LAG_S if satellite >> 6 == BEIDOU else 0
        values[TOE] = time_s + lag_s
        values[TOC] = nearest(toc_s, time_s) + lag_s
        health = fields["health"]
        if satellite >> 6 == QZSS and health in (1, 16):
            health = 0  # it sends either L1 C/A or L1 C/B, and marks the other one unhealthy
        ephemeris.satellite, ephemeris.message = satellite, message
        ephemeris.issue = fields["issue"]
        ephemeris.healthy = not health and fields["accuracy"] != _NO_ACCURACY[message]
        stream.sink.on_ephemeris(ephemeris)


def _slot(satellite: int, message: int) -> int:
    if message == GLONASS_NAV:
        return satellite - _GLONASS_SLOTS
    return satellite + _FNAV_SLOTS if message == FNAV else satellite
