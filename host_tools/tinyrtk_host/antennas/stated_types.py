"""Which antenna a receiver's log says that it had, from time to time."""

import bisect
import re
from collections.abc import Iterator
from itertools import pairwise

from tinyrtk.protocols.framing import RTCM
from tinyrtk_host.formats.frames import frames_of
from tinyrtk_host.formats.rinex_observations import ObservationReader
from tinyrtk_host.formats.rinex_parts import epoch_lines
from tinyrtk_host.formats.rinex_text import identify
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.ppp.antex_calibration import AntennaType
from tinyrtk_host.replay.opening import parts_of_receiver
from tinyrtk_host.replay.receivers import RawReceiver, Receiver

Timeline = list[tuple[int, AntennaType | None]]  # each from its time on; the first also before
_Statements = list[tuple[int, AntennaType | None]]  # by offset in a file
_RINEX_LINE = re.compile(rb"[\r\n][^\r\n]{20}([^\r\n]{20})[^\r\n]{20}ANT # / TYPE")
_OBSERVATIONS = (*range(1001, 1005), *range(1071, 1138))
_DESCRIPTORS = (1007, 1008, 1033)  # each starts with the station, a length and the antenna's name


def stated_types(receiver: Receiver) -> Timeline:
    """A file that names no antenna, such as a UBX log, contradicts no other file."""
    parts = parts_of_receiver(receiver)
    timelines = [_of_raw(p) if isinstance(p, RawReceiver) else _of_rinex(p.file) for p in parts]
    found = sorted((each for timeline in timelines for each in timeline), key=lambda e: e[0])
    return found or [(0, None)]


def _timed(statements: _Statements, epochs: Iterator[tuple[int, int]]) -> Timeline:
    """Each statement holds from the first of the epochs (time and offset) that comes after it."""
    timeline: Timeline = []
    offsets = [offset for offset, _ in statements]
    for time_ns, offset in epochs if any(stated for _, stated in statements) else ():
        count = bisect.bisect_left(offsets, offset)
        stated = statements[max(count - 1, 0)][1]
        if not timeline or stated != timeline[-1][1]:
            timeline.append((time_ns, stated))
        if count == len(offsets):
            break
    return timeline


def _of_rinex(file: PlainFile) -> Timeline:
    identity = identify(file)
    assert identity
    header = ObservationReader(file, identity).header

    def epochs() -> Iterator[tuple[int, int]]:
        for offset, line in epoch_lines(file, identity):
            try:
                if line[1] and line[2] in b" 01":
                    yield header.gps_time_ns(line[1].decode()), offset
            except ValueError:
                continue

    lines = file.matches(_RINEX_LINE)
    return _timed([(at, AntennaType.parse(m[1].decode("latin-1"))) for at, m in lines], epochs())


def _of_raw(receiver: RawReceiver) -> Timeline:
    """A station's first descriptor holds from its first observations, which come long before."""
    heard: dict[int, _Statements] = {}  # by station
    stays: list[tuple[int, int]] = []  # where each run of one station's observations starts
    for offset, frame in frames_of(receiver.file):
        if frame[0] != RTCM or len(frame) < 10:
            continue
        number, station = divmod(int.from_bytes(frame[3:6]), 1 << 12)
        if number in _DESCRIPTORS and len(frame) >= 10 + frame[6]:
            stated = AntennaType.parse(frame[7 : 7 + frame[6]].decode("latin-1"))
            if station not in heard or stated != heard[station][-1][1]:
                heard.setdefault(station, []).append((offset, stated))
        elif number in _OBSERVATIONS and (not stays or stays[-1][1] != station):
            stays.append((offset, station))
    statements: _Statements = []
    for (start, station), (end, _) in pairwise([*(stays or [(0, -1)]), (receiver.file.size, -1)]):
        # Some bases number their descriptor and their observations differently.
        own = heard.get(station) or (len(stays) <= 1 and next(iter(heard.values()), None))
        own = own or [(0, None)]
        current = max(bisect.bisect(own, start, key=lambda each: each[0]) - 1, 0)
        statements.append((start, own[current][1]))
        statements += [each for each in own[current + 1 :] if each[0] < end]
    return _timed(statements, receiver.log.cuts())
