import pytest

from tinyrtk.protocols.calendar import Calendar
from tinyrtk.signals import WEEK_NS, WEEK_S


def told(week, second):
    calendar = Calendar()
    calendar.hint(week * WEEK_NS + second * 10**9)
    return calendar


def test_nothing_is_known_at_first_whatever_the_clock_says():
    calendar = Calendar()
    assert (calendar.time_ns, calendar.leap_seconds, calendar.follow(1000)) == (None, None, -1)


@pytest.mark.parametrize("short, full", [(0, 2048), (252, 2300), (1023, 3071)])
def test_a_ten_bit_week_alone_falls_in_the_era_from_2048(short, full):
    calendar = Calendar()
    assert calendar.date_ephemeris(short, 1024, 300_000) == full * WEEK_S + 300_000
    assert calendar.week == full


@pytest.mark.parametrize("week", [1023, 1024, 1481, 2047, 3072])
def test_a_hint_chooses_the_era(week):
    assert told(week, 300_000).date_ephemeris(week % 1024, 1024, 302_400) // WEEK_S == week


def test_a_long_week_corrects_a_guessed_era_even_when_it_is_stale():
    calendar = Calendar()
    calendar.date_ephemeris(2000 % 1024, 1024, 300_000)
    calendar.date_ephemeris(1997, 4096, 100_000)
    assert (calendar.week, calendar.second) == (2000, 300_000)


def test_time_is_followed_over_the_end_of_a_week_in_both_directions():
    calendar = told(2047, 604_799)
    assert [calendar.follow(second) for second in (0, 604_798, 1)] == [2048, 2047, 2048]
    assert calendar.date_ephemeris(0, 1024, 7200) == 2048 * WEEK_S + 7200


def test_an_ephemeris_sent_in_the_week_next_to_its_own():
    assert told(2300, 600_000).date_ephemeris(252, 1024, 0) == 2301 * WEEK_S
    assert told(2301, 100).date_ephemeris(2301, 4096, 604_200) == 2300 * WEEK_S + 604_200
    assert Calendar().date_ephemeris(252, 1024, 0, sent_s=600_000) == 2301 * WEEK_S


def test_an_ephemeris_that_is_a_week_old_stays_old():
    assert told(2301, 300_000).date_ephemeris(252, 1024, 302_400) // WEEK_S == 2300


@pytest.mark.parametrize("weeks", [(2293, 2300), (2300, 2293)])
def test_a_stale_ephemeris_does_not_hold_the_calendar_back(weeks):
    calendar = Calendar()
    for week in weeks:
        calendar.date_ephemeris(week, 8192, 300_000)
    assert calendar.week == 2300


def test_a_false_future_week_is_given_up_when_nothing_confirms_it():
    calendar = Calendar()
    calendar.date_ephemeris(2400, 8192, 200_000)
    calendar.follow(250_000)
    calendar.date_ephemeris(2300, 8192, 250_000)
    assert calendar.week == 2300


def test_an_ephemeris_never_overrules_a_trusted_time():
    calendar = told(2300, 1000)
    calendar.date_ephemeris(2400, 8192, 200_000)
    assert calendar.time_ns == 2300 * WEEK_NS + 1000 * 10**9
