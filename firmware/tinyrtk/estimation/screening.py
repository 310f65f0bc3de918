"""Finds slips and outliers in an epoch's residuals, and takes the epoch in without them."""

from tinyrtk.compat import const
from tinyrtk.estimation.fit import UNIT, as_bad_as_the_worst
from tinyrtk.estimation.tuning import (
    BURST_SQUARED,
    FURTHER_SLIP_SQUARED,
    JUMP_UM,
    OUTLIER_SQUARED,
    SLIP_SQUARED,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.estimation.error_model import ErrorModel
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.residuals import Residuals

_MOST_PASSES = const(6)
_REDUNDANCY_PER_SLIP = const(
    160
)  # 5/8 of an observation: with less, another slip would move the position


class Screen:
    """In a recursive filter, a slip is an error of one row in the first epoch that shows it."""

    def __init__(self, solver: "FloatFilter", errors: "ErrorModel") -> None:
        self.slips = 0  # found so far
        self._solver = solver
        self._errors = errors

    def measure(self, residuals: "Residuals", restarted: bytearray) -> None:
        """While the residuals show a fault, take the update back and mend that.

        The arcs that this ends are marked in `restarted`.
        """
        solver, found = self._solver, 0
        for passes_left in range(_MOST_PASSES, -1, -1):
            solver.measure(residuals, self._errors)
            codes, phases = self._faults(FURTHER_SLIP_SQUARED if found else SLIP_SQUARED)
            is_blind = found and not (codes or phases) and self._could_hide_another(found)
            if not (codes or phases or is_blind) or not passes_left:
                break
            solver.undo()
            # The last pass is not checked, so it may rest on no old arc either.
            is_hopeless = is_blind or (phases and passes_left == 1)
            is_jump = self._is_jump(phases)
            # Straight after a slip, or far above the noise, a small error is a slip in disguise.
            is_burst = bool(phases) and not (is_jump or found or max(phases)[0] > BURST_SQUARED)
            self._reweigh(codes, phases if is_burst else [])
            ended: Sequence[int] = [
                solver.fit.labels[row] >> 1 for _, row in phases if not is_burst
            ]
            found += len(ended) if is_jump else 0
            self.slips += len(ended)
            if is_hopeless:
                ended, found = range(len(restarted)), 0
            if ended:
                marks = bytearray(len(restarted))
                for signal in ended:
                    marks[signal] = restarted[signal] = 1
                solver.reconfigure(residuals, marks, self._errors)
        solver.accept()

    def _faults(
        self, slip_squared: int
    ) -> "tuple[list[tuple[float, int]], list[tuple[float, int]]]":
        """The rows of code and of phase to mend in this pass."""
        fit = self._solver.fit
        codes, phases = [], []
        for suspect in fit.suspects:
            if not fit.labels[suspect[1]] & 1:
                if suspect[0] > OUTLIER_SQUARED:
                    codes.append(suspect)
            elif suspect[0] > slip_squared:
                phases.append(suspect)
        if codes:
            worst = max(codes)
            codes = [each for each in codes if each[0] * 2 > worst[0]]
            if phases and max(phases) < worst:
                phases = []  # the code may be their cause
        return codes, as_bad_as_the_worst(phases)

    def _is_jump(self, phases: "list[tuple[float, int]]") -> bool:
        if not phases:
            return False
        fit, row = self._solver.fit, max(phases)[1]
        return fit.error(row) > JUMP_UM * UNIT // self._errors.phase_um[fit.labels[row] >> 1]

    def _reweigh(self, codes: "list[tuple[float, int]]", bursts: "list[tuple[float, int]]") -> None:
        """An outlying code is widened to one deviation, and a burst of multipath to two."""
        fit, errors = self._solver.fit, self._errors
        for _, row in codes:
            errors.distrust(fit.labels[row], min(fit.error(row), 8 * abs(fit.residual[row])) + UNIT)
        for test, row in bursts:
            errors.distrust(fit.labels[row], int(self._solver.kernels.sqrt(test) * (UNIT // 2)))

    def _could_hide_another(self, found: int) -> bool:
        """Slips come in company."""
        fit = self._solver.fit
        redundancy = sum([fit.redundancy[row] for row in fit.rows() if fit.labels[row] & 1])
        return redundancy < min(found, 2) * _REDUNDANCY_PER_SLIP
