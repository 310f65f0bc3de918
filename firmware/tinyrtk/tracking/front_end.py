"""Turns each rover epoch, with the newest base epoch, into the residuals of the estimators."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.epoch import Epoch
from tinyrtk.estimation.residuals import CODE, Residuals
from tinyrtk.signals import SYSTEM_OF, elapsed_ms
from tinyrtk.tracking.base import Base
from tinyrtk.tracking.differences import Differences
from tinyrtk.tracking.point_fit import NEAR_M, PointFit
from tinyrtk.tracking.receiver import Receiver
from tinyrtk.tracking.slots import Slots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.tracking.look_ahead import LookAhead

_FEWEST_SATELLITES = const(4)
_MOST_ITERATIONS = const(10)
_MASK_MARGIN_PPM = const(3_000)  # a satellite at the mask must not come and go


class FrontEnd:
    wants_ionosphere = False  # modelled even when there is a base
    residuals_class = Residuals

    def __init__(self, options: "Options", model: "BroadcastModel", kernels: "Kernels") -> None:
        self.residuals = self.residuals_class(options.satellites, options.bands)
        self.slots = Slots(options, model, self.residuals.satellite)
        self.rover = Receiver(model, self.slots, self.slots.rover_lock)
        self.base = Base(options, model, self.slots, kernels)
        self.look_ahead: LookAhead | None = None
        self.fit = PointFit(options.satellites, kernels)
        self.base_problem = reasons.NO_BASE  # why the residuals are not differential
        self.base_age_ms = 0  # of the oldest base data in use
        self._model = model
        self.differences = Differences(self.residuals, self.slots, model)
        self._first_guess: object = None

    def prepare(self, epoch: Epoch, now_ms: int, is_near: bool, base_problem: str = "") -> str:
        """Fill `residuals` about the rover's site, which moves if the code says it is far off.

        Returns why that failed, or "". `is_near` says that the site comes from a recent solution.
        With a `base_problem`, the rover stands alone for that reason.
        """
        residuals, site = self.residuals, self.base.site
        if self._first_guess is not site.reference_um:
            self._first_guess = site.reference_um
            if site.on_earth and not self.rover.site.on_earth:
                self.rover.site.move_to(site.position_um)
        base_problem = base_problem or self.base.problem(epoch.time_ns, now_ms)
        self._model.allow_stale(not base_problem)
        self.base_problem = base_problem or self._mismatch(epoch, is_near)
        base = None if self.base_problem else self.base
        self._model.allow_stale(base is not None)
        if residuals.differential != (base is not None):
            residuals.differential = base is not None
            self.slots.clear()
        other = base.epoch if base else None
        self.slots.revise(epoch, other, self.rover.site, now_ms)
        failure = self._locate(epoch, other, now_ms, is_near)
        if failure:
            return failure
        if base:
            base.model_ranges()
            if base.is_misplaced(now_ms):
                return self.prepare(epoch, now_ms, is_near, reasons.BASE_POSITION_WRONG)
        residuals.time_ns = epoch.time_ns
        residuals.anchor_um[:] = list(self.rover.site.position_um)
        residuals.up_ppm[:] = list(self.rover.site.up_ppm)
        self._form(epoch, base, now_ms)
        return ""

    def _form(self, epoch: Epoch, base: "Base | None", now_ms: int) -> None:
        residuals, ages_ms = self.residuals, self.residuals.age_ms
        system_ms = self.base.epoch.system_ms
        by_system_ms = [abs(elapsed_ms(now_ms, time_ms)) if base else 0 for time_ms in system_ms]
        used = []
        for slot, satellite in enumerate(residuals.satellite):
            ages_ms[slot] = by_system_ms[SYSTEM_OF[satellite]]
            if ages_ms[slot] > self.base.longest_age_ms:
                self.rover.ranges_um[slot] = None
            if base and None not in (self.rover.ranges_um[slot], base.ranges_um[slot]):
                used.append(slot)
        self.base_age_ms = residuals.base_age_ms = max([ages_ms[slot] for slot in used] or [0])
        ahead = self.look_ahead if self.base_age_ms else None
        if ahead:
            ahead.interpolate(now_ms)
        self.differences.form(self.rover, epoch, base, now_ms, ahead and ahead.gains_um)
        if ahead:
            ahead.freshen(residuals)
            residuals.base_age_ms = sorted([ages_ms[slot] for slot in used])[len(used) * 3 // 4]

    def _satellites(self, epoch: Epoch, is_near: bool) -> "Iterator[int]":
        """Those that the rover could use alone. A site that may be far off gives no mask."""
        site, lowest_ppm = self.rover.site, self.slots.mask_sine_ppm if is_near else -1_000_000
        for index in range(epoch.count):
            satellite = epoch.satellite[index]
            if (
                epoch.first_link[satellite] == index + 1
                and self.slots.is_wanted(satellite, epoch.time_ns)
                and self.slots.is_shared(satellite, epoch, None)
                and self._model.sine_elevation_ppm(satellite, site, epoch.time_ns) >= lowest_ppm
            ):
                yield satellite

    def _mismatch(self, epoch: Epoch, is_near: bool) -> str:
        """Why a sound base is of no use to a rover that could do without it; or ""."""
        base, seen, common, shared = self.base.epoch, [], 0, 0
        for satellite in self._satellites(epoch, is_near):
            seen.append(satellite)
            common += base.first_link[satellite] > 0
            shared += self.slots.is_shared(satellite, epoch, base)
            if shared == _FEWEST_SATELLITES:
                return ""
        if not _is_enough(seen):  # under a bridge, through no fault of the base
            return ""
        is_bands = common >= _FEWEST_SATELLITES
        return reasons.NO_COMMON_BAND if is_bands else reasons.FEW_COMMON_SATELLITES

    def is_better_alone(self, epoch: Epoch, was_formed: bool) -> bool:
        """After an epoch with a base has failed: whether the rover has satellites to add."""
        self._model.allow_stale(False)
        residuals, seen = self.residuals, list(self._satellites(epoch, True))
        used = len([satellite for satellite in seen if self.base.epoch.first_link[satellite]])
        if was_formed:
            signals = [signal for signal, flags in enumerate(residuals.flags) if flags & CODE]
            used = len({signal // residuals.bands for signal in signals})
        return used < min(len(seen), residuals.slots) and _is_enough(seen)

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
            if not fit.solve_soundly(misses_m, self.residuals.gradient_ppm, self.slots.satellite):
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
            if (self.wants_ionosphere or not residuals.differential) and rover.site.on_earth:
                delay_um = self._model.ionosphere_um(rover.site, sight, epoch.time_ns)
                self.differences.ionosphere_um[slot] = delay_um
        return misses_m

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


def _is_enough(satellites: "list[int]") -> bool:
    """Three for the position, and one for each system's clock."""
    return len(satellites) >= 3 + max(1, len({SYSTEM_OF[satellite] for satellite in satellites}))
