"""Turns each rover epoch, with the newest base epoch, into the residuals of the estimators."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.epoch import HAS_CODE
from tinyrtk.estimation.residuals import Residuals
from tinyrtk.signals import elapsed_ms
from tinyrtk.tracking.base import Base
from tinyrtk.tracking.differences import Differences
from tinyrtk.tracking.point_fit import FEWEST_SATELLITES, NEAR_M, PointFit
from tinyrtk.tracking.receiver import Receiver
from tinyrtk.tracking.slots import Slots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.compat import Words
    from tinyrtk.epoch import Epoch
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.tracking.look_ahead import LookAhead

_MOST_ITERATIONS = const(10)
_MASK_MARGIN_PPM = const(3_000)  # a satellite at the mask must not come and go
_WELL_ABOVE_PPM = const(35_000)  # two degrees, more than a rough elevation is off


class FrontEnd:
    residuals_class = Residuals

    def __init__(self, options: "Options", model: "BroadcastModel", kernels: "Kernels") -> None:
        self.residuals = self.residuals_class(options.satellites, options.bands)
        self.slots = Slots(options, model, self.residuals.satellite)
        self.rover = Receiver(model, options.satellites, self.slots.rover_lock)
        self.base = Base(options, model, self.slots, kernels)
        self.look_ahead: LookAhead | None = None
        self.fit = PointFit(options.satellites, kernels)
        self.base_problem = reasons.NO_BASE  # why the residuals are not differential
        self.base_age_ms = 0  # of the oldest base data in use
        self.model = model
        self.differences = Differences(self.residuals, self.slots, model)
        self.ionosphere_um: Words | None = None  # modelled by slot, where that is needed
        self._no_base: Any = None  # only while the rover stands alone
        self._first_guess: object = None

    def prepare(self, epoch: "Epoch", now_ms: int, is_near: bool, base_problem: str = "") -> str:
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
        self.model.allow_stale(not base_problem)
        self.base_problem = base_problem or self._mismatch(epoch, is_near)
        base = None if self.base_problem else self.base
        self.model.allow_stale(base is not None)
        if residuals.differential != (base is not None):
            residuals.differential = base is not None
            self.slots.clear()
        if base:
            self._no_base = self.ionosphere_um = None
        elif not self._no_base:
            from tinyrtk.tracking.no_base import NoBase

            self._no_base = NoBase(residuals.slots, residuals.bands, self.model)
            self.ionosphere_um = self._no_base.ionosphere_um
        other = base.epoch if base else None
        self.slots.revise(epoch, other, self.rover.site, now_ms)
        failure = self._locate(epoch, other, now_ms, is_near)
        if failure:
            return failure
        if base:
            base.model_ranges()
            if base.is_misplaced(now_ms):
                return self.prepare(epoch, now_ms, is_near, reasons.BASE_POSITION_WRONG)
        self._anchor(epoch)
        rover, no_base = self.rover, self._no_base
        self.base_age_ms = residuals.base_age_ms = self._age_slots(now_ms)
        if no_base:
            no_base.measure(rover, epoch)
            self.differences.form(rover, epoch, no_base, no_base, no_base, now_ms)
            return ""
        ahead = self.look_ahead if self.base_age_ms else None
        held = ahead.interpolate(now_ms) if ahead else self.base.epoch
        self.differences.form(rover, epoch, self.base.marks, held, self.slots.base_lock, now_ms)
        if ahead:
            ahead.freshen(residuals, rover.has_range)
        return ""

    def _anchor(self, epoch: "Epoch") -> None:
        residuals, site = self.residuals, self.rover.site
        residuals.time_ns = epoch.time_ns
        residuals.anchor_um[:], residuals.up_ppm[:] = site.position_um, site.up_ppm

    def _age_slots(self, now_ms: int) -> int:
        """Give each slot the age of the base's data; returns that of the oldest in use."""
        held, ages_ms, has_range = self.base.epoch, self.residuals.age_ms, self.rover.has_range
        age_ms = 0 if self._no_base else abs(elapsed_ms(now_ms, held.time_ms))
        for slot in range(len(ages_ms)):
            ages_ms[slot] = age_ms
        if held.has_instants and not self._no_base:
            from tinyrtk.tracking.instants import age_slots

            age_slots(self.residuals, held, has_range, now_ms, self.base.longest_age_ms)
        oldest_ms = 0
        for slot in range(len(ages_ms)):
            if ages_ms[slot] > oldest_ms and has_range[slot] and self.base.marks.has_range[slot]:
                oldest_ms = ages_ms[slot]
        return oldest_ms

    def _shares_as_before(self, epoch: "Epoch") -> bool:
        """Whether enough of the last epoch's high satellites still have a code at both ends."""
        slots, base, shared = self.slots, self.base.epoch, 0
        lowest_ppm = slots.mask_sine_ppm + _WELL_ABOVE_PPM
        for slot in range(len(slots.satellite)):
            signal = slot * slots.bands
            own, its = slots.rover_lock.entry[signal], slots.base_lock.entry[signal]
            if own | its >= 0 and epoch.flags[own] & base.flags[its] & HAS_CODE:
                is_high = self.residuals.sine_elevation_ppm[slot] > lowest_ppm
                shared += is_high and self.rover.has_range[slot]
                if shared > FEWEST_SATELLITES:  # with one to spare, whose orbit may just have ended
                    return True
        return False

    def _mismatch(self, epoch: "Epoch", is_near: bool) -> str:
        """Why a sound base is of no use to a rover that could do without it; or ""."""
        if is_near and self._shares_as_before(epoch):
            return ""
        base, site, shared = self.base.epoch, self.rover.site if is_near else None, 0
        for index in range(epoch.count):
            satellite = epoch.satellite[index]
            if epoch.first_link[satellite] == index + 1:
                shared += self.slots.can_use(satellite, epoch, base, site)
                if shared == FEWEST_SATELLITES:
                    return ""
        from tinyrtk.tracking.shortage import of_base

        return of_base(self.slots, epoch, base, site)

    def _locate(self, epoch: "Epoch", base: "Epoch | None", now_ms: int, is_near: bool) -> str:
        rover, fit, satellites = self.rover, self.fit, self.slots.satellite
        for _ in range(_MOST_ITERATIONS):
            count = rover.model_ranges(epoch, satellites, self.residuals, self.ionosphere_um)
            if count < FEWEST_SATELLITES and not is_near and rover.site.on_earth:
                # The mask may come from a site that is far off.
                rover.site.move_to((0, 0, 0))
                self.slots.revise(epoch, base, rover.site, now_ms)
                continue
            if count < FEWEST_SATELLITES:
                from tinyrtk.tracking.shortage import of_rover

                return of_rover(epoch, self.model)
            if not fit.solve_soundly(rover.misses_m, self.residuals.gradient_ppm, satellites):
                return reasons.INCONSISTENT_CODE
            # Four satellites can put a position kilometres off, and nothing would show it.
            if fit.distance_m() <= NEAR_M or (is_near and count == FEWEST_SATELLITES):
                return self._apply_mask() if rover.site.on_earth else reasons.INCONSISTENT_CODE
            was_lost = not rover.site.on_earth
            rover.site.move_to(fit.position_um(rover.site))
            is_near = is_near or was_lost
        return reasons.INCONSISTENT_CODE

    def _apply_mask(self) -> str:
        lowest_ppm = self.slots.mask_sine_ppm - _MASK_MARGIN_PPM
        misses_m, has_range = self.rover.misses_m, self.rover.has_range
        sines_ppm = self.residuals.sine_elevation_ppm
        for slot in range(len(misses_m)):
            is_believed = misses_m[slot] is not None
            if is_believed and sines_ppm[slot] < lowest_ppm:
                self.slots.release(slot)
                is_believed = False
            has_range[slot] = is_believed
        return ""
