"""The span of time that --start and --end choose."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tinyrtk import records
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.rinex_text import clock_reading_ns
from tinyrtk_host.replay.receivers import SAME_EPOCH_NS, Step, steadied
from tinyrtk_host.times import DAY_NS, nearest, span_text, utc_to_gps_ns

_MOMENT = re.compile(
    r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?))?[ T_,]*"
    r"(?:(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?)? *(Z|UTC|GPST?)?",
    re.A,
)


class Moment(NamedTuple):
    """A time as it was typed."""

    reading_ns: int  # since 1980-01-06, or since midnight if there is no date
    has_date: bool = True
    has_clock: bool = True
    is_utc: bool = False

    @classmethod
    def parse(cls, text: str) -> "Moment":
        """ValueError unless it is a date, a time of day, or both."""
        found = _MOMENT.fullmatch(text.strip().upper())
        if not found or not (found[1] or found[4]):
            raise ValueError(text)
        day = found.groups()[:3] if found[1] else ("1980", "1", "6")
        clock = (part or "0" for part in found.groups()[3:6])
        reading_ns = clock_reading_ns(" ".join([*day, *clock]))
        return cls(reading_ns, bool(found[1]), bool(found[4]), found[7] in ("Z", "UTC"))

    def gps_ns(self, first_ns: int, last_ns: int) -> int:
        """With no date, its first occurrence in the span, or else the nearest to the span."""
        if self.has_date:
            return utc_to_gps_ns(self.reading_ns) if self.is_utc else self.reading_ns
        lead_ns = utc_to_gps_ns(first_ns) - first_ns if self.is_utc else 0
        middle_ns = first_ns + min(last_ns - first_ns, DAY_NS - 2 * SAME_EPOCH_NS) // 2
        return nearest(self.reading_ns + lead_ns, middle_ns, DAY_NS)


def chosen_span(
    start: Moment | None, end: Moment | None, first_ns: int, last_ns: int
) -> tuple[int | None, int | None]:
    """The earliest and the latest time tag to solve, of a log that runs from first to last."""
    start_ns = start.gps_ns(first_ns, last_ns) if start else None
    end_ns = end.gps_ns(max(first_ns, start_ns or 0), max(last_ns, start_ns or 0)) if end else None
    if end and end_ns is not None and not end.has_clock:
        end_ns += DAY_NS - 2 * SAME_EPOCH_NS - 1  # a day is meant whole
    if start_ns is not None and end_ns is not None and end_ns < start_ns:
        raise UserError("--end is before --start: swap them, or give each its date")
    # A receiver's tags stray a little from the round times that people type.
    start_ns = None if start_ns is None else start_ns - SAME_EPOCH_NS
    end_ns = None if end_ns is None else end_ns + SAME_EPOCH_NS
    if (start_ns is not None and start_ns > last_ns) or (end_ns is not None and end_ns < first_ns):
        raise UserError(
            f"--start and --end leave no epoch: the rover runs {span_text(first_ns, last_ns)} "
            "GPS time"
        )
    return start_ns, end_ns


def within(
    steps: Iterator[tuple[int, Step]], start_ns: int | None, end_ns: int | None
) -> Iterator[tuple[int, Step]]:
    """A rover's steps up to the end. Those before the start give all but their epochs."""
    solved = 0
    for time_ns, step in steadied(steps):
        if end_ns is not None and time_ns > end_ns:
            break
        if start_ns is not None and time_ns < start_ns:
            unsolved = (
                (records.ROVER_BYTES_UNSOLVED if kind == records.ROVER_BYTES else kind, payload)
                for kind, payload in step.records
                if kind != records.ROVER_EPOCH
            )
            yield time_ns, step._replace(records=unsolved)
        else:
            solved += 1
            yield time_ns, step
    if not solved:
        raise UserError("--start and --end leave no epoch: they lie in a gap of the rover's log")
