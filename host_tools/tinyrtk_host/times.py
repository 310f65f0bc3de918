"""GPS times as text and as calendar dates."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import TypeVar

from tinyrtk.geometry.gps_time import leap_seconds as leap_seconds_at
from tinyrtk.signals import SECOND_NS, WEEK_NS

GPS_EPOCH = datetime(1980, 1, 6)
ERA_NS = 1024 * WEEK_NS  # GPS broadcasts ten bits of the week
DAY_NS = 86_400 * SECOND_NS
Item = TypeVar("Item")


def gps_datetime(time_ns: int) -> datetime:
    """The reading of a GPS clock, to the nearest millisecond."""
    return GPS_EPOCH + timedelta(milliseconds=(time_ns + 500_000) // 1_000_000)


def utc_datetime(time_ns: int, leap_seconds: int | None = None) -> datetime:
    ahead_s = leap_seconds_at(time_ns) if leap_seconds is None else leap_seconds
    return gps_datetime(time_ns - ahead_s * SECOND_NS)


def utc_to_gps_ns(utc_ns: int) -> int:
    return utc_ns + leap_seconds_at(utc_ns + leap_seconds_at(utc_ns) * SECOND_NS) * SECOND_NS


def noon_ns(day: date) -> int:
    return ((day - GPS_EPOCH.date()).days * 86_400 + 43_200) * SECOND_NS


def nearest(time_ns: int, reference_ns: int, period_ns: int = WEEK_NS) -> int:
    """`time_ns` moved by whole periods to lie nearest the reference."""
    return reference_ns + (time_ns - reference_ns + period_ns // 2) % period_ns - period_ns // 2


def without_wild_times(timed: Iterator[tuple[int, Item]]) -> Iterator[tuple[int, Item]]:
    """A time that is days from both its neighbours is damage, and becomes the one before it."""
    previous_ns, held = None, next(timed, None)
    while held:
        (time_ns, item), held = held, next(timed, None)
        is_lone = held is None or abs(held[0] - time_ns) > DAY_NS
        if previous_ns is None or not is_lone or abs(time_ns - previous_ns) <= DAY_NS:
            previous_ns = time_ns
        yield previous_ns, item


def span_text(first_ns: int, last_ns: int) -> str:
    first, last = gps_datetime(first_ns), gps_datetime(last_ns)
    day = "" if first.date() == last.date() else f"{last:%Y-%m-%d} "
    return f"{first:%Y-%m-%d %H:%M:%S} to {day}{last:%H:%M:%S}"
