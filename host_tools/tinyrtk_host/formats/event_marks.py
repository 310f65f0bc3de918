"""The times of external events, such as a camera's shutter: UBX TIM-TM2 and RINEX flag 5."""

import struct
from collections.abc import Iterator

from tinyrtk.signals import WEEK_NS
from tinyrtk_host.formats.frames import frames_of
from tinyrtk_host.formats.rinex_observations import ObservationReader
from tinyrtk_host.formats.rinex_parts import epoch_lines
from tinyrtk_host.formats.rinex_text import identify
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.times import utc_to_gps_ns

EDGES = ("falling", "rising")
# As in the u-blox F9 HPG 1.32 interface description: the frame's head with a length of 28, then
# channel, flags, count of rising edges, and the week, ms and ns of the last edge of each kind.
_TIM_TM2 = b"\xb5\x62\x0d\x03\x1c\x00"
_TIME_MARK = struct.Struct("<BBHHHIIII")
_IS_NEW = {"falling": 0x04, "rising": 0x80}
_TIME_IS_VALID = 0x40
_UTC_BASE = 2


def event_marks(file: PlainFile, edge: str | None = None) -> list[int]:
    """GPS times. By default those of TIM-TM2's falling edges, or with none its rising ones."""
    if identity := identify(file):
        header, marks_ns = ObservationReader(file, identity).header, []
        for _, line in epoch_lines(file, identity):
            try:
                marks_ns += (
                    [header.gps_time_ns((line[1] or b"").decode())] if line[2] == b"5" else []
                )
            except ValueError:
                file.warn("marks", "has event records whose time cannot be read")
        return marks_ns
    messages = [frame for _, frame in frames_of(file) if frame.startswith(_TIM_TM2)]
    found = (list(_edges(file, messages, name)) for name in ([edge] if edge else EDGES))
    return next(filter(None, found), [])


def _edges(file: PlainFile, messages: list[bytes], edge: str) -> Iterator[int]:
    counts: dict[int, int] = {}  # by channel
    lost = 0
    for message in messages:
        channel, flags, count, *times = _TIME_MARK.unpack_from(message, len(_TIM_TM2))
        # A receiver reports only the last edge of each epoch. A restart sets the counter back.
        lost += max(count - counts.get(channel, count) - 1, 0)
        counts[channel] = count
        if flags & _IS_NEW[edge] and flags & _TIME_IS_VALID:
            week, ms, ns = (times[0], *times[2:4]) if edge == "rising" else (times[1], *times[4:])
            time_ns = week * WEEK_NS + ms * 1_000_000 + ns
            yield utc_to_gps_ns(time_ns) if flags >> 3 & 3 == _UTC_BASE else time_ns
        elif flags & _IS_NEW[edge]:
            lost += 1
    if lost:
        file.warn("marks", f"counted {lost} events that it has no valid time for; they have no row")
