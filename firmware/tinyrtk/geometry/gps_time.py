"""GPS time, civil dates and leap seconds."""

from tinyrtk.compat import const
from tinyrtk.signals import SECOND_NS

_DAY_S = const(86_400)
_ORIGIN_DAYS = const(723_125)  # from 0000-03-01 to 1980-01-06
# The half years since 1980 at whose start UTC had just gained a second; the last is 2017-01-01.
_LEAPS = b"\x03\x05\x07\x0b\x10\x14\x16\x19\x1b\x1d\x20\x23\x26\x34\x3a\x41\x47\x4a"


def days_from_date(year: int, month: int, day: int) -> int:
    """Days since 1980-01-06."""
    # Years that start in March have their leap day last.
    year += (month - 3) // 12
    days = 365 * year + year // 4 - year // 100 + year // 400
    return days + (153 * ((month - 3) % 12) + 2) // 5 + day - 1 - _ORIGIN_DAYS


def date_from_days(days: int) -> tuple[int, int, int]:
    """Year, month and day."""
    year = 1980 + days // 365
    while days_from_date(year, 3, 1) > days:
        year -= 1
    month = (5 * (days - days_from_date(year, 3, 1)) + 2) // 153 + 3
    day = days - days_from_date(year, month, 1) + 1
    return (year + 1, month - 12, day) if month > 12 else (year, month, day)


def from_civil(year: int, month: int, day: int, hour: int = 0, minute: int = 0, ns: int = 0) -> int:
    """Nanoseconds since 1980-01-06 on the date's own time scale; `ns` counts from the minute."""
    return ((days_from_date(year, month, day) * 24 + hour) * 60 + minute) * 60 * SECOND_NS + ns


def to_civil(time_ns: int) -> tuple[int, int, int, int, int, int]:
    """Year, month, day, hour, minute and nanoseconds of the minute, on the same time scale."""
    minutes, ns = divmod(time_ns, 60 * SECOND_NS)
    year, month, day = date_from_days(minutes // 1440)
    return year, month, day, minutes // 60 % 24, minutes % 60, ns


def leap_seconds(time_ns: int) -> int:
    """GPS time minus UTC. It grows when a leap second ends."""
    seconds = time_ns // SECOND_NS
    count = len(_LEAPS)
    while count:
        half = _LEAPS[count - 1]
        if seconds - count >= days_from_date(1980 + half // 2, 1 + half % 2 * 6, 1) * _DAY_S:
            break
        count -= 1
    return count
