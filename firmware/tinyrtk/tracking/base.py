"""The base: its newest observations, their modelled ranges, and whether they may be used."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.epoch import MOVING_STATION, NO_STATION
from tinyrtk.estimation.residuals import integers
from tinyrtk.geometry.site import Site
from tinyrtk.signals import SECOND_NS, elapsed_ms
from tinyrtk.tracking.base_epoch import BaseEpoch
from tinyrtk.tracking.base_place import BasePlace
from tinyrtk.tracking.base_watch import MOVED, STAYED, UNSURE, BaseWatch
from tinyrtk.tracking.marks import Marks, no_marks
from tinyrtk.tracking.point_fit import FEWEST_SATELLITES, NEAR_M, PointFit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.epoch import Epoch
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.tracking.base_inquiry import Inquiry
    from tinyrtk.tracking.slots import Slots

_TAG_SLACK_MS = const(20)  # tags may be a few milliseconds off
_CHECK_MS = const(30_000)
_LONGEST_GAP_NS = 3_600 * SECOND_NS
_WILD_CODE_UM = 5_000_000_000


class Base:
    """`marks` are of the rover's satellites, slot by slot, once `model_ranges` has been called.

    The engine clears `is_other`, which says that no arc goes on, and `shift_um`, by which the
    position has changed while the antenna stayed.
    """

    def __init__(
        self, options: "Options", model: "BroadcastModel", slots: "Slots", kernels: "Kernels"
    ) -> None:
        self.longest_age_ms = options.max_base_age_s * 1_000 + _TAG_SLACK_MS
        self.site = Site()
        self.place = BasePlace(self.site, options.base_position_um)
        self.epoch = BaseEpoch(options.signals, self.longest_age_ms)
        self.watch = BaseWatch(options.satellites)
        self.marks = no_marks(options.satellites)
        self._gradient_ppm = integers(3 * options.satellites)
        self.absence = reasons.NO_BASE  # the reason to give while there is no epoch
        self.is_other = False
        self.is_modelled = False  # whoever changes an orbit clears it
        self.shift_um = [0, 0, 0]
        self._model = model
        self._slots = slots
        self._kernels = kernels
        self._near_ns: int | None = None  # the rover's last time
        self._marked_um = list(self.site.position_um)  # the site that the marks are of
        self._inquiry: Inquiry | None = None  # from the first disturbance on
        self._checked_ms: int | None = None
        self._is_misplaced = False

    def take(self, epoch: "Epoch") -> None:
        held, place = self.epoch, self.place
        before_ms, had_epoch = held.time_ms, held.count > 0
        is_renamed = epoch.station != place.station
        now_ms = epoch.tag_ms(0)
        is_late = -self.longest_age_ms < elapsed_ms(now_ms, before_ms) <= 0
        if had_epoch and is_late and (is_renamed or now_ms != before_ms):
            return  # overtaken on the way, so perhaps from before a move
        self.model_ranges()
        before = self.marks.copy()
        if self._checked_ms is None and place.position_um:
            self.is_misplaced(before_ms)
        if is_renamed:
            held.keep_systems(0)
        fresh = held.merge(epoch, now_ms)
        if held.was_partial and not is_late:
            self._slots.note_slips(epoch)
        if not fresh:
            return
        self.is_modelled = False
        held.date(self._near_ns or held.time_ns)
        self.model_ranges()
        interval_ms = abs(elapsed_ms(held.time_ms, before_ms)) if had_epoch else 0
        is_renamed = is_renamed and had_epoch and NO_STATION not in (epoch.station, place.station)
        if epoch.station != place.station:
            place.rename(epoch.station)
        has_stayed = self._judge(before, fresh, is_renamed)
        self._slots.observe_base(held, fresh, held.time_ms)
        was_um = place.position_um
        self.is_other |= place.review(interval_ms, has_stayed)
        if was_um and place.position_um and was_um is not place.position_um:
            for axis in range(3):
                self.shift_um[axis] += place.position_um[axis] - was_um[axis]

    def _judge(self, before: Marks, fresh: int, is_renamed: bool) -> bool:
        """Whether the measurements vouch that the antenna has stayed."""
        # At a wrong position the model drifts too fast. Far off, too few satellites rise to check.
        is_wild = self._is_misplaced
        if self._checked_ms is None and (codes_um := list(before.misses_um().values())):
            is_wild = max(codes_um) - min(codes_um) >= _WILD_CODE_UM
        finding = (UNSURE, 0, 0) if is_wild else self.watch.compare(before, self.marks)
        if not self._inquiry:
            if finding[0] != MOVED and not is_renamed:
                return finding[0] == STAYED and self.place.station != MOVING_STATION
            from tinyrtk.tracking.base_inquiry import Inquiry

            self._inquiry = Inquiry(self.place, self.watch, self._gradient_ppm, self._kernels)
        inquiry = self._inquiry
        has_stayed, is_other, is_lost = inquiry.examine(before, self.marks, finding, is_renamed)
        if is_other:  # neither an arc nor an older system can be trusted to be of the same receiver
            self.is_other, self.is_modelled = True, False
            self.epoch.keep_systems(fresh)
        if is_lost:
            self._checked_ms, self._is_misplaced = None, False
        return has_stayed

    def problem(self, rover_ns: int, now_ms: int) -> str:
        """Why the base cannot serve a rover epoch, as far as the base alone tells; or ""."""
        held = self.epoch
        self._near_ns = rover_ns
        if not held.count:
            return self.absence
        if abs(rover_ns - held.time_ns) > _LONGEST_GAP_NS:
            held.date(rover_ns)
        if not self.place.position_um:
            return self.place.problem
        if abs(elapsed_ms(now_ms, held.time_ms)) > self.longest_age_ms:
            return reasons.BASE_TOO_OLD
        self._follow_site()
        if self._is_misplaced and not self._check_is_due(now_ms):
            return reasons.BASE_POSITION_WRONG
        return ""

    def _follow_site(self) -> None:
        position_um, marked_um = self.site.position_um, self._marked_um
        if position_um != marked_um:
            away_um = 0
            for axis in range(3):
                away_um += abs(position_um[axis] - marked_um[axis])
            if away_um >> 20 or self._is_misplaced:
                self._checked_ms, self._is_misplaced = None, False
            marked_um[:], self.is_modelled = position_um, False
            self.marks.orbit[:] = [0] * len(self.marks.orbit)

    def model_ranges(self) -> None:
        """Bring `marks` up to date."""
        held, marks, followed = self.epoch, self.marks, self._slots.satellite
        self._follow_site()
        if self.is_modelled and marks.satellite == followed and any(followed):
            return
        is_dated = held.has_week
        if self._near_ns is not None:
            is_dated = abs(self._near_ns - held.time_ns) < _LONGEST_GAP_NS
        self.is_modelled = is_dated and held.count > 0 and self.site.on_earth
        if not self.is_modelled:
            marks.has_range[:] = bytes(len(followed))
            return
        if not all(followed) and list(followed).count(0) >= len(followed) - FEWEST_SATELLITES:
            from tinyrtk.tracking.shortage import own_satellites

            followed = own_satellites(self._slots, marks.satellite, held, self.site)
        marks.watch(followed)
        marks.renew(held, self._model, self.site, self._gradient_ppm)

    def _check_is_due(self, now_ms: int) -> bool:
        checked_ms = self._checked_ms
        return checked_ms is None or abs(elapsed_ms(now_ms, checked_ms)) >= _CHECK_MS

    def is_misplaced(self, now_ms: int) -> bool:
        """Whether the base's own code says that it is far from its position. Model it first."""
        if not self._check_is_due(now_ms):
            return self._is_misplaced
        marks, codes_um = self.marks, self.marks.misses_um()
        misses_m: list[int | None] = [None] * len(marks.satellite)
        # Systems of different instants have different clocks.
        times_ms = [marks.time_ms[slot] for slot in codes_um]
        count, time_ms = max(zip(map(times_ms.count, times_ms), times_ms), default=(0, 0))
        for slot, code_um in codes_um.items():
            if marks.time_ms[slot] == time_ms:
                misses_m[slot] = code_um // 1_000_000
        if count > FEWEST_SATELLITES:
            fit = PointFit(len(misses_m), self._kernels)  # too rarely needed to be kept
            self._checked_ms, self._is_misplaced = now_ms, False
            if fit.solve_soundly(misses_m, self._gradient_ppm, marks.satellite):
                self.place.code_um = fit.position_um(self.site)
                self._is_misplaced = fit.distance_m() > NEAR_M
                # Lines of sight turn by up to 0.2 mrad a second.
                self.watch.doubt_um_s = 3_000 + 200 * min(fit.distance_m(), NEAR_M)
        elif self._is_misplaced:
            self._checked_ms = now_ms
        return self._is_misplaced
