"""Between whole updates, the position is carried on by the changes of the phases alone.

Within a second, ambiguities, multipath and atmosphere all but stand still. So what the last
solution left of each phase is taken off, and only the position and the clocks are unknown.
"""

from tinyrtk.compat import const, machine_words
from tinyrtk.estimation.fit import UNIT, Fit
from tinyrtk.estimation.float_filter import POSITION_PRIOR_M
from tinyrtk.estimation.residuals import NEW_ARC, PHASE, UNFIXABLE, integers
from tinyrtk.estimation.square_root import SquareRootFilter
from tinyrtk.estimation.tuning import JUMP_UM, SLIP_SQUARED
from tinyrtk.solution import FIXED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.solution import Solution

_FURTHEST_UM = const(128_000_000)  # from the anchor; it keeps the products below within a word
_FEWEST_DIFFERENCES = const(5)  # on the first band: with fewer, two slips could pass for a move
_MILLION = const(1_000_000)


class CarriedPosition:
    """The rows are the phases of the last whole update, with its weights, labelled by signal."""

    def __init__(self, solver: "FloatFilter") -> None:
        kernels, signals = solver.kernels, len(solver.ambiguity)
        self.core = SquareRootFilter(kernels, 3, signals)
        self.core.size = 3
        self.fit = Fit(kernels, signals)
        self.rest_um = integers(signals)  # by row: the phase, less what the position explained
        self._flags = bytearray(signals)  # by row
        self._offset_um = integers(3)
        self._reported: tuple[str, str, float, bool, int, list[float], list[int]] | None = None
        self._solver = solver

    def stop(self) -> None:
        self._reported = None

    def start(self, residuals: "Residuals", solution: "Solution") -> None:
        """Call it with the result of a whole update."""
        source, fit = self._solver.fit, self.fit
        offset_um = [solution.position_um[axis] - residuals.anchor_um[axis] for axis in range(3)]
        ends = [end for end in source.runs if source.labels[end - 1] & 1]
        if not ends or max(offset_um) > _FURTHEST_UM or min(offset_um) < -_FURTHEST_UM:
            return self.stop()
        first = source.runs[-len(ends) - 1]  # the code's rows come before the phase's
        fit.runs = [end - first for end in ends]
        memoryview(fit.weights)[: ends[-1] - first] = memoryview(source.weights)[first : ends[-1]]
        for axis in range(3):
            self._offset_um[axis] = offset_um[axis]
        self._take_rests(residuals, source, first)
        differences = first = 0
        for end in fit.runs:
            differences += 0 if fit.labels[first] % residuals.bands else end - first - 1
            first = end
        if differences < _FEWEST_DIFFERENCES:
            return self.stop()
        self._reported = (
            solution.status,
            solution.reason,
            solution.ratio,
            solution.ratio_is_bound,
            solution.satellites,
            list(solution.covariance_m2),
            list(solution.position_um),
        )
        return None

    @machine_words
    def _take_rests(self, residuals: "Residuals", source: Fit, first: int) -> None:
        gradient_ppm: Words = residuals.gradient_ppm
        offset_um: Words = self._offset_um
        fit = self.fit
        for row in range(fit.runs[-1]):
            fit.labels[row] = signal = source.labels[first + row] >> 1
            fit.sigma_um[row] = source.sigma_um[first + row]
            self._flags[row] = residuals.flags[signal] & (PHASE | UNFIXABLE)
            rest_um: int = residuals.phase_um[signal]
            for axis in range(3):
                part_ppm = gradient_ppm[signal // residuals.bands * 3 + axis]
                permille, offset_mm = part_ppm // 1_000, offset_um[axis] // 1_000
                fine_nm = part_ppm % 1_000 * offset_mm + permille * (offset_um[axis] % 1_000)
                rest_um -= permille * offset_mm + fine_nm // 1_000
            self.rest_um[row] = rest_um

    def follow(self, residuals: "Residuals", solution: "Solution") -> bool:
        """Fill the solution, unless a phase is lost or may have slipped."""
        core, fit, kernels = self.core, self.fit, self.core.kernels
        if not self._reported:
            return False
        core.forget(3, kernels.real(1) / POSITION_PRIOR_M)
        if not self._write_rows(residuals):
            return False
        kernels.absorb(core.triangle, core.block, fit.runs[-1], 0, 3, 4)
        kernels.solve(core.triangle, 3, core.state, core.state)
        self._write_rows(residuals)
        fit.examine(core)
        if fit.suspects and max(fit.suspects)[0] > SLIP_SQUARED:
            return False
        # Only a fix is precise enough to be spoilt by a slip that is too small to show.
        if self._reported[0] == FIXED and not self._would_see_slips():
            return False
        (
            solution.status,
            solution.reason,
            solution.ratio,
            solution.ratio_is_bound,
            solution.satellites,
            solution.covariance_m2[:],
            solution.position_um[:],
        ) = self._reported
        if not self._solver.is_static:
            residuals.locate(core.state, solution.position_um)
        return True

    @machine_words
    def _write_rows(self, residuals: "Residuals") -> bool:
        """As the float filter's, in micrometres. False if an arc has not gone on as it was."""
        gradient_ppm: Words = residuals.gradient_ppm
        phase_um: Words = residuals.phase_um
        flags: bytearray = residuals.flags
        flags_before: bytearray = self._flags
        rest_um: Words = self.rest_um
        labels: bytearray = self.fit.labels
        bands: int = residuals.bands
        cells = self.core.block.cells
        for row in range(self.fit.runs[-1]):
            signal = labels[row]
            if flags[signal] & (PHASE | UNFIXABLE | NEW_ARC) != flags_before[row]:
                return False
            for axis in range(3):
                cells[5 * row + axis] = gradient_ppm[signal // bands * 3 + axis]
            cells[5 * row + 3] = phase_um[signal] - rest_um[row]
            cells[5 * row + 4] = _MILLION
        self.fit.whiten(self.core, self.core.state)
        return True

    @machine_words
    def _would_see_slips(self) -> bool:
        """Each row must show the smallest slip clearly, or else weigh too little to matter."""
        redundancy: Words = self.fit.redundancy
        sigma_um: Words = self.fit.sigma_um
        for row in range(self.fit.runs[-1]):
            part, deviations = redundancy[row], min(JUMP_UM // sigma_um[row], UNIT)
            # Twice the deviations that raise the alarm, so that noise cannot hide it.
            if 2 * part < UNIT and part * deviations * deviations < 4 * SLIP_SQUARED * UNIT:
                return False
        return True
