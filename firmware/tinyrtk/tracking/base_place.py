"""Which position belongs to the base's present observations, if any does."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.epoch import MOVING_STATION, NO_STATION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.geometry.site import Site

    Point = tuple[int, ...]

_SAME_UM = const(50_000)
_CODE_DOUBT_UM = const(5_000_000)  # the base's code cannot choose between closer positions
_SURVEY_UM = const(10_000_000)  # by how much the errors of two bases' positions may differ
_PATIENCE_MS = const(30_000)  # between a position and the observations that it belongs to
_REPEAT_MS = const(5_000)


def apart_um(first_um: "Sequence[int]", second_um: "Sequence[int]") -> int:
    """Along the axis on which they differ most."""
    return max(abs(first_um[axis] - second_um[axis]) for axis in range(3))


def _moved(
    position_um: "Sequence[int]", to_um: "Sequence[int]", from_um: "Sequence[int]"
) -> "Point":
    return tuple(position_um[axis] + to_um[axis] - from_um[axis] for axis in range(3))


class BasePlace:
    """While `position_um` is None, `site` follows the measured moves and `problem` says why.

    What a base states can differ from the position in use, which the user may have given.
    """

    def __init__(self, site: "Site", given_um: "Sequence[int] | None") -> None:
        self.position_um: Point | None = None
        self.problem = reasons.NO_BASE_POSITION
        self.station = NO_STATION  # of the observations
        self.code_um: Point | None = None  # where the base's own code last put it
        self._site = site
        self._given_um = tuple(given_um) if given_um else None
        self._given_for_um: Point | None = None  # what the base stated where that was given
        self._stated_um: Point | None = None  # the base's word for the last known place
        self._known_um: Point | None = None  # and ours
        self._left_um: Point | None = None  # its word for the place before that
        self._earlier_um: Point | None = None  # its word before the last change,
        self._changed_ms = _PATIENCE_MS  # which was this long ago
        self._heard_um: Point | None = None  # its latest word,
        self._heard_station = NO_STATION
        self._heard_ms = 0  # which it first said this long ago,
        self._insists = False  # and has said again since
        self._is_just_heard = False  # since the last epoch
        self._is_untried = False  # and was taken for that epoch's position
        self._own_station = NO_STATION  # the number in this station's position messages
        self._left_station = NO_STATION  # and in those of the one before
        self._slack_um = 0  # how far `site` may be from the lost antenna; negative for anywhere
        self._furthest_um = 0  # that `site` has been from the last known place
        self._may_be_back = False  # the old position may be announced again
        self._doubt_ms = 0  # how much longer a mere doubt waits for it
        self._settle(self._given_um)

    def _settle(self, position_um: "Point | None") -> None:
        if position_um:
            self.position_um = self._known_um = position_um
            self._site.move_to(position_um)

    def hear(self, position_um: "Point", station: int) -> None:
        """A position message. It waits for the next observations, unless the place is unknown."""
        heard_um = self._heard_um
        is_near = heard_um and apart_um(position_um, heard_um) < _CODE_DOUBT_UM
        is_near = is_near and self._is_left(position_um) == self._is_left(heard_um or position_um)
        if not is_near or station != self._heard_station:
            self._heard_ms = 0
        self._insists = self._heard_ms >= _REPEAT_MS
        self._heard_um, self._heard_station = position_um, station
        self._is_just_heard = True
        if not self.position_um:
            self._recover()
            self._is_untried = self.position_um is not None

    def rename(self, station: int) -> None:
        """The observations have another station's number."""
        if self._heard_station == NO_STATION != self.station and not self._is_just_heard:
            self._heard_um = None
        self._left_station, self._own_station = self._own_station, NO_STATION
        self.station = station
        self._heard_ms, self._insists = 0, False

    def lose(self, move_um: "Sequence[int] | None", slack_um: int, is_renamed: bool) -> None:
        """The antenna is elsewhere: by `move_um` within `slack_um`, if that could be measured."""
        site, earlier_um, stated_um = self._site, self._earlier_um, self._stated_um
        if self.position_um:
            self.position_um, self._slack_um, self._furthest_um = None, 0, 0
            if self._changed_ms < _PATIENCE_MS and earlier_um and stated_um:
                # What was taken for a wobble may have announced this move.
                expected_um = _moved(earlier_um, move_um, (0, 0, 0)) if move_um else stated_um
                if (
                    apart_um(expected_um, stated_um)
                    <= slack_um + apart_um(earlier_um, stated_um) // 4
                ):
                    self._stated_um = earlier_um
                    if self._known_um == stated_um != self._given_um:
                        self._known_um = earlier_um
                        site.move_to(earlier_um)
            if self._known_um == self._given_um:
                self._given_for_um = self._stated_um
        self.code_um, self._may_be_back, self._doubt_ms = None, is_renamed, 0
        is_announced = is_renamed and self.station != MOVING_STATION
        self.problem = reasons.NO_BASE_POSITION if is_announced else reasons.BASE_MOVED
        self._heard_ms, self._insists = 0, False
        if self._is_untried and not (is_renamed and self._heard_station != NO_STATION):
            # It came between two places, and only its repeat can tell which it is of.
            self._heard_um, self._may_be_back, move_um = None, True, None
        if move_um:
            site.move_to(_moved(site.position_um, move_um, (0, 0, 0)))
            away_um = apart_um(site.position_um, self._known_um or site.position_um)
            self._furthest_um = max(self._furthest_um, away_um)
        self._slack_um = self._slack_um + slack_um if move_um and self._slack_um >= 0 else -1

    def doubt(self, interval_ms: int) -> None:
        """Nothing shows whether the antenna stayed: ask a base that repeats its position."""
        if self.position_um and self._own_station != NO_STATION:
            self.lose(None, 0, True)
            self._doubt_ms = interval_ms + 2 * _PATIENCE_MS
            if not self._is_just_heard:
                self._heard_um = None

    def regain(self) -> None:
        """The measurements show the antenna at its last known place after all."""
        self._settle(self._known_um)

    def review(self, interval_ms: int, has_stayed: bool) -> bool:
        """After each epoch. True if a changed position cannot be taken for a wobble."""
        self._changed_ms = min(self._changed_ms + interval_ms, _PATIENCE_MS)
        self._heard_ms = min(self._heard_ms + interval_ms, _PATIENCE_MS)
        self._is_just_heard = self._is_untried = False
        if self.position_um:
            heard_um = self._heard_um if self._is_own() else None
            return heard_um is not None and self._follow(heard_um, has_stayed)
        if self._doubt_ms > 0:
            self._doubt_ms -= interval_ms
            if self._doubt_ms <= 0:
                self.regain()
        self._recover()
        return False

    def _recover(self) -> None:
        heard_um = self._heard_um if self._is_own() else None
        if self.station == MOVING_STATION or self.position_um:
            return
        if heard_um and self._fits(heard_um):
            position_um = self._in_use(heard_um)
            if position_um:
                self._left_um, self._stated_um = self._stated_um, heard_um
                self._changed_ms = _PATIENCE_MS
                self._settle(position_um)
        elif self._is_back() and not self._may_be_back:
            self.regain()

    def _is_own(self) -> bool:
        """Some bases number their position and their observations differently, for good."""
        station = self._heard_station
        if not self._heard_um:
            return False
        if station == NO_STATION or (self.station == NO_STATION and self._heard_ms):
            return True
        is_lasting = self._insists or self._heard_ms >= _PATIENCE_MS
        is_first = self._own_station == NO_STATION and is_lasting and station != self._left_station
        if station == self.station or is_first:
            self._own_station = station
        return station == self._own_station

    def _is_back(self) -> bool:
        known_um = self._known_um
        reach_um = min(self._slack_um, self._furthest_um // 3)
        return known_um is not None and apart_um(self._site.position_um, known_um) <= reach_um

    def _fits(self, heard_um: "Point") -> bool:
        """Whether a position can be that of the lost antenna."""
        known_um = self._known_um
        if not known_um:
            return True
        stated_um, at_um = self._stated_um or known_um, self._site.position_um
        moved_um = apart_um(at_um, known_um)
        if apart_um(heard_um, stated_um) <= max(_SAME_UM, moved_um // 2):
            return self._is_back() or (self._may_be_back and self._slack_um < 0)
        miss_um = apart_um(heard_um, _moved(stated_um, at_um, known_um))
        return self._insists or self._slack_um < 0 or miss_um <= self._slack_um + _SURVEY_UM

    def _in_use(self, stated_um: "Point") -> "Point | None":
        """A user who had to correct one position of this stream would not trust another."""
        given_um, for_um = self._given_um, self._given_for_um
        if not given_um:
            return stated_um
        if min(apart_um(stated_um, each) for each in (given_um, for_um or given_um)) <= _SAME_UM:
            return given_um
        return stated_um if apart_um(for_um or given_um, given_um) <= _SAME_UM else None

    def _follow(self, heard_um: "Point", has_stayed: bool) -> bool:
        stated_um, is_given = self._stated_um, self.position_um == self._given_um
        if heard_um == stated_um:
            return False
        step_um = apart_um(heard_um, stated_um or heard_um)
        if stated_um and step_um > _SAME_UM:
            is_lasting = self._insists and self._heard_ms >= _PATIENCE_MS
            if has_stayed and not is_lasting and self._is_premature(heard_um, stated_um):
                return False
            self._earlier_um, self._changed_ms = stated_um, 0
        self._stated_um = heard_um
        if is_given:
            return False
        self._settle(heard_um)
        return step_um > (_SURVEY_UM if has_stayed else _SAME_UM)

    def _is_premature(self, heard_um: "Point", stated_um: "Point") -> bool:
        """Whether a position seems to be that of the next base, or a late one of the last."""
        code_um = self.code_um
        if code_um and apart_um(heard_um, code_um) > apart_um(stated_um, code_um) + _CODE_DOUBT_UM:
            return True
        return self._is_left(heard_um)

    def _is_left(self, position_um: "Point") -> bool:
        return self._left_um is not None and apart_um(position_um, self._left_um) <= _SAME_UM
