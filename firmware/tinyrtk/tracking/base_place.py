"""Which position belongs to the base's present observations, if any does."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.epoch import MOVING_STATION, NO_STATION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from tinyrtk.geometry.site import Site

    Point = tuple[int, ...]

SAME_UM = const(50_000)
SURVEY_UM = const(10_000_000)  # by how much the errors of two bases' positions may differ
PATIENCE_MS = const(30_000)  # between a position and the observations that it belongs to
_CODE_DOUBT_UM = const(5_000_000)  # the base's code cannot choose between closer positions
_REPEAT_MS = const(5_000)


def apart_um(first_um: "Sequence[int]", second_um: "Sequence[int]") -> int:
    """Along the axis on which they differ most."""
    most_um = 0
    for axis in range(3):
        most_um = max(most_um, abs(first_um[axis] - second_um[axis]))
    return most_um


class BasePlace:
    """While `position_um` is None, `problem` says why.

    What a base states can differ from the position in use, which the user may have given.
    Only a `Recovery` takes a position away, and it then sets `recover`.
    """

    def __init__(self, site: "Site", given_um: "Sequence[int] | None") -> None:
        self.position_um: Point | None = None
        self.problem = reasons.NO_BASE_POSITION
        self.station = NO_STATION  # of the observations
        self.code_um: Point | None = None  # where the base's own code last put it
        self.site = site
        self.recover: Callable[[int], None] | None = None  # is told the time that has passed
        self.given_um = tuple(given_um) if given_um else None
        self.stated_um: Point | None = None  # the base's word for the last known place
        self.known_um: Point | None = None  # and ours
        self._left_um: Point | None = None  # its word for the place before that
        self.earlier_um: Point | None = None  # its word before the last change,
        self.changed_ms = PATIENCE_MS  # which was this long ago
        self.heard_um: Point | None = None  # its latest word,
        self.heard_station = NO_STATION
        self.heard_ms = 0  # which it first said this long ago,
        self.insists = False  # and has said again since
        self.is_just_heard = False  # since the last epoch
        self.is_untried = False  # and was taken for that epoch's position
        self.own_station = NO_STATION  # the number in this station's position messages
        self._left_station = NO_STATION  # and in those of the one before
        self.settle(self.given_um)

    def settle(self, position_um: "Point | None") -> None:
        if position_um:
            self.position_um = self.known_um = position_um
            self.site.move_to(position_um)

    def adopt(self, stated_um: "Point", position_um: "Point") -> None:
        """The base's word is of a new place."""
        self._left_um, self.stated_um, self.changed_ms = self.stated_um, stated_um, PATIENCE_MS
        self.settle(position_um)

    def hear(self, position_um: "Point", station: int) -> None:
        """A position message. It waits for the next observations, unless the place is unknown."""
        heard_um = self.heard_um
        is_near = heard_um and apart_um(position_um, heard_um) < _CODE_DOUBT_UM
        is_near = is_near and self._is_left(position_um) == self._is_left(heard_um or position_um)
        if not is_near or station != self.heard_station:
            self.heard_ms = 0
        self.insists = self.heard_ms >= _REPEAT_MS
        self.heard_um, self.heard_station = position_um, station
        self.is_just_heard = True
        if not self.position_um:
            self._seek(0)
            self.is_untried = self.position_um is not None

    def rename(self, station: int) -> None:
        """The observations have another station's number."""
        if self.heard_station == NO_STATION != self.station and not self.is_just_heard:
            self.heard_um = None
        self._left_station, self.own_station = self.own_station, NO_STATION
        self.station = station
        self.heard_ms, self.insists = 0, False

    def review(self, interval_ms: int, has_stayed: bool) -> bool:
        """After each epoch. True if a changed position cannot be taken for a wobble."""
        self.changed_ms = min(self.changed_ms + interval_ms, PATIENCE_MS)
        self.heard_ms = min(self.heard_ms + interval_ms, PATIENCE_MS)
        self.is_just_heard = self.is_untried = False
        if not self.position_um:
            self._seek(interval_ms)
            return False
        heard_um = self.own_word_um()
        return heard_um is not None and self._follow(heard_um, has_stayed)

    def _seek(self, interval_ms: int) -> None:
        if self.recover:
            self.recover(interval_ms)
        elif (heard_um := self.own_word_um()) and self.station != MOVING_STATION:
            self.adopt(heard_um, heard_um)

    def own_word_um(self) -> "Point | None":
        """The latest position, if it is this station's. Some number it differently, for good."""
        station, heard_um = self.heard_station, self.heard_um
        if not heard_um or station == NO_STATION or (self.station == NO_STATION and self.heard_ms):
            return heard_um
        is_lasting = self.insists or self.heard_ms >= PATIENCE_MS
        is_first = self.own_station == NO_STATION and is_lasting and station != self._left_station
        if station == self.station or is_first:
            self.own_station = station
        return heard_um if station == self.own_station else None

    def _follow(self, heard_um: "Point", has_stayed: bool) -> bool:
        stated_um, is_given = self.stated_um, self.position_um == self.given_um
        if heard_um == stated_um:
            return False
        step_um = apart_um(heard_um, stated_um or heard_um)
        if stated_um and step_um > SAME_UM:
            is_lasting = self.insists and self.heard_ms >= PATIENCE_MS
            if has_stayed and not is_lasting and self._is_premature(heard_um, stated_um):
                return False
            self.earlier_um, self.changed_ms = stated_um, 0
        self.stated_um = heard_um
        if is_given:
            return False
        self.settle(heard_um)
        return step_um > (SURVEY_UM if has_stayed else SAME_UM)

    def _is_premature(self, heard_um: "Point", stated_um: "Point") -> bool:
        """Whether a position seems to be that of the next base, or a late one of the last."""
        code_um = self.code_um
        if code_um and apart_um(heard_um, code_um) > apart_um(stated_um, code_um) + _CODE_DOUBT_UM:
            return True
        return self._is_left(heard_um)

    def _is_left(self, position_um: "Point") -> bool:
        return self._left_um is not None and apart_um(position_um, self._left_um) <= SAME_UM
