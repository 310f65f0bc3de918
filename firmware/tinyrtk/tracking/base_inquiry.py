"""What follows when a base has a new number, or fails the quick test of its phases."""

from tinyrtk.compat import const
from tinyrtk.epoch import MOVING_STATION
from tinyrtk.tracking.base_move import CLOSE_UM, changes_between, judge, vouches, whole_cycles
from tinyrtk.tracking.base_recovery import Recovery
from tinyrtk.tracking.base_watch import BROKEN, MOVED, RELOCKED, STAYED, UNSURE
from tinyrtk.tracking.marks import Marks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.kernels import Kernels
    from tinyrtk.tracking.base_place import BasePlace
    from tinyrtk.tracking.base_watch import BaseWatch

_REVIEW_MS = const(60_000)  # for so long, a disturbance may turn out to have been no move


class Inquiry:
    def __init__(
        self, place: "BasePlace", watch: "BaseWatch", gradient_ppm: "Words", kernels: "Kernels"
    ) -> None:
        self._place = place
        self._recovery = Recovery(place)
        self._watch = watch
        self._gradient_ppm = gradient_ppm
        self._kernels = kernels
        self._undisturbed: Marks | None = None  # the marks before a move that is in doubt

    def examine(
        self, before: Marks, after: Marks, finding: "tuple[int, int, int]", is_renamed: bool
    ) -> "tuple[bool, bool, bool]":
        """Follow up the watch's `finding`, and tell the place.

        Returns whether the measurements vouch that the antenna has stayed, whether the receiver
        may be another, and whether the position is lost.
        """
        (verdict, interval_ms, tolerance_um), move_um, slack_um = finding, None, 0
        place, slots = self._place, len(after.satellite)
        if verdict == MOVED:
            changes = changes_between(before, after)[1]
            verdict, move_um, slack_um = judge(
                changes, interval_ms, tolerance_um, self._watch, self._gradient_ppm, self._kernels
            )
        has_stayed = verdict in (STAYED, RELOCKED) and place.station != MOVING_STATION
        is_lost = verdict == MOVED or (is_renamed and not has_stayed)
        if is_lost:
            if move_um or is_renamed:
                self._undisturbed = None
            elif place.position_um:
                self._undisturbed = before
            self._recovery.lose(move_um, slack_um, is_renamed)
            after.learnt_ms[:] = [0] * slots
        elif verdict == BROKEN:
            self._recovery.doubt(abs(interval_ms))
        if self._undisturbed:
            self._reconsider(self._undisturbed, after)
        return has_stayed, is_renamed or verdict not in (STAYED, UNSURE), is_lost

    def _reconsider(self, undisturbed: Marks, after: Marks) -> None:
        interval_ms, changes = changes_between(undisturbed, after)
        if self._place.position_um or abs(interval_ms) > _REVIEW_MS:
            self._undisturbed = None
        elif vouches(*whole_cycles(changes, CLOSE_UM), CLOSE_UM):
            self._recovery.regain()
