"""The front end for a base that moves: a standalone position, and the line between the antennas.

The base is put wherever the rover's own position and the last baseline say that it is. Being
metres off there moves both ends of the line alike, so the estimator needs to know no better.
"""

import tinyrtk.solution as states
from tinyrtk.compat import const
from tinyrtk.estimation.moving_residuals import MovingResiduals
from tinyrtk.estimation.residuals import CODE, TRACKED, UNFIXABLE, integers
from tinyrtk.signals import LIGHT_M_S, elapsed_ms
from tinyrtk.tracking.attitude import describe
from tinyrtk.tracking.front_end import FrontEnd
from tinyrtk.tracking.pairing import SAME_EPOCH_MS
from tinyrtk.tracking.point_fit import FEWEST_SATELLITES, NEAR_M, PointFit
from tinyrtk.tracking.receiver import Receiver
from tinyrtk.tracking.standalone import Standalone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tinyrtk.epoch import Epoch
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.solution import Solution

_MOST_ITERATIONS = const(5)
# What the mean velocity since the last epoch may miss of the present one.
_VELOCITY_DOUBT_MM_S = const(500)
_ACCELERATION_MM_S2 = const(2_000)
_SPEED_MM_S = const(15_000)  # where no velocity is known


class MovingBase(FrontEnd):
    """`estimate` is what the estimator made of the last epoch, about the assumed base."""

    residuals_class = MovingResiduals
    residuals: MovingResiduals

    def __init__(self, options: "Options", model: "BroadcastModel", kernels: "Kernels") -> None:
        super().__init__(options, model, kernels)
        self.estimate = states.Solution()
        self._attitude = states.Attitude()
        self._kernels = kernels
        self.ionosphere_um = integers(options.satellites)
        self._standalone = Standalone(self, self.ionosphere_um, kernels)
        self._receiver = Receiver(model, options.satellites, self.slots.base_lock)
        self._receiver.site = self.base.site
        self._base_fit = PointFit(options.satellites, kernels)
        self._has_met_base = False
        self._line_um = [0, 0, 0]  # the last baseline, Earth-fixed

    def locate(
        self, epoch: "Epoch", now_ms: int, moved_ms: int, is_near: bool, solution: "Solution"
    ) -> None:
        """Give `solution` the rover's standalone position, or else the reason for none."""
        solution.attitude = self._attitude = states.Attitude()
        self.estimate.status, self.estimate.ratio = states.NONE, self._kernels.zero
        self.model.allow_stale(True)
        held = self.base.epoch
        age_ms = abs(elapsed_ms(now_ms, held.time_ms))
        if not held.count:
            problem = self.base.absence
        elif age_ms > self.base.longest_age_ms:
            problem = states.BASE_TOO_OLD
        else:
            problem = self._mismatch(epoch, is_near)
        # An unpaired base still tells which satellites are worth their slots.
        other = None if problem else held
        self.base_problem = problem or (states.BASE_NOT_PAIRED if age_ms > SAME_EPOCH_MS else "")
        self.model.allow_stale(other is not None)
        was_lost = not self.rover.site.on_earth
        self.slots.revise(epoch, other, self.rover.site, now_ms)
        solution.reason = self._locate(epoch, other, now_ms, is_near)
        if not solution.reason and (was_lost or (other and not self._has_met_base)):
            # The slots were filled with no idea of the elevations, or of the base's signals.
            self._has_met_base = other is not None
            self.slots.clear()
            self.slots.revise(epoch, other, self.rover.site, now_ms)
            solution.reason = self._locate(epoch, other, now_ms, True)
        if solution.reason or not self._standalone.solve(epoch, moved_ms, solution):
            solution.reason = solution.reason or states.FEW_SATELLITES
        else:
            solution.status = states.SINGLE

    def relate(
        self,
        epoch: "Epoch",
        now_ms: int,
        moved_ms: int,
        solution: "Solution",
        run_estimator: "Callable[[int], None]",
    ) -> None:
        """Add the baseline. `moved_ms` is the span of the solution's velocity."""
        solution.reason = self.base_problem or self._model_base(epoch)
        if solution.reason:
            return self._show_use(epoch)
        residuals, estimate, site = self.residuals, self.estimate, self.base.site
        # Each receiver samples when its own clock says so, and the vehicle moves on meanwhile.
        skew_ns = epoch.time_ns - self.base.epoch.time_ns
        skew_ns -= (self.fit.clock_m - self._base_fit.clock_m) * 1_000_000_000 // LIGHT_M_S
        skew_us = skew_ns // 1_000
        for axis in range(3):
            origin_um = site.position_um[axis] + solution.velocity_mm_s[axis] * skew_us // 1_000
            residuals.base_shift_um[axis] = origin_um - residuals.base_um[axis]
            residuals.base_um[axis] = origin_um
        doubt_mm_s = _VELOCITY_DOUBT_MM_S + _ACCELERATION_MM_S2 * moved_ms // 2_000
        residuals.base_doubt_um = doubt_um = abs(skew_us) * min(doubt_mm_s, _SPEED_MM_S) // 1_000
        self._anchor(epoch)
        other = self._receiver
        self.differences.form(self.rover, epoch, other, self.base.epoch, other.lock, now_ms)
        run_estimator(epoch.time_ns)
        solution.reason, solution.ratio = estimate.reason or states.MOVING_BASE, estimate.ratio
        solution.ratio_is_bound = estimate.ratio_is_bound
        if estimate.status == states.NONE:
            return None
        self._line_um = [estimate.position_um[axis] - residuals.base_um[axis] for axis in range(3)]
        length_um = describe(self._attitude, estimate, self._line_um, doubt_um, site, self._kernels)
        solution.baseline_mm = (length_um + 500) // 1_000
        return None

    def _model_base(self, epoch: "Epoch") -> str:
        """Returns why the base's own code gives it no place, or ""."""
        receiver, fit, held = self._receiver, self._base_fit, self.base.epoch
        held.date(epoch.time_ns)
        at_um, misses_m = self.rover.site.position_um, receiver.misses_m
        satellites = bytearray(self.slots.satellite)
        for slot in range(len(satellites)):
            satellites[slot] *= self.rover.has_range[slot]
        at_um = [at_um[axis] - self._line_um[axis] for axis in range(3)]
        for _ in range(_MOST_ITERATIONS):
            receiver.site.move_to(at_um)
            if receiver.model_ranges(held, satellites, None, None) < FEWEST_SATELLITES:
                return states.FEW_COMMON_SATELLITES
            if not fit.solve_soundly(misses_m, self.residuals.gradient_ppm, self.slots.satellite):
                break
            if fit.distance_m() <= 2 * NEAR_M:  # the rover's own site may be off by half of that
                for slot in range(len(misses_m)):
                    receiver.has_range[slot] = misses_m[slot] is not None
                return ""
            at_um = list(fit.position_um(receiver.site))
        return states.INCONSISTENT_CODE

    def _show_use(self, epoch: "Epoch") -> None:
        """Leave the arcs alone, and mark for the list of satellites what the position used."""
        residuals, entry = self.residuals, self.rover.lock.entry
        for signal, flags in enumerate(residuals.flags):
            residuals.flags[signal] = flags & (TRACKED | UNFIXABLE)
        for signal in self._standalone.signals:
            residuals.flags[signal] |= CODE
            residuals.strength_dbhz[signal] = epoch.strength_dbhz[entry[signal]]
