"""The float solution under hypotheses: how large the atmosphere is, and which integers hold."""

from tinyrtk.compat import const, machine_words
from tinyrtk.estimation.fit import Fit
from tinyrtk.estimation.logarithm import log_diagonal, logarithm
from tinyrtk.estimation.residuals import integers
from tinyrtk.estimation.square_root import SquareRootFilter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from tinyrtk.compat import Words
    from tinyrtk.estimation.error_model import ErrorModel
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.observers import Observers
    from tinyrtk.estimation.residuals import Residuals

    Ties = list[tuple[int, int, float]]  # a row, another, and how much of that to take off

_MILLION = const(1_000_000)


class Conditioned:
    """The float filter with pseudo-observations, which `finish` takes out of its triangle again.

    Applying the level of each lasting error once, to the present epoch, is what keeps old
    epochs from counting for too much. The float filter stays a witness against the integers.
    """

    def __init__(self, solver: "FloatFilter", observers: "Observers") -> None:
        kernels, signals, source = solver.kernels, len(solver.ambiguity), solver.core
        self.core = SquareRootFilter(kernels, len(source.state), 2 * signals, source)
        self.phase_fit = Fit(kernels, signals)  # labelled by signal
        self.atmosphere_fit = Fit(kernels, len(solver.ionosphere) + 1)  # by index of deviation
        self.deviations_um: list[int] = []  # of the atmosphere, as last applied
        self._cycles = integers(signals)  # by row of `phase_fit`
        self._is_started = False
        self._routine_groups: list[list[int]] | None = None
        self._solver = solver
        self._observers = observers

    def start(self) -> None:
        core, source = self.core, self._solver.core
        self.finish()
        core.size, self._is_started, self.deviations_um = source.size, True, []
        memoryview(core.state)[:] = memoryview(source.state)
        core.kernels.stash(core.triangle, core.size)
        self._observers.tell("start")

    def finish(self) -> None:
        """Call it before the float filter is used again. The conditioned state stays."""
        core = self.core
        if self._is_started:
            core.kernels.unstash(core.triangle, core.size, True)
            core.triangle.cells[core.size * (core.stride + 1)] = 0  # the misfit
        self._is_started = False

    def misfit(self) -> float:
        """The weighted sum of squares that the pseudo-observations have added."""
        root = self.core.triangle.cells[self.core.size * (self.core.stride + 1)]
        return root * root

    def log_information(self, first: int = 0) -> float:
        """Of the unknowns from `first` on."""
        core = self.core
        return log_diagonal(core.kernels, core.triangle.cells, core.stride, core.size, first)

    def log_width(self, before: float) -> float:
        """The logarithm of the held differences' joint deviation, in cycles.

        `before` is the ambiguities' `log_information` just before the last `hold`.
        """
        kernels, fit = self.core.kernels, self.phase_fit
        width = self.log_information(self._solver.first_ambiguity) - before
        width -= log_diagonal(kernels, fit.weights, 0, fit.runs[-1])
        totals, first = [], 0
        for end in fit.runs:  # each group's offset took up one of the weights
            total = kernels.zero
            for weight in fit.weights[first:end]:
                total += weight * weight
            totals.append(total)
            first = end
        return width + log_diagonal(kernels, totals, 0, len(totals)) / 2

    def score(self) -> float:
        """Minus twice the log likelihood, less what is the same for every atmosphere."""
        kernels, total = self.core.kernels, self.log_information()
        for row in self.atmosphere_fit.rows():
            deviation_um = self.deviations_um[self.atmosphere_fit.labels[row]]
            total += logarithm(kernels, kernels.real(deviation_um))
        return total * 2 + self.misfit()

    def narrow(self, deviations_um: "list[int]", solves: bool = True) -> None:
        """Hsieh's pseudo-observation: each delay is zero, with these deviations.

        A later call, with deviations that are no larger, adds only the difference. If `hold`
        comes next, that `solves` for both.
        """
        rows = self._write_atmosphere(deviations_um, self.deviations_um)
        self.deviations_um = deviations_um
        self._absorb(rows, self._solver.troposphere, solves)
        self._observers.tell("narrow", deviations_um, solves)

    def examine_atmosphere(self) -> None:
        self._write_atmosphere(self.deviations_um, [])
        self.atmosphere_fit.examine(self.core, False)

    def _write_atmosphere(self, deviations_um: "list[int]", earlier_um: "list[int]") -> int:
        core, kernels, fit, rows = self.core, self.core.kernels, self.atmosphere_fit, 0
        columns = list(self._solver.ionosphere) + [self._solver.troposphere]
        kernels.clear(core.block, 0, len(columns))
        million = kernels.real(_MILLION)
        # In the order of the columns, so that the kernels can skip the rows that are still zero.
        for index in range(-1, len(columns) - 1):
            if column := columns[index]:
                weight = million / deviations_um[index]
                if earlier_um:
                    had = million / earlier_um[index]
                    weight = kernels.sqrt((weight - had) * (weight + had))
                core.block.cells[rows * core.stride + column] = 1
                fit.labels[rows], fit.weights[rows] = index % len(columns), weight
                rows += 1
        fit.runs = [rows]
        kernels.weigh(core.block, rows, core.size, core.state, fit.weights)
        return rows

    def hold(
        self,
        residuals: "Residuals",
        errors: "ErrorModel",
        groups: "list[list[int]]",
        cycles: "array[int]",
        is_routine: bool = False,
    ) -> None:
        """Each signal's ambiguity is its `cycles` plus its group's offset, and lasting errors.

        The residuals are left in `phase_fit`. A call that `is_routine` and repeats the last one's
        groups may keep its redundancies, which fall only when there is process noise.
        """
        ties = self._list_phases(residuals, errors, groups, cycles)
        self._write_phases(ties)
        self._absorb(self.phase_fit.runs[-1], self._solver.first_ambiguity, True)
        self._write_phases(ties)
        is_steady = is_routine and groups is self._routine_groups and not errors.step_ms
        self._routine_groups = groups if is_routine else None
        self.phase_fit.examine(self.core, True, is_steady)
        self._observers.tell("hold", groups, cycles)

    def _list_phases(
        self,
        residuals: "Residuals",
        errors: "ErrorModel",
        groups: "list[list[int]]",
        cycles: "array[int]",
    ) -> "Ties":
        """Two bands share a slant delay, so the second's row is freed of what the first shows."""
        kernels, fit, ambiguity = self.core.kernels, self.phase_fit, self._solver.ambiguity
        real, bands, wavelength_um = kernels.real, residuals.bands, residuals.wavelength_um
        signals = [signal for group in groups for signal in group] if any(errors.slant_um) else []
        ties: Ties = []
        fit.runs, row = [], 0
        for group in groups:
            # The offset takes up any common number; this one keeps the right-hand side small.
            origin = int(self.core.state[ambiguity[group[0]]]) - cycles[group[0]]
            for signal in group:
                fit.sigma_um[row] = sigma_um = errors.multipath_um[signal]
                sigma = real(sigma_um)
                if signals and (slant_um := errors.slant_um[signal // bands]):
                    slant = real(slant_um) * slant_um
                    if signal % bands and signal - 1 in signals:
                        first = real(errors.multipath_um[signal - 1])
                        shown = slant / (slant + first * first)
                        slant *= 1 - shown
                        taken = shown * wavelength_um[signal - 1] / wavelength_um[signal]
                        ties.append((row, signals.index(signal - 1), taken))
                    sigma = kernels.sqrt(sigma * sigma + slant)
                    fit.sigma_um[row] = int(sigma)
                fit.labels[row], fit.weights[row] = signal, wavelength_um[signal] / sigma
                self._cycles[row] = origin + cycles[signal]
                row += 1
            fit.runs.append(row)
        return ties

    def _write_phases(self, ties: "Ties") -> None:
        """The columns before the ambiguities are empty, so the groups' offsets borrow them."""
        core, kernels, fit, values = self.core, self.core.kernels, self.phase_fit, self._cycles
        cells, rows, zero = core.block.cells, fit.runs[-1], kernels.zero
        kernels.clear(core.block, 0, rows)
        self._write_integers(rows)
        for row, other, taken in ties:
            cells[row * core.stride + self._solver.ambiguity[fit.labels[other]]] = zero - taken
            cells[row * core.stride + core.size] = values[row] - taken * values[other]
        kernels.weigh(core.block, rows, core.size, core.state, fit.weights)
        self._write_offsets(rows)
        for row, other, taken in ties:
            number = len([end for end in fit.runs if end <= other])
            cells[row * core.stride + number] = zero - taken * fit.weights[row]
        for number in range(len(fit.runs)):
            kernels.loosen(core.block, 0, rows, core.size + 1, number, zero, zero)

    @machine_words
    def _write_integers(self, rows: int) -> None:
        labels: bytearray = self.phase_fit.labels
        ambiguity: bytearray = self._solver.ambiguity
        values: Words = self._cycles
        stride: int = self.core.stride
        size: int = self.core.size
        cells = self.core.block.cells
        for row in range(rows):
            cells[row * stride + ambiguity[labels[row]]] = 1
            cells[row * stride + size] = values[row]

    @machine_words
    def _write_offsets(self, rows: int) -> None:
        stride: int = self.core.stride
        cells, weights, runs = self.core.block.cells, self.phase_fit.weights, self.phase_fit.runs
        number = 0
        for row in range(rows):
            number += row == runs[number]
            cells[row * stride + number] = weights[row]

    def _absorb(self, rows: int, first: int, solves: bool) -> None:
        """The right-hand side is folded in as one more column, whose corner is the misfit."""
        core = self.core
        core.kernels.absorb(core.triangle, core.block, rows, first, core.size + 1, core.size + 1)
        if solves:
            core.kernels.solve(core.triangle, core.size, core.state, core.state)

    def position_covariance(self, covariance_m2: "list[float]") -> None:
        self.core.position_covariance(covariance_m2)
        self._observers.tell("covariance", True, covariance_m2)
