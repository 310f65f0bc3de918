"""The default method: a float filter that screens its input, and integer fixing on top."""

import tinyrtk.solution as states
from tinyrtk.compat import const
from tinyrtk.estimation.float_filter import FloatFilter
from tinyrtk.estimation.noise import PHASE_UM, NoiseModel
from tinyrtk.estimation.residuals import NEW_ARC, PHASE, TRACKED, Residuals
from tinyrtk.estimation.screening import UNIT, Screen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from tinyrtk.estimation.fixing import Fixer
    from tinyrtk.estimation.geometry_free import GeometryFree
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.solution import Solution

_MOST_PASSES = const(6)
_FEWEST_DIFFERENCES = const(3)  # of phase, to carry a position
_YOUNG_MS = const(20_000)
_MOST_RESTARTS = const(3)
_FIXED_SIGMA_MM = const(60)  # in 3D; beyond it, right integers are still no centimetres
_LOST_SIGMA_M = const(500)
_DOUBT_MS = const(10_000)  # an excess of one doubles the position's variance in this time
_MOST_DOUBT_M2 = const(9)
# Uncalibrated antennas: in every direction, and more in height.
_ANTENNA_UM = const(5_000)
_ANTENNA_HEIGHT_MM = const(15)


class RtkEstimator:
    """With the method "phase-adjusted" it is the float filter alone."""

    def __init__(self, options: "Options", kernels: "Kernels") -> None:
        signals = options.satellites * options.bands
        self.filter = FloatFilter(options, kernels)
        self.noise = NoiseModel(options, kernels)
        self.screen = Screen(signals, kernels)
        self.fixer: Fixer | None = None
        self._geometry_free: GeometryFree | None = None
        if options.method == "rtk":
            from tinyrtk.estimation import fixing

            self.fixer = fixing.Fixer(self.filter, signals)
        if options.bands == 2:
            from tinyrtk.estimation import geometry_free

            self._geometry_free = geometry_free.GeometryFree(options.satellites)
        self.slips = 0  # found in the residuals
        self._ended = bytearray(signals)
        self._anchor_um = [0, 0, 0]
        self._doubt = kernels.zero
        self._age_ms = self._first_code_mm = 0

    def reset(self) -> None:
        self.filter.reset()
        self.noise.reset()
        self._doubt = self.filter.kernels.zero

    def state_buffers(self) -> "tuple[Any, ...]":
        core = self.filter.core
        return core.state, core.triangle.cells

    def update(self, residuals: Residuals, solution: "Solution") -> None:
        solver, noise = self.filter, self.noise
        self._age_ms = min(self._age_ms + residuals.interval_ms, _YOUNG_MS)
        if not solver.core.size:
            self._age_ms, self._first_code_mm = 0, noise.code.sigma
        self._step(residuals)
        for _ in range(_MOST_RESTARTS if self._age_ms < _YOUNG_MS else 0):
            if 3 * noise.code.sigma <= 4 * self._first_code_mm:
                break
            # The first epoch weighs most, and its code was trusted more than it deserves.
            self._first_code_mm = noise.code.sigma
            noise.code.reset(noise.code.sigma)
            solver.reset()
            self._step(residuals)
        self._report(residuals, solution)
        if self._geometry_free:
            fixer = self.fixer if solution.status == states.FIXED else None
            self._geometry_free.learn(
                residuals, noise, solver, fixer.held.is_held if fixer else b""
            )
        if self.fixer and solution.status in (states.FLOAT, states.FIXED):
            self._match_covariance(residuals, self.fixer.least_misfit)

    def _match_covariance(self, residuals: Residuals, misfit: float) -> None:
        """If no integers fit the float solution, it is surer of itself than it should be."""
        solver, kernels = self.filter, self.filter.kernels
        excess = max(kernels.zero, misfit * 2 / 5 - 1)
        # Where the phase is rough, it also creeps in ways that no test sees.
        excess += kernels.real(max(0, self.noise.phase.sigma - PHASE_UM)) / (10 * PHASE_UM)
        self._doubt += excess * min(residuals.interval_ms, _DOUBT_MS) / _DOUBT_MS
        if self._doubt * 4 > 1:
            variances_m2 = [kernels.zero] * 6
            solver.position_covariance(False, variances_m2)
            share = min(self._doubt, 1)
            if variances_m2[0] + variances_m2[1] + variances_m2[2] < _MOST_DOUBT_M2:
                solver.doubt(
                    residuals,
                    [1 + int(kernels.sqrt(part * share) * 1_000) for part in variances_m2[:3]],
                )
            self._doubt = kernels.zero

    def _step(self, residuals: Residuals) -> None:
        solver, noise, ended = self.filter, self.noise, self._ended
        carried = 0
        for signal, flags in enumerate(residuals.flags):
            goes_on = solver.core.size > 0 and flags & (TRACKED | NEW_ARC) == TRACKED
            ended[signal] = not goes_on
            carried += goes_on and flags & PHASE > 0
        stands_still = solver.is_static and solver.core.size > 0
        noise.assess(residuals, carried > _FEWEST_DIFFERENCES or stands_still)
        if self._geometry_free:
            self._geometry_free.find_slips(residuals, noise, ended)
        if solver.core.size:
            moved_um = [residuals.anchor_um[axis] - self._anchor_um[axis] for axis in range(3)]
            solver.predict(residuals.interval_ms, moved_um, noise)
        self._anchor_um[:] = residuals.anchor_um
        self._reconfigure(residuals)
        self._measure(residuals)

    def _reconfigure(self, residuals: Residuals) -> None:
        ended = self._ended
        for signal, has_ended in enumerate(ended):
            if has_ended and self.fixer:
                self.fixer.restart(signal)
            if has_ended and self._geometry_free:
                self._geometry_free.restart(signal)
        self.filter.reconfigure(residuals, ended, self.noise)
        ended[:] = bytes(len(ended))

    def _measure(self, residuals: Residuals) -> None:
        """Update, and while the residuals show a fault, take the update back and mend that."""
        solver, screen, noise = self.filter, self.screen, self.noise
        found = 0
        for passes_left in range(_MOST_PASSES, -1, -1):
            solver.measure(residuals, noise)
            is_faulty = screen.examine(solver, found > 0)
            # Slips come in company, and too few arcs would hide one more by moving the position.
            needed = 0 if is_faulty else min(found, 2) * UNIT * 5 // 8
            is_blind = needed and screen.phase_redundancy(solver) < needed
            if not (is_faulty or is_blind) or not passes_left:
                break
            solver.undo()
            for row in screen.outliers:
                noise.distrust(solver.rows[row] >> 1, screen.residual[row], screen.redundancy[row])
            slipped: Sequence[int] = screen.slips
            self.slips += len(slipped)
            found += len(slipped) if screen.is_jump else 0
            # The last pass is not checked, so it may rest on no old arc either.
            if is_blind or (slipped and passes_left == 1):
                slipped, found = range(len(self._ended)), 0
            for signal in slipped:
                self._ended[signal] = 1
            if slipped:
                self._reconfigure(residuals)
        solver.accept()
        noise.learn(residuals, solver, screen)

    def _report(self, residuals: Residuals, solution: "Solution") -> None:
        solver, covariance_m2 = self.filter, solution.covariance_m2
        slots, phases, first = set(), 0, 0
        for end in solver.runs:
            phases += (end - first - 1) * (solver.rows[first] & 1)
            for which in solver.rows[first:end]:
                slots.add((which >> 1) // residuals.bands)
            first = end
        solution.satellites = len(slots)
        solution.status, solution.ratio = states.FLOAT, solver.kernels.zero
        misfit = solver.kernels.real(1)
        if not residuals.differential:
            solution.status, solution.reason = states.SINGLE, states.NO_BASE
        elif phases < _FEWEST_DIFFERENCES:
            solution.status, solution.reason = states.DIFFERENTIAL, states.FEW_PHASES
        elif not self.fixer:
            solution.reason = states.FLOAT_METHOD
        else:
            solution.reason = self.fixer.fix(residuals, self.noise)
            solution.ratio, misfit = self.fixer.ratio, max(misfit, self.fixer.misfit)
        state = solver.core.state if solution.reason else solver.trial
        solver.position_covariance(not solution.reason, covariance_m2)
        variance_m2 = (covariance_m2[0] + covariance_m2[1] + covariance_m2[2]) * misfit
        if not variance_m2 < _LOST_SIGMA_M * _LOST_SIGMA_M:
            solution.status, solution.reason = states.NONE, states.FEW_SATELLITES
            return
        if not solution.reason:
            if variance_m2 * 1_000_000 > _FIXED_SIGMA_MM * _FIXED_SIGMA_MM:
                solution.reason = states.IMPRECISE
            else:
                solution.status = states.FIXED
        if self.fixer:
            # A float position rests on code, whose slowest errors leave no residual.
            self._widen(covariance_m2, misfit * (3 if solution.reason else 1), residuals)
        for axis in range(3):
            whole_m = int(state[axis])
            offset_um = whole_m * 1_000_000 + int((state[axis] - whole_m) * 1_000_000)
            solution.position_um[axis] = residuals.anchor_um[axis] + offset_um

    def _widen(self, covariance_m2: "list[float]", factor: float, residuals: Residuals) -> None:
        """Add what no residual shows: the antennas' phase centres and the air between them."""
        real = self.filter.kernels.real
        level = real(_ANTENNA_UM + residuals.baseline_m // 2) / 1_000_000
        level *= level
        up = [real(part) * _ANTENNA_HEIGHT_MM / 1_000 / 1_000_000 for part in residuals.up_ppm]
        for axis in range(3):
            covariance_m2[axis] = covariance_m2[axis] * factor + level + up[axis] * up[axis]
            covariance_m2[axis + 3] = covariance_m2[axis + 3] * factor + up[axis] * up[axis - 2]
