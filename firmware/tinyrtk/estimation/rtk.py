"""The default method: a float filter that screens its input, and integer fixing on top."""

import tinyrtk.solution as states
from tinyrtk.compat import const
from tinyrtk.estimation.fixing import Fixer
from tinyrtk.estimation.float_filter import FloatFilter
from tinyrtk.estimation.noise import NoiseModel
from tinyrtk.estimation.residuals import NEW_ARC, PHASE, TRACKED, Residuals
from tinyrtk.estimation.screening import Screen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.solution import Solution

_MOST_PASSES = const(6)
_FEWEST_DIFFERENCES = const(3)
_FIXED_SIGMA_MM = 60
_YOUNG_MS = 20_000
_LOST_SIGMA_M = const(500)


class RtkEstimator:
    def __init__(self, options: "Options", kernels: "Kernels") -> None:
        signals = options.satellites * options.bands
        self.filter = FloatFilter(options, kernels)
        self.noise = NoiseModel(options, kernels)
        self.screen = Screen(options.satellites, signals, kernels)
        self.fixer = Fixer(self.filter, signals)
        self._age_ms = self._first_code_cm = 0
        self.slips = 0  # found in the data; those that a receiver flags are not counted
        self._fixes = options.method == "rtk"
        self._kernels = kernels
        self._ended = bytearray(signals)
        self._restarted = bytearray(signals)
        self._anchor_um = [0, 0, 0]

    def reset(self) -> None:
        self.filter.reset()
        self.noise.reset()
        for signal in range(len(self._ended)):
            self.fixer.restart(signal)

    def state_buffers(self) -> "tuple[Any, ...]":
        core = self.filter.core
        return core.state, core.triangle.cells

    def update(self, residuals: Residuals, solution: "Solution") -> None:
        solver, noise = self.filter, self.noise
        self._age_ms = min(self._age_ms + residuals.interval_ms, _YOUNG_MS)
        if not solver.core.size:
            self._age_ms, self._first_code_cm = 0, noise.code.sigma
        self._step(residuals)
        if self._age_ms < _YOUNG_MS and 3 * noise.code.sigma > 4 * self._first_code_cm:
            self._first_code_cm = noise.code.sigma
            solver.reset()
            self._step(residuals)
        self._report(residuals, solution)
        fixed = self.fixer.groups if solution.status == states.FIXED else []
        noise.learn_ionosphere(residuals, solver, fixed, self._restarted)
        self._restarted[:] = bytes(len(self._ended))

    def _step(self, residuals: Residuals) -> None:
        solver, noise, ended = self.filter, self.noise, self._ended
        carried = 0
        for signal, flags in enumerate(residuals.flags):
            ended[signal] = not (flags & TRACKED and solver.core.size) or flags & NEW_ARC > 0
            carried += flags & PHASE > 0 and not ended[signal] and solver.ambiguity[signal] > 0
        noise.assess(
            residuals, carried > _FEWEST_DIFFERENCES or solver.is_static and solver.core.size > 0
        )
        self.screen.jumped_bands(residuals, noise, ended)
        if solver.core.size:
            moved_um = [residuals.anchor_um[axis] - self._anchor_um[axis] for axis in range(3)]
            solver.predict(residuals.interval_ms, moved_um, noise)
        self._anchor_um[:] = residuals.anchor_um
        self._reconfigure(residuals)
        self._measure(residuals)

    def _reconfigure(self, residuals: Residuals) -> None:
        solver, ended = self.filter, self._ended
        for signal, has_ended in enumerate(ended):
            if has_ended:
                self.fixer.restart(signal)
                self._restarted[signal] = 1
        solver.reconfigure(residuals, ended, self.noise)
        ended[:] = bytes(len(ended))

    def _measure(self, residuals: Residuals) -> None:
        """Update, and while the residuals show a fault, take it back and mend that."""
        solver, screen, noise = self.filter, self.screen, self.noise
        for passes_left in range(_MOST_PASSES, -1, -1):
            solver.measure(residuals, noise)
            if not screen.examine(solver) or not passes_left:
                break
            solver.undo()
            for row in screen.outliers:
                noise.distrust(solver.rows[row] >> 1, screen.residual[row], screen.redundancy[row])
            if screen.slips:
                self.slips += len(screen.slips)
                for signal in screen.slips if passes_left > 1 else range(len(self._ended)):
                    self._ended[signal] = 1
                self._reconfigure(residuals)
        solver.accept()
        noise.learn(residuals, solver, screen)

    def _report(self, residuals: Residuals, solution: "Solution") -> None:
        solver, covariance_m2 = self.filter, solution.covariance_m2
        slots, phases, first = set(), 0, 0
        for end in solver.runs:
            phases += (end - first - 1) * (solver.rows[first] & 1)
            for row in range(first, end):
                slots.add((solver.rows[row] >> 1) // residuals.bands)
            first = end
        solution.satellites = len(slots)
        solution.ratio = self._kernels.zero
        if not residuals.differential:
            solution.status, solution.reason = states.SINGLE, states.NO_BASE
        elif phases < _FEWEST_DIFFERENCES:
            solution.status, solution.reason = states.DIFFERENTIAL, states.FEW_PHASES
        elif not self._fixes:
            solution.status, solution.reason = states.FLOAT, states.FLOAT_METHOD
        else:
            reason = self.fixer.fix(residuals, self.noise)
            solution.ratio = self.fixer.ratio
            if not reason:
                solver.position_covariance(solver.core.spare, covariance_m2)
                if _trace(covariance_m2) * 1_000_000 > _FIXED_SIGMA_MM * _FIXED_SIGMA_MM:
                    reason = states.IMPRECISE
            solution.status, solution.reason = states.FLOAT if reason else states.FIXED, reason
        state = solver.trial
        if solution.status != states.FIXED and solution.reason != states.IMPRECISE:
            state = solver.core.state
            solver.position_covariance(solver.core.triangle, covariance_m2)
        if not _trace(covariance_m2) < _LOST_SIGMA_M * _LOST_SIGMA_M:
            solution.status, solution.reason = states.NONE, states.FEW_SATELLITES
            return
        for axis in range(3):
            whole_m = int(state[axis])
            offset_um = whole_m * 1_000_000 + int((state[axis] - whole_m) * 1_000_000)
            solution.position_um[axis] = residuals.anchor_um[axis] + offset_um


def _trace(covariance: "list[float]") -> float:
    return covariance[0] + covariance[1] + covariance[2]
