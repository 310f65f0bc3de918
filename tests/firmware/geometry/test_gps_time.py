from datetime import date, datetime, timedelta

import pytest

from tinyrtk.geometry import gps_time

ORIGIN = date(1980, 1, 6)
LEAP_DATES = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 "
    "1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)


def test_every_day_to_2110_agrees_with_datetime():
    for days in range(-10, 47_500):
        day = ORIGIN + timedelta(days)
        assert gps_time.date_from_days(days) == (day.year, day.month, day.day)
        assert gps_time.days_from_date(day.year, day.month, day.day) == days


def test_the_second_week_rollover():
    time_ns = 2048 * 604_800 * 10**9
    assert gps_time.from_civil(2019, 4, 7) == time_ns
    assert gps_time.to_civil(time_ns - 1) == (2019, 4, 6, 23, 59, 60 * 10**9 - 1)


@pytest.mark.parametrize(("count", "month"), list(enumerate(LEAP_DATES.split(), 1)))
def test_leap_seconds_step_at_midnight_utc(count, month):
    midnight_s = (datetime.strptime(month, "%Y-%m").date() - ORIGIN).days * 86_400 + count
    assert gps_time.leap_seconds(midnight_s * 10**9) == count
    assert gps_time.leap_seconds(midnight_s * 10**9 - 1) == count - 1
