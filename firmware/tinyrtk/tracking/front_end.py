"""Turns each rover epoch, with the newest base epoch, into the residuals of the estimators."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.epoch import Epoch
from tinyrtk.estimation.residuals import Residuals, integers
from tinyrtk.signals import WEEK_NS, elapsed_ms, week_time_ms
from tinyrtk.tracking.differences import Differences
from tinyrtk.tracking.point_fit import NEAR_M, PointFit
from tinyrtk.tracking.receiver import Receiver
from tinyrtk.tracking.slots import Slots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options

_FEWEST_SATELLITES = const(4)
_MOST_ITERATIONS = const(10)
_MOST_GROSS_ERRORS = const(3)
_PARTIAL_BASE_MS = const(3_000)  # for so long, a whole old epoch beats a small part of a new one
_BASE_CHECK_MS = const(30_000)
_MASK_MARGIN_PPM = const(3_000)  # a satellite at the mask must not come and go


class FrontEnd:
    def __init__(self, options: "Options", model: "BroadcastModel", kernels: "Kernels") -> None:
        self.residuals = Residuals(options.satellites, options.bands)
        self.slots = Slots(options, model, self.residuals.satellite)
        self.rover = Receiver(model, self.slots, self.slots.rover_lock)
        self.base = Receiver(model, self.slots, self.slots.base_lock)
        self.fit = PointFit(options.satellites, kernels)
        self.base_problem = reasons.NO_BASE  # why the residuals are not differential
        self._model = model
        self._kernels = kernels
        self._max_base_age_ms = options.max_base_age_s * 1_000
        self._differences = Differences(self.residuals, self.slots, model)
        self._base_epoch = Epoch(options.signals)
        self._base_ms = 0
        self._base_is_new = False
        self._base_checked_ms: int | None = None
        self._base_is_misplaced = False
        self._base_models = integers(options.satellites)  # which orbit each base range is from

    def move_base(self, position_um: "list[int] | tuple[int, ...]") -> None:
        self.base.site.move_to(position_um)
        self._base_checked_ms, self._base_is_misplaced = None, False
        self._base_is_new = True
        if not self.rover.site.on_earth:
            self.rover.site.move_to(position_um)

    def forget_base(self) -> None:
        self._base_epoch.start(0)
        self._base_checked_ms, self._base_is_misplaced = None, False
        self.slots.clear()

    def take_base(self, epoch: Epoch) -> None:
        held, now_ms = self._base_epoch, week_time_ms(epoch.time_ns)
        age_ms = elapsed_ms(now_ms, self._base_ms)
        if held.count and -self._max_base_age_ms < age_ms <= 0:
            return  # a repeat, or overtaken on the way
        if epoch.count < _FEWEST_SATELLITES or (
            2 * epoch.count < held.count and 0 < age_ms < _PARTIAL_BASE_MS
        ):
            self.slots.note_slips(self.base.lock, epoch)
            return
        held.copy_from(epoch)
        self._base_ms, self._base_is_new = now_ms, True
        self.slots.observe(self.base.lock, held, now_ms)

    def prepare(self, epoch: Epoch, now_ms: int, is_near: bool) -> str:
        """Fill `residuals` about the rover's site, which moves if the code says it is far off.

        Returns why that failed, or "". `is_near` says that the site comes from a recent solution.
        """
        residuals = self.residuals
        self.base_problem = self._base_problem(epoch, now_ms)
        base = None if self.base_problem else self._base_epoch
        if residuals.differential != (base is not None):
            residuals.differential = base is not None
            self.slots.clear()
        self.slots.revise(epoch, base, self.rover.site, now_ms)
        failure = self._locate(epoch, base, now_ms, is_near)
        if failure:
            return failure
        if base is not None and not self._model_base(base, now_ms):
            return self.prepare(epoch, now_ms, is_near)
        residuals.time_ns = epoch.time_ns
        residuals.anchor_um[:] = list(self.rover.site.position_um)
        residuals.up_ppm[:] = list(self.rover.site.up_ppm)
        residuals.base_age_ms = 0 if base is None else abs(elapsed_ms(now_ms, self._base_ms))
        for slot in range(residuals.slots):
            residuals.age_ms[slot] = residuals.base_age_ms
        self._base_is_new = self._base_is_new and base is None
        self._differences.form(self.rover, epoch, self.base, base, now_ms)
        return ""

    def _base_problem(self, epoch: Epoch, now_ms: int) -> str:
        base = self._base_epoch
        if not base.count:
            return reasons.NO_BASE
        if not self.base.site.on_earth:
            return reasons.NO_BASE_POSITION
        age_ms = elapsed_ms(now_ms, self._base_ms)
        if abs(age_ms) > self._max_base_age_ms + 20:  # tags may be a few milliseconds off
            return reasons.BASE_TOO_OLD
        if self._base_is_misplaced and not self._base_check_is_due(now_ms):
            return reasons.BASE_POSITION_WRONG
        # The rover's week serves the base too, whose stream may not tell one.
        base.time_ns += (epoch.time_ns - base.time_ns + WEEK_NS // 2) // WEEK_NS * WEEK_NS
        seen = common = 0
        for index in range(epoch.count):
            satellite = epoch.satellite[index]
            if epoch.first_link[satellite] == index + 1 and self.slots.is_wanted(
                satellite, epoch.time_ns
            ):
                seen += 1
                common += base.first_link[satellite] > 0
                if common == _FEWEST_SATELLITES:
                    return ""
        # A rover under a bridge sees few satellites through no fault of the base.
        return reasons.FEW_COMMON_SATELLITES if seen > _FEWEST_SATELLITES else ""

    def _base_check_is_due(self, now_ms: int) -> bool:
        checked_ms = self._base_checked_ms
        return checked_ms is None or abs(elapsed_ms(now_ms, checked_ms)) >= _BASE_CHECK_MS

    def _model_base(self, epoch: Epoch, now_ms: int) -> bool:
        """False if the base's own code says that it is not at its stated position."""
        base, check = self.base, self._base_check_is_due(now_ms)
        misses_m: list[int | None] = [None] * len(base.ranges_um)
        gradient_ppm = integers(3 * len(misses_m) * check)
        for slot, satellite in enumerate(self.slots.satellite):
            orbit = (self._model.revision(satellite) & 0xFFFFF) << 8 | satellite if satellite else 0
            stale = orbit != self._base_models[slot] or base.ranges_um[slot] is None
            if stale or check or self._base_is_new:
                self._base_models[slot] = orbit
                misses_m[slot] = base.model_range(slot, epoch)
                for axis in range(3 * check):
                    gradient_ppm[3 * slot + axis] = base.sight.gradient_ppm[axis]
        if check and len(misses_m) - misses_m.count(None) > _FEWEST_SATELLITES:
            fit = PointFit(len(misses_m), self._kernels)  # too rarely needed to be kept
            self._base_checked_ms = now_ms
            self._base_is_misplaced = (
                self._fit_soundly(fit, misses_m, gradient_ppm) and fit.distance_m() > NEAR_M
            )
        elif check and self._base_is_misplaced:
            self._base_checked_ms = now_ms
        return not self._base_is_misplaced

    def _locate(self, epoch: Epoch, base: "Epoch | None", now_ms: int, is_near: bool) -> str:
        rover, fit = self.rover, self.fit
        for _ in range(_MOST_ITERATIONS):
            misses_m = self._model_rover(epoch)
            count = len(misses_m) - misses_m.count(None)
            if count < _FEWEST_SATELLITES and not is_near and rover.site.on_earth:
                # The mask may come from a site that is far off.
                rover.site.move_to((0, 0, 0))
                self.slots.revise(epoch, base, rover.site, now_ms)
                continue
            if count < _FEWEST_SATELLITES:
                return self._shortage(epoch)
            if not self._fit_soundly(fit, misses_m, self.residuals.gradient_ppm):
                return reasons.INCONSISTENT_CODE
            # Four satellites can put a position kilometres off, and nothing would show it.
            if fit.distance_m() <= NEAR_M or (is_near and count == _FEWEST_SATELLITES):
                return (
                    self._apply_mask(misses_m) if rover.site.on_earth else reasons.INCONSISTENT_CODE
                )
            was_lost = not rover.site.on_earth
            at_um = rover.site.position_um
            rover.site.move_to([at_um[axis] + fit.offset_m[axis] * 1_000_000 for axis in range(3)])
            is_near = is_near or was_lost
        return reasons.INCONSISTENT_CODE

    def _model_rover(self, epoch: Epoch) -> "list[int | None]":
        rover, residuals, sight = self.rover, self.residuals, self.rover.sight
        gradient_ppm, misses_m = residuals.gradient_ppm, []
        for slot in range(residuals.slots):
            miss_m = rover.model_range(slot, epoch)
            misses_m.append(miss_m)
            if miss_m is None:
                continue
            at = 3 * slot
            gradient_ppm[at], gradient_ppm[at + 1], gradient_ppm[at + 2] = sight.gradient_ppm
            residuals.sine_elevation_ppm[slot] = sight.sine_elevation_ppm
            residuals.wet_mapping_ppm[slot] = sight.wet_mapping_ppm
            if not residuals.differential and rover.site.on_earth:
                delay_um = self._model.ionosphere_um(rover.site, sight, epoch.time_ns)
                self._differences.ionosphere_um[slot] = delay_um
        return misses_m

    def _fit_soundly(
        self, fit: PointFit, misses_m: "list[int | None]", gradient_ppm: "array[int]"
    ) -> bool:
        """Gross errors become None in `misses_m`, while enough remain to tell which they are."""
        for _ in range(_MOST_GROSS_ERRORS + 1):
            fit.solve(misses_m, gradient_ppm)
            slot = fit.gross_error(misses_m, gradient_ppm)
            if slot < 0:
                return True
            misses_m[slot] = None
            if len(misses_m) - misses_m.count(None) <= _FEWEST_SATELLITES:
                break
        return False

    def _apply_mask(self, misses_m: "list[int | None]") -> str:
        lowest_ppm = self.slots.mask_sine_ppm - _MASK_MARGIN_PPM
        for slot, miss_m in enumerate(misses_m):
            if miss_m is not None and self.residuals.sine_elevation_ppm[slot] < lowest_ppm:
                self.slots.release(slot)
                miss_m = None
            if miss_m is None:
                self.rover.ranges_um[slot] = None
        return ""

    def _shortage(self, epoch: Epoch) -> str:
        seen = {epoch.satellite[index] for index in range(epoch.count)}
        known = sum(self._model.usable(satellite, epoch.time_ns) for satellite in seen)
        lacking = known < len(seen) and known <= _FEWEST_SATELLITES
        return reasons.NO_EPHEMERIS if lacking else reasons.FEW_SATELLITES
