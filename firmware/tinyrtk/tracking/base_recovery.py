"""Gives up the position of a base that has moved, and finds the one that belongs to it now."""

import tinyrtk.solution as reasons
from tinyrtk.epoch import MOVING_STATION, NO_STATION
from tinyrtk.tracking.base_place import PATIENCE_MS, SAME_UM, SURVEY_UM, apart_um

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.tracking.base_place import BasePlace, Point


def _moved(
    position_um: "Sequence[int]", to_um: "Sequence[int]", from_um: "Sequence[int]"
) -> "Point":
    return tuple(position_um[axis] + to_um[axis] - from_um[axis] for axis in range(3))


class Recovery:
    """While the place has no position, its site follows the measured moves."""

    def __init__(self, place: "BasePlace") -> None:
        place.recover = self._recover
        self._place = place
        self._given_for_um: Point | None = None  # what the base stated where a position was given
        self._slack_um = 0  # how far the site may be from the lost antenna; negative for anywhere
        self._furthest_um = 0  # that the site has been from the last known place
        self._may_be_back = False  # the old position may be announced again
        self._doubt_ms = 0  # how much longer a mere doubt waits for it

    def lose(self, move_um: "Sequence[int] | None", slack_um: int, is_renamed: bool) -> None:
        """The antenna is elsewhere: by `move_um` within `slack_um`, if that could be measured."""
        place, site = self._place, self._place.site
        if place.position_um:
            place.position_um, self._slack_um, self._furthest_um = None, 0, 0
            self._undo_wobble(move_um, slack_um)
            if place.known_um == place.given_um:
                self._given_for_um = place.stated_um
        place.code_um, self._may_be_back, self._doubt_ms = None, is_renamed, 0
        is_announced = is_renamed and place.station != MOVING_STATION
        place.problem = reasons.NO_BASE_POSITION if is_announced else reasons.BASE_MOVED
        place.heard_ms, place.insists = 0, False
        if place.is_untried and not (is_renamed and place.heard_station != NO_STATION):
            # It came between two places, and only its repeat can tell which it is of.
            place.heard_um, self._may_be_back, move_um = None, True, None
        if move_um:
            site.move_to(_moved(site.position_um, move_um, (0, 0, 0)))
            away_um = apart_um(site.position_um, place.known_um or site.position_um)
            self._furthest_um = max(self._furthest_um, away_um)
        self._slack_um = self._slack_um + slack_um if move_um and self._slack_um >= 0 else -1

    def _undo_wobble(self, move_um: "Sequence[int] | None", slack_um: int) -> None:
        """What was taken for a wobble may have announced this move."""
        place = self._place
        earlier_um, stated_um = place.earlier_um, place.stated_um
        if place.changed_ms < PATIENCE_MS and earlier_um and stated_um:
            expected_um = _moved(earlier_um, move_um, (0, 0, 0)) if move_um else stated_um
            if apart_um(expected_um, stated_um) <= slack_um + apart_um(earlier_um, stated_um) // 4:
                place.stated_um = earlier_um
                if place.known_um == stated_um != place.given_um:
                    place.known_um = earlier_um
                    place.site.move_to(earlier_um)

    def doubt(self, interval_ms: int) -> None:
        """Nothing shows whether the antenna stayed: ask a base that repeats its position."""
        place = self._place
        if place.position_um and place.own_station != NO_STATION:
            self.lose(None, 0, True)
            self._doubt_ms = interval_ms + 2 * PATIENCE_MS
            if not place.is_just_heard:
                place.heard_um = None

    def regain(self) -> None:
        """The measurements show the antenna at its last known place after all."""
        self._place.settle(self._place.known_um)

    def _recover(self, interval_ms: int) -> None:
        place = self._place
        if self._doubt_ms > 0:
            self._doubt_ms -= interval_ms
            if self._doubt_ms <= 0:
                self.regain()
        heard_um = place.own_word_um()
        if place.station == MOVING_STATION or place.position_um:
            return
        if heard_um and self._fits(heard_um):
            position_um = self._in_use(heard_um)
            if position_um:
                place.adopt(heard_um, position_um)
        elif self._is_back() and not self._may_be_back:
            self.regain()

    def _is_back(self) -> bool:
        known_um, at_um = self._place.known_um, self._place.site.position_um
        reach_um = min(self._slack_um, self._furthest_um // 3)
        return known_um is not None and apart_um(at_um, known_um) <= reach_um

    def _fits(self, heard_um: "Point") -> bool:
        """Whether a position can be that of the lost antenna."""
        place, known_um = self._place, self._place.known_um
        if not known_um:
            return True
        stated_um, at_um = place.stated_um or known_um, place.site.position_um
        moved_um = apart_um(at_um, known_um)
        if apart_um(heard_um, stated_um) <= max(SAME_UM, moved_um // 2):
            return self._is_back() or (self._may_be_back and self._slack_um < 0)
        miss_um = apart_um(heard_um, _moved(stated_um, at_um, known_um))
        return place.insists or self._slack_um < 0 or miss_um <= self._slack_um + SURVEY_UM

    def _in_use(self, stated_um: "Point") -> "Point | None":
        """A user who had to correct one position of this stream would not trust another."""
        given_um, for_um = self._place.given_um, self._given_for_um
        if not given_um:
            return stated_um
        if min(apart_um(stated_um, each) for each in (given_um, for_um or given_um)) <= SAME_UM:
            return given_um
        return stated_um if apart_um(for_um or given_um, given_um) <= SAME_UM else None
