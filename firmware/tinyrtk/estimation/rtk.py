"""The default method: a float filter that screens its input, and integer fixing on top."""

import tinyrtk.solution as states
from tinyrtk.compat import const, machine_words
from tinyrtk.estimation.accuracy import variance_factor, widen
from tinyrtk.estimation.error_model import ErrorModel
from tinyrtk.estimation.float_filter import FloatFilter
from tinyrtk.estimation.observers import Observers
from tinyrtk.estimation.residuals import NEW_ARC, PHASE, TRACKED, Residuals
from tinyrtk.estimation.screening import Screen
from tinyrtk.estimation.tuning import (
    NOISE_MEMORY_MS,
    PROCESS_STEP_MS,
    WHOLE_UPDATE_MS,
    WORST_MISFIT,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.estimation.carried import CarriedPosition
    from tinyrtk.estimation.fixing import Fixer
    from tinyrtk.estimation.geometry_free import GeometryFree
    from tinyrtk.estimation.static_mean import StaticMean
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.solution import Solution

_FEWEST_DIFFERENCES = const(3)  # of phase, to carry a position
_MOST_RESTARTS = const(3)
_LOST_SIGMA_M = const(500)


class RtkEstimator:
    """With the method "phase-adjusted" it is the float filter alone, at every epoch."""

    def __init__(
        self, options: "Options", kernels: "Kernels", errors: "ErrorModel | None" = None
    ) -> None:
        self.observers = Observers()
        self.errors = errors or ErrorModel(options, kernels)
        self.filter = FloatFilter(options, kernels, self.observers)
        self.screen = Screen(self.filter, self.errors)
        self.fixer: Fixer | None = None
        self.carried: CarriedPosition | None = None  # from the first epochs that come fast enough
        self._geometry_free: GeometryFree | None = None
        self._mean: StaticMean | None = None
        if options.method == "rtk":
            from tinyrtk.estimation import fixing

            self.fixer = fixing.Fixer(self.filter, self.errors, self.observers)
        if self.fixer and options.mode == "moving-base" and options.baseline_length_mm:
            from tinyrtk.estimation.known_length import KnownLength

            self.fixer.length = KnownLength(options.baseline_length_mm, self.filter, self.errors)
        if options.method == "rtk" and options.mode == "static":
            from tinyrtk.estimation import static_mean

            self._mean = static_mean.StaticMean(kernels)
        if options.bands == 2:
            from tinyrtk.estimation import geometry_free

            self._geometry_free = geometry_free.GeometryFree(options.satellites, kernels)
        self._restarted = bytearray(options.satellites * options.bands)  # since the last update
        self._is_used = bytearray(options.satellites)
        self._anchor_um = [0, 0, 0]
        self._age_ms = self._first_code_mm = self._waited_ms = 0
        self._unfitting_ms = 0

    def reset(self) -> None:
        self.filter.reset()
        self.errors.reset()
        self._unfitting_ms = self._waited_ms = 0
        if self._mean:
            self._mean.reset()
        if self.carried:
            self.carried.stop()

    def state_buffers(self) -> "tuple[Any, ...]":
        core = self.filter.core
        return core.state, core.triangle.cells

    def update(self, residuals: Residuals, solution: "Solution") -> None:
        interval_ms, carried = residuals.interval_ms, self.carried
        self._waited_ms += interval_ms
        is_due = self._waited_ms >= WHOLE_UPDATE_MS
        if any(residuals.base_shift_um):
            is_due = is_due or self.filter.is_static
            for axis, shift_um in enumerate(residuals.base_shift_um):
                self._anchor_um[axis] += shift_um
            if self._mean:
                self._mean.shift(residuals.base_shift_um)
        if carried and not is_due and carried.follow(residuals, solution):
            self._note_arcs(residuals)
            self.observers.tell("carry")
            return
        residuals.interval_ms, self._waited_ms = self._waited_ms, 0
        self._update_whole(residuals, solution)
        residuals.interval_ms = interval_ms
        self._restarted[:] = bytes(len(self._restarted))
        if self.fixer and 0 < interval_ms < WHOLE_UPDATE_MS and solution.status != states.NONE:
            if not carried:
                from tinyrtk.estimation.carried import CarriedPosition

                self.carried = carried = CarriedPosition(self.filter)
            carried.start(residuals, solution)
        elif carried:
            carried.stop()

    def _update_whole(self, residuals: Residuals, solution: "Solution") -> None:
        solver, errors = self.filter, self.errors
        if self._unfitting_ms > max(PROCESS_STEP_MS, residuals.interval_ms * 3 // 2):
            # No integers fit: the float solution has gone astray, and would not find its way back.
            solver.reset()
        self._age_ms = min(self._age_ms + residuals.interval_ms, NOISE_MEMORY_MS)
        if not solver.core.size:
            self._age_ms, self._unfitting_ms, self._first_code_mm = 0, 0, errors.code.sigma
        self._step(residuals)
        for _ in range(_MOST_RESTARTS if self._age_ms < NOISE_MEMORY_MS else 0):
            if 3 * errors.code.sigma <= 4 * self._first_code_mm:
                break
            # The first epoch weighs most, and its code was trusted more than it deserves.
            self._first_code_mm = errors.code.sigma
            errors.code.reset(errors.code.sigma)
            solver.reset()
            self._step(residuals)
        if self._geometry_free:
            self._geometry_free.learn(residuals, self._restarted, errors)
        if self.fixer:
            self.fixer.restart(residuals, self._restarted)
        self._report(residuals, solution)
        self.observers.tell("report", residuals, solution)
        if self.fixer:
            is_astray = self.fixer.least_misfit > WORST_MISFIT and solution.status != states.FIXED
            change_ms = residuals.interval_ms if is_astray else -residuals.interval_ms
            self._unfitting_ms = max(0, self._unfitting_ms + change_ms)

    @machine_words
    def _note_arcs(self, residuals: Residuals) -> int:
        """Mark the arcs that have ended. Returns how many phases go on."""
        flags: bytearray = residuals.flags
        ambiguity: bytearray = self.filter.ambiguity
        restarted: bytearray = self._restarted
        going_on = 0
        for signal in range(len(self._restarted)):
            if not ambiguity[signal] or flags[signal] & (TRACKED | NEW_ARC) != TRACKED:
                restarted[signal] = 1
            elif flags[signal] & PHASE and not restarted[signal]:
                going_on += 1
        return going_on

    def _step(self, residuals: Residuals) -> None:
        solver, errors, restarted = self.filter, self.errors, self._restarted
        going_on = self._note_arcs(residuals)
        stands_still = solver.is_static and solver.core.size > 0
        errors.assess(residuals, going_on > _FEWEST_DIFFERENCES or stands_still)
        if solver.core.size:
            moved_um = [residuals.anchor_um[axis] - self._anchor_um[axis] for axis in range(3)]
            solver.predict(residuals, moved_um, errors)
        self._anchor_um[:] = residuals.anchor_um
        solver.reconfigure(residuals, restarted, errors)
        self.screen.measure(residuals, restarted)
        errors.learn(solver.fit, residuals.interval_ms)

    def _report(self, residuals: Residuals, solution: "Solution") -> None:
        solver, fixer, covariance_m2 = self.filter, self.fixer, solution.covariance_m2
        phases = self._count(residuals, solution)
        solution.status, solution.ratio = states.FLOAT, solver.kernels.zero
        solution.ratio_is_bound = False
        if not residuals.differential:
            solution.status, solution.reason = states.SINGLE, states.NO_BASE
        elif phases < _FEWEST_DIFFERENCES:
            solution.status, solution.reason = states.DIFFERENTIAL, states.FEW_PHASES
        elif not fixer:
            solution.reason = states.FLOAT_METHOD
        else:
            solution.reason = fixer.fix(residuals)
            solution.ratio, solution.ratio_is_bound = fixer.ratio, fixer.ratio_is_bound
        offset_m = solver.core.state
        if fixer and residuals.differential:
            if not fixer.has_solution:
                fixer.solve_float()
            fixer.conditioned.finish()
            offset_m, covariance_m2[:] = fixer.offset_m, fixer.covariance_m2
        else:
            solver.position_covariance(covariance_m2)
        variance_m2 = covariance_m2[0] + covariance_m2[1] + covariance_m2[2]
        if not variance_m2 < _LOST_SIGMA_M * _LOST_SIGMA_M:
            solution.status, solution.reason = states.NONE, states.FEW_SATELLITES
            return
        residuals.locate(offset_m, solution.position_um)
        if not fixer:
            return
        factor = variance_factor(not solution.reason, fixer.turnover)
        if not solution.reason:
            solution.status = states.FIXED
            if self._mean:
                factor *= self._mean.add(
                    solution.position_um, variance_m2, residuals.interval_ms, fixer.is_fresh
                )
        widen(solver.kernels, covariance_m2, factor, residuals)

    @machine_words
    def _count(self, residuals: Residuals, solution: "Solution") -> int:
        """Note the satellites in use, and return the double differences of phase."""
        labels: bytearray = self.filter.fit.labels
        is_used: bytearray = self._is_used
        bands: int = residuals.bands
        phases = first = satellites = 0
        for slot in range(residuals.slots):
            is_used[slot] = 0
        for end in self.filter.fit.runs:
            phases += (end - first - 1) * (labels[first] & 1)
            for row in range(first, end):
                slot = (labels[row] >> 1) // bands
                satellites += 1 - is_used[slot]
                is_used[slot] = 1
            first = end
        solution.satellites = satellites
        return phases
