"""The base: its newest observations, their modelled ranges, and whether they may be used."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.epoch import HAS_CODE, MOVING_STATION, NO_STATION, Epoch
from tinyrtk.estimation.residuals import integers
from tinyrtk.geometry.site import Sight, Site
from tinyrtk.signals import BAND_CHOICES, SECOND_NS, SYSTEM_OF, elapsed_ms
from tinyrtk.tracking.base_epoch import BaseEpoch
from tinyrtk.tracking.base_place import BasePlace
from tinyrtk.tracking.base_watch import (
    BROKEN,
    CLOSE_UM,
    FEWEST_SATELLITES,
    MOVED,
    RELOCKED,
    STAYED,
    UNSURE,
    BaseWatch,
    Mark,
    changes_between,
)
from tinyrtk.tracking.point_fit import NEAR_M, PointFit
from tinyrtk.tracking.receiver import LONGEST_CODE_UM, SHORTEST_CODE_UM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.tracking.base_watch import Marks
    from tinyrtk.tracking.slots import Slots

_TAG_SLACK_MS = const(20)  # tags may be a few milliseconds off
_CHECK_MS = const(30_000)
_REVIEW_MS = const(60_000)  # for so long, a disturbance may turn out to have been no move
_LONGEST_GAP_NS = 3_600 * SECOND_NS
_WILD_CODE_UM = 5_000_000_000
_OWN_SATELLITES = const(8)  # that are watched while the rover follows too few
_LOWEST_SINE_PPM = const(170_000)


class Base:
    """`ranges_um[slot]` is None where the satellite is not observed.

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
        self.lock = slots.base_lock
        self.watch = BaseWatch()
        self.marks: Marks = {}
        self.ranges_um: list[int | None] = [None] * options.satellites
        self.absence = reasons.NO_BASE  # the reason to give while there is no epoch
        self.is_other = False
        self.is_modelled = False  # whoever changes an orbit clears it
        self.shift_um = [0, 0, 0]
        self._model = model
        self._slots = slots
        self._kernels = kernels
        self.sight = Sight()
        self._satellites = bytearray(options.satellites)  # whose ranges are modelled
        self._gradient_ppm = integers(3 * options.satellites)
        self._near_ns: int | None = None  # the rover's last time
        self._marked_um = tuple(self.site.position_um)  # the site that the marks are of
        self._undisturbed: Marks | None = None  # the marks before a move that is in doubt
        self._checked_ms: int | None = None
        self._is_misplaced = False

    def take(self, epoch: Epoch) -> None:
        held, place = self.epoch, self.place
        before_ms, had_epoch = held.time_ms, held.count > 0
        is_renamed = epoch.station != place.station
        is_late = -self.longest_age_ms < elapsed_ms(epoch.tag_ms(0), before_ms) <= 0
        if had_epoch and is_late and (is_renamed or epoch.tag_ms(0) != before_ms):
            return  # overtaken on the way, so perhaps from before a move
        self.model_ranges()
        before = self.marks
        if self._checked_ms is None and place.position_um:
            self.is_misplaced(before_ms)
        if is_renamed:
            held.keep_systems(0)
        fresh = held.merge(epoch)
        if held.was_partial and not is_late:
            self._slots.note_slips(self.lock, epoch)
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
        if was_um and place.position_um:
            for axis in range(3):
                self.shift_um[axis] += place.position_um[axis] - was_um[axis]

    def _judge(self, before: "Marks", fresh: int, is_renamed: bool) -> bool:
        """Whether the measurements vouch that the antenna has stayed."""
        verdict, move_um, slack_um = UNSURE, None, 0
        # At a wrong position the model drifts too fast. Far off, too few satellites rise to check.
        codes_um = [mark.code_um for mark in before.values() if self._checked_ms is None] or [0]
        if not self._is_misplaced and max(codes_um) - min(codes_um) < _WILD_CODE_UM:
            interval_ms, changes = changes_between(before, self.marks)
            verdict, tolerance_um = self.watch.compare(interval_ms, changes)
            if verdict == MOVED:
                from tinyrtk.tracking.base_move import judge

                close_um = self.watch.close_um(interval_ms)
                verdict, move_um, slack_um = judge(
                    changes, interval_ms, tolerance_um, close_um, self._gradient_ppm, self._kernels
                )
        if is_renamed or verdict not in (STAYED, UNSURE):
            # Neither an arc nor an older system can be trusted to be of the same receiver.
            self.is_other = True
            self.epoch.keep_systems(fresh)
            self.is_modelled = False
        has_stayed = verdict in (STAYED, RELOCKED) and self.place.station != MOVING_STATION
        if verdict == MOVED or (is_renamed and not has_stayed):
            if move_um or is_renamed:
                self._undisturbed = None
            elif self.place.position_um:
                self._undisturbed = before
            self.place.lose(move_um, slack_um, is_renamed)
            self._checked_ms, self._is_misplaced = None, False
            for mark in self.marks.values():
                mark.learnt_ms = 0
        elif verdict == BROKEN:
            self.place.doubt(abs(interval_ms))
        if self._undisturbed:
            self._reconsider(self._undisturbed)
        return has_stayed

    def _reconsider(self, undisturbed: "Marks") -> None:
        from tinyrtk.tracking.base_move import vouches, whole_cycles

        interval_ms, changes = changes_between(undisturbed, self.marks)
        if self.place.position_um or abs(interval_ms) > _REVIEW_MS:
            self._undisturbed = None
        elif vouches(*whole_cycles(changes, CLOSE_UM), CLOSE_UM):
            self.place.regain()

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
        position_um = tuple(self.site.position_um)
        if position_um != self._marked_um:
            is_far = sum(abs(position_um[axis] - self._marked_um[axis]) for axis in range(3)) >> 20
            if is_far or self._is_misplaced:
                self._checked_ms, self._is_misplaced = None, False
            self._marked_um, self.is_modelled = position_um, False
            for mark in self.marks.values():
                mark.orbit = 0

    def model_ranges(self) -> None:
        """Bring `ranges_um` and `marks` up to date, in a new dictionary."""
        held, model, ranges_um = self.epoch, self._model, self.ranges_um
        self._follow_site()
        if self.is_modelled and self._satellites == self._slots.satellite and any(self._satellites):
            return
        is_dated = held.has_week
        if self._near_ns is not None:
            is_dated = abs(self._near_ns - held.time_ns) < _LONGEST_GAP_NS
        self.is_modelled = can_model = is_dated and held.count > 0 and self.site.on_earth
        if can_model:
            self._choose_satellites()
        marks = {}
        for slot, satellite in enumerate(self._satellites):
            orbit = model.revision(satellite) if satellite and can_model else 0
            old = mark = self.marks.get(satellite)
            if not (orbit and held.first_link[satellite]):
                mark = None
            elif not old or (old.slot, old.orbit, old.time_ms) != (
                slot,
                orbit,
                held.tag_ms(satellite),
            ):
                mark = self.mark(slot, satellite, held, held.system_ns[SYSTEM_OF[satellite]])
                ranges_um[slot] = self.sight.range_um
                for axis in range(3):
                    self._gradient_ppm[3 * slot + axis] = self.sight.gradient_ppm[axis]
                if mark and old:
                    mark.drift_um_s, mark.learnt_ms = old.drift_um_s, old.learnt_ms
            if mark:
                marks[satellite] = mark
            else:
                ranges_um[slot] = None
        self.marks = marks

    def mark(self, slot: int, satellite: int, epoch: Epoch, time_ns: int) -> "Mark | None":
        """Model one satellite of an epoch, on the first band that has a code."""
        for bands in BAND_CHOICES:
            for band in bands:
                index = epoch.find(satellite, band)
                code_um = (
                    epoch.code_um[index] if index >= 0 and epoch.flags[index] & HAS_CODE else 0
                )
                if SHORTEST_CODE_UM <= code_um < LONGEST_CODE_UM:
                    model, sight = self._model, self.sight
                    model.sight(slot, satellite, self.site, time_ns, code_um, sight)
                    orbit, time_ms = model.revision(satellite), epoch.tag_ms(satellite)
                    return Mark(slot, orbit, epoch, index, time_ms, sight.range_um)
        return None

    def _choose_satellites(self) -> None:
        """The rover's; but a base must be watched under a bridge, and before the rover starts."""
        watched, followed, held = self._satellites, list(self._slots.satellite), self.epoch
        if len(followed) - followed.count(0) > FEWEST_SATELLITES:
            watched[:] = self._slots.satellite
            return
        for slot, satellite in enumerate(watched):
            is_free = satellite not in followed and held.first_link[satellite]
            watched[slot] = followed[slot] or (satellite if is_free else 0)
        chosen = list(watched)
        for index in range(held.count):
            satellite = held.satellite[index]
            if 0 not in chosen or len(chosen) - chosen.count(0) >= _OWN_SATELLITES:
                break
            if satellite not in chosen and self._slots.is_wanted(satellite, held.time_ns):
                sine_ppm = self._model.sine_elevation_ppm(satellite, self.site, held.time_ns)
                if sine_ppm > _LOWEST_SINE_PPM:
                    slot = chosen.index(0)
                    chosen[slot] = watched[slot] = satellite

    def _check_is_due(self, now_ms: int) -> bool:
        checked_ms = self._checked_ms
        return checked_ms is None or abs(elapsed_ms(now_ms, checked_ms)) >= _CHECK_MS

    def is_misplaced(self, now_ms: int) -> bool:
        """Whether the base's own code says that it is far from its position. Model it first."""
        if not self._check_is_due(now_ms):
            return self._is_misplaced
        misses_m: list[int | None] = [None] * len(self.ranges_um)
        # Systems of different instants have different clocks.
        times_ms = [mark.time_ms for mark in self.marks.values()]
        count, time_ms = max([(times_ms.count(each), each) for each in times_ms] or [(0, 0)])
        for mark in self.marks.values():
            if mark.time_ms == time_ms:
                misses_m[mark.slot] = mark.code_um // 1_000_000
        if count > FEWEST_SATELLITES:
            fit = PointFit(len(misses_m), self._kernels)  # too rarely needed to be kept
            self._checked_ms, self._is_misplaced = now_ms, False
            if fit.solve_soundly(misses_m, self._gradient_ppm, self._satellites):
                at_um = self.site.position_um
                self.place.code_um = tuple(at_um[n] + fit.offset_m[n] * 1_000_000 for n in range(3))
                self._is_misplaced = fit.distance_m() > NEAR_M
                # Lines of sight turn by up to 0.2 mrad a second.
                self.watch.doubt_um_s = 3_000 + 200 * min(fit.distance_m(), NEAR_M)
        elif self._is_misplaced:
            self._checked_ms = now_ms
        return self._is_misplaced
