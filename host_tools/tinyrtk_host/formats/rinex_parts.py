"""Splits RINEX files that were joined into one, so that each part can be read in its own way."""

import contextlib
import re
from collections.abc import Iterator
from itertools import pairwise

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.rinex_text import VERSION_LABEL, Identity, clock_reading_ns
from tinyrtk_host.formats.unpacking import PlainFile, excerpt, header_starts
from tinyrtk_host.times import without_wild_times

MOST_PARTS = 5_000
_HEADER_END = re.compile(rb"END OF HEADER[^\r\n]*(\r\n?|\n)")
# An event may have no time.
_EPOCH_LINE_2 = re.compile(
    rb"[\r\n](?:((?: [ \d]\d){5}[ \d]{3}\.[ \d]{7})| {26})  ([ \d])[ \d]{2}\d"
)
_EPOCH_LINE_3 = re.compile(rb"[\r\n]>(?:((?: +\d+){5} +\d+\.\d+)| {28})  ([ \d])[ \d]{2}\d")
Span = tuple[int, int]
_Matches = Iterator[tuple[int, re.Match[bytes]]]


def split_at_headers(file: PlainFile) -> list[PlainFile]:
    """The files that `cat` made this one of."""
    starts = header_starts(file, VERSION_LABEL.encode())
    if len(starts) < 2:
        return [file]
    return _parts(file, [[span] for span in pairwise([0, *starts[1:], file.size])])


def epoch_lines(file: PlainFile, identity: Identity, start: int = 0) -> _Matches:
    """The offset of the line's end before each epoch or event, with its time and its flag."""
    return file.matches(_EPOCH_LINE_2 if identity.version < 3 else _EPOCH_LINE_3, start)


def split_where_time_goes_back(file: PlainFile, identity: Identity) -> list[PlainFile]:
    """For observations that were joined under one header. Each part gets a copy of it."""
    at, last_line = next(file.matches(_HEADER_END), (0, None))
    if last_line is None:
        return [file]
    start = at + len(last_line[0])
    lines = epoch_lines(file, identity, start - 1)
    parts = list(_ordered_spans(lines, start, file.size))
    return [file] if len(parts) == 1 else _parts(file, parts)


def _ordered_spans(lines: _Matches, start: int, size: int) -> Iterator[list[Span]]:
    """Each part as the header, the events that have changed it, and the part's own records."""
    header, events = (0, start), list[Span]()
    heading, latest_ns = [header], 0
    for time_ns, at in without_wild_times(_epoch_starts(lines, events)):
        if time_ns < latest_ns:
            yield [*heading, (start, at)]
            heading, start = [header, *(event for event in events if event[0] < at)], at
        latest_ns = time_ns
    yield [*heading, (start, size)]


def _epoch_starts(lines: _Matches, events: list[Span]) -> Iterator[tuple[int, int]]:
    """Each epoch's time and offset. Events that may change the header are added to `events`."""
    event_start = 0
    for line_end, line in lines:
        at = line_end + 1
        if event_start:
            events.append((event_start, at))
        event_start = at if line[2] in b"234" else 0
        if line[1] and line[2] in b" 01":
            with contextlib.suppress(ValueError):
                yield clock_reading_ns(line[1].decode()), at


def _parts(file: PlainFile, parts: list[list[Span]]) -> list[PlainFile]:
    """The last spans of the parts follow each other. Messages count the whole file's lines."""
    if len(parts) > MOST_PARTS:
        raise UserError(f"{file.name} has over {MOST_PARTS} parts: give fewer at a time")
    found: list[PlainFile] = []
    lines_before = file.lines_before
    for spans in parts:
        part = excerpt(file, [(file, *span) for span in spans])
        heading_lines = sum(_line_count(file, *span) for span in spans[:-1])
        lines_before += 0 if found else heading_lines
        part.lines_before = lines_before - heading_lines
        lines_before += _line_count(file, *spans[-1])
        found.append(part)
    return found


def _line_count(file: PlainFile, start: int, end: int) -> int:
    return sum(chunk.count(b"\n") for chunk in file.chunks(start, end))
