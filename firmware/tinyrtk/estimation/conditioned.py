"""The float solution under hypotheses: how large the atmosphere is, and which integers hold."""

from tinyrtk.compat import const
from tinyrtk.estimation.fit import Fit
from tinyrtk.estimation.logarithm import log_diagonal, logarithm
from tinyrtk.estimation.square_root import SquareRootFilter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from tinyrtk.estimation.error_model import ErrorModel
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.observers import Observers
    from tinyrtk.estimation.residuals import Residuals

_MILLION = const(1_000_000)


class Conditioned:
    """A copy of the float filter that takes pseudo-observations, and is thrown away afterwards.

    Applying the level of each lasting error once, to the present epoch, is what keeps old
    epochs from counting for too much. The float filter stays a witness against the integers.
    """

    def __init__(self, solver: "FloatFilter", observers: "Observers") -> None:
        kernels, signals, source = solver.kernels, len(solver.ambiguity), solver.core
        self.core = SquareRootFilter(kernels, len(source.state), 2 * signals, source.block)
        self.phase_fit = Fit(kernels, signals)  # labelled by signal
        self.atmosphere_fit = Fit(kernels, len(solver.ionosphere) + 1)  # by index of deviation
        self.deviations_um: list[int] = []  # of the atmosphere, as last applied
        self._solver = solver
        self._observers = observers

    def start(self) -> None:
        self.core.copy_from(self._solver.core)
        self.deviations_um = []
        self._observers.tell("start")

    def misfit(self) -> float:
        """The weighted sum of squares that the pseudo-observations have added."""
        root = self.core.triangle.cells[self.core.size * (self.core.stride + 1)]
        return root * root

    def log_information(self) -> float:
        core = self.core
        return log_diagonal(core.kernels, core.triangle.cells, core.stride, core.size)

    def score(self) -> float:
        """Minus twice the log likelihood, less what is the same for every atmosphere."""
        kernels, total = self.core.kernels, self.log_information()
        for row in self.atmosphere_fit.rows():
            deviation_um = self.deviations_um[self.atmosphere_fit.labels[row]]
            total += logarithm(kernels, kernels.real(deviation_um))
        return total * 2 + self.misfit()

    def narrow(self, deviations_um: "list[int]") -> None:
        """Hsieh's pseudo-observation: each delay is zero, with these deviations.

        A later call, with deviations that are no larger, adds only the difference.
        """
        rows = self._write_atmosphere(deviations_um, self.deviations_um)
        self.deviations_um = deviations_um
        self._absorb(rows, self._solver.troposphere)
        self._observers.tell("narrow", deviations_um)

    def examine_atmosphere(self) -> None:
        self._write_atmosphere(self.deviations_um, [])
        self.atmosphere_fit.examine(self.core, False)

    def _write_atmosphere(self, deviations_um: "list[int]", earlier_um: "list[int]") -> int:
        core, kernels, fit, rows = self.core, self.core.kernels, self.atmosphere_fit, 0
        columns = list(self._solver.ionosphere) + [self._solver.troposphere]
        kernels.clear(core.block, 0, len(columns))
        million = kernels.real(_MILLION)
        for index, column in enumerate(columns):
            if column:
                weight = million / deviations_um[index]
                if earlier_um:
                    had = million / earlier_um[index]
                    weight = kernels.sqrt((weight - had) * (weight + had))
                core.block.cells[rows * core.stride + column] = 1
                fit.labels[rows], fit.weights[rows] = index, weight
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
    ) -> None:
        """Each signal's ambiguity is its `cycles` plus its group's offset, and lasting errors.

        The residuals are left in `phase_fit`.
        """
        terms = self._list_phases(residuals, errors, groups, cycles)
        self._write_phases(terms)
        self._absorb(len(terms), self._solver.first_ambiguity)
        self._write_phases(terms)
        self.phase_fit.examine(self.core)
        self._observers.tell("hold", groups, cycles)

    def _list_phases(
        self,
        residuals: "Residuals",
        errors: "ErrorModel",
        groups: "list[list[int]]",
        cycles: "array[int]",
    ) -> "list[tuple[int, int, int, int, float]]":
        """For each row: its column, group and value; another row, and how much of it to take off.

        The two bands share a slant delay, so the second's row is freed of what the first shows.
        """
        kernels, fit, ambiguity = self.core.kernels, self.phase_fit, self._solver.ambiguity
        real, bands, wavelength_um = kernels.real, residuals.bands, residuals.wavelength_um
        signals = [signal for group in groups for signal in group]
        terms: list[tuple[int, int, int, int, float]] = []
        fit.runs = []
        for number, group in enumerate(groups):
            # The offset takes up any common number; this one keeps the right-hand side small.
            origin = int(self.core.state[ambiguity[group[0]]]) - cycles[group[0]]
            for signal in group:
                sigma, other, taken = real(errors.multipath_um[signal]), -1, kernels.zero
                if slant_um := errors.slant_um[signal // bands]:
                    slant = real(slant_um) * slant_um
                    if signal % bands and signal - 1 in signals:
                        first = real(errors.multipath_um[signal - 1])
                        shown = slant / (slant + first * first)
                        other, slant = signals.index(signal - 1), slant * (1 - shown)
                        taken = shown * wavelength_um[signal - 1] / wavelength_um[signal]
                    sigma = kernels.sqrt(sigma * sigma + slant)
                fit.labels[len(terms)] = signal
                fit.weights[len(terms)] = wavelength_um[signal] / sigma
                terms.append((ambiguity[signal], number, origin + cycles[signal], other, taken))
            fit.runs.append(len(terms))
        return terms

    def _write_phases(self, terms: "list[tuple[int, int, int, int, float]]") -> None:
        """The columns before the ambiguities are empty, so the groups' offsets borrow them."""
        core, kernels, fit = self.core, self.core.kernels, self.phase_fit
        cells, size, start, zero = core.block.cells, core.size, 0, kernels.zero
        kernels.clear(core.block, 0, len(terms))
        for column, _, value, other, taken in terms:
            cells[start + column] = 1
            cells[start + size] = value
            if other >= 0:
                cells[start + terms[other][0]] = zero - taken
                cells[start + size] = value - taken * terms[other][2]
            start += core.stride
        kernels.weigh(core.block, len(terms), size, core.state, fit.weights)
        for row, term in enumerate(terms):
            cells[row * core.stride + term[1]] = weight = fit.weights[row]
            if term[3] >= 0:
                cells[row * core.stride + terms[term[3]][1]] = zero - term[4] * weight
        for number in range(len(fit.runs)):
            kernels.loosen(core.block, 0, len(terms), size + 1, number, zero, zero)

    def _absorb(self, rows: int, first: int) -> None:
        """The right-hand side is folded in as one more column, whose corner is the misfit."""
        core = self.core
        core.kernels.absorb(core.triangle, core.block, rows, first, core.size + 1, core.size + 1)
        core.kernels.solve(core.triangle, core.size, core.state, core.state)

    def position_covariance(self, covariance_m2: "list[float]") -> None:
        self.core.position_covariance(covariance_m2)
        self._observers.tell("covariance", True, covariance_m2)
