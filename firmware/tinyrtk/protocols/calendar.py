"""Which GPS week it is, learnt from the data and never from a clock."""

from tinyrtk.compat import const
from tinyrtk.signals import SECOND_NS, WEEK_S

_ERA_WEEKS = const(1024)
_DEFAULT_ERA = const(2048)  # April 2019 to November 2038
_HALF_WEEK_S = const(302_400)
_DAY_S = const(86_400)
_EPHEMERIS_REACH_S = const(14_400)  # the furthest that a current ephemeris is from the present

# How the present time is known, weakest first.
_FROM_SHORT_WEEK = const(0)
_FROM_LONG_WEEK = const(1)
_TOLD = const(2)


class Calendar:
    """The present GPS time, shared by the rover's and the base's streams."""

    def __init__(self) -> None:
        self.leap_seconds: int | None = None
        self.week = -1  # unknown
        self.second = 0  # of the week; kept apart so that both are small integers
        self._source = _FROM_SHORT_WEEK
        self._confirmed_s = 0

    @property
    def time_ns(self) -> "int | None":
        """The best known time, to a second."""
        return None if self.week < 0 else (self.week * WEEK_S + self.second) * SECOND_NS

    def hint(self, time_ns: int) -> None:
        """Take a trusted time, which needs to be right within three days."""
        self.set_time(*divmod(time_ns // SECOND_NS, WEEK_S))

    def set_time(self, week: int, second: int) -> None:
        self.week, self.second, self._source = week, second, _TOLD

    def set_leap_seconds(self, count: int) -> None:
        if 0 < count < 64:
            self.leap_seconds = count

    def follow(self, second: int) -> int:
        """Move to the nearest time with this second of the week; return its week, or -1."""
        if self.week >= 0:
            self.week += (self.second - second + _HALF_WEEK_S) // WEEK_S
            self.second = second
        return self.week

    def date_ephemeris(self, week: int, modulus: int, toe_s: int, sent_s: int = -1) -> int:
        """The full time of an ephemeris, which may in turn teach the calendar its week.

        `week` is a GPS week known modulo `modulus`. It is the week of sending, so it can be
        next to that of `toe_s`. `sent_s` is the second of sending, where the message has it.
        """
        now_s = self.week * WEEK_S + self.second
        if modulus == _ERA_WEEKS:
            middle = _DEFAULT_ERA + _ERA_WEEKS // 2 if self.week < 0 else self.week
            week += (middle - week + _ERA_WEEKS // 2 - 1) // _ERA_WEEKS * _ERA_WEEKS
        time_s = week * WEEK_S + toe_s
        if sent_s >= 0:
            time_s = nearest(toe_s, week * WEEK_S + sent_s)
        elif self.week >= 0 and not _EPHEMERIS_REACH_S < toe_s < WEEK_S - _EPHEMERIS_REACH_S:
            shifted_s = time_s + (WEEK_S if toe_s < _HALF_WEEK_S else -WEEK_S)
            if abs(shifted_s - now_s) < _EPHEMERIS_REACH_S:
                time_s = shifted_s
        if self._source != _TOLD:
            self._learn(time_s, now_s, modulus > _ERA_WEEKS)
        return time_s

    def _learn(self, time_s: int, now_s: int, has_era: bool) -> None:
        if has_era and self._source == _FROM_SHORT_WEEK:
            self._source = _FROM_LONG_WEEK
            if self.week >= 0:
                eras = (time_s // WEEK_S - self.week + _ERA_WEEKS // 2) // _ERA_WEEKS
                self.week += eras * _ERA_WEEKS
                now_s = self._confirmed_s = self.week * WEEK_S + self.second
        # Receivers also send ephemerides that are weeks old, so a later date wins at once and
        # an earlier one only when nothing has agreed with the calendar for hours.
        if self.week >= 0 and abs(time_s - now_s) < _DAY_S:
            self._confirmed_s = now_s
        elif self.week < 0 or time_s > now_s or now_s - self._confirmed_s > _DAY_S // 2:
            self.week, self.second = divmod(time_s, WEEK_S)
            self._confirmed_s = time_s


def nearest(second: int, time_s: int) -> int:
    """The full time with this second of the week that is nearest to `time_s`."""
    return time_s + (second - time_s + _HALF_WEEK_S) % WEEK_S - _HALF_WEEK_S
