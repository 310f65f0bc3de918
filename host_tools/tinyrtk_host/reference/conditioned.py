"""The float solution with pseudo-observations of the atmosphere and of integers."""

from collections.abc import Sequence

import numpy as np

from tinyrtk_host.reference.algebra import Reals, marginalise, scale_rows, total
from tinyrtk_host.reference.float_filter import MILLION, TROPOSPHERE, FloatFilter
from tinyrtk_host.reference.inputs import Observations, Processes


class Conditioned:
    def __init__(self, solver: FloatFilter) -> None:
        self.solver = solver
        self.estimate = solver.estimate
        self._weights: Reals | None = None  # that the atmosphere has been given so far

    def narrow(self, deviations_um: Sequence[int], solves: bool = True) -> None:
        """Each slot's ionosphere and then the troposphere is zero, with these deviations in all."""
        solver, real = self.solver, self.solver.real
        columns = solver.columns("ionosphere")
        indices = [-1] + [solver.unknowns[column].number for column in columns]
        columns.insert(0, solver.unknowns.index(TROPOSPHERE))
        wanted = added = real(MILLION) / np.take(deviations_um, indices).astype(real)
        if self._weights is not None:
            added = np.sqrt((wanted - self._weights) * (wanted + self._weights))
        self._weights = wanted
        design = np.eye(len(solver.unknowns), dtype=real)[columns]
        equations = np.column_stack([design, 0 - self.estimate.x[columns]])
        self.estimate = self.estimate.updated(scale_rows(equations, added), solves)

    def hold(
        self, groups: list[list[int]], cycles: Sequence[int], seen: Observations, errors: Processes
    ) -> None:
        """Ambiguity - offset of the group = cycles, to within the signal's lasting errors."""
        solver, real, x = self.solver, self.solver.real, self.estimate.x
        signals = [signal for group in groups for signal in group]
        origins = [int(x[solver.ambiguity(group[0])]) - cycles[group[0]] for group in groups]
        numbers = [number for number, group in enumerate(groups) for _ in group]
        values = np.take(cycles, signals) + np.take(origins, numbers)
        design = np.eye(len(x), dtype=real)[list(map(solver.ambiguity, signals))]
        offsets = np.eye(len(groups), dtype=real)[numbers]
        plain = np.column_stack([design, values.astype(real), offsets])
        rows, weights = plain.copy(), np.zeros(len(signals), real)
        for row, signal in enumerate(signals):
            sigma, length = real(errors.multipath_um[signal]), real(seen.wavelength_um[signal])
            if slant_um := real(errors.slant_um[seen.slot[signal]]):
                shared = slant_um * slant_um
                if signal - 1 in signals and seen.slot[signal - 1] == seen.slot[signal]:
                    # Gram-Schmidt: take out what the first band's row says of the shared delay.
                    first = real(errors.multipath_um[signal - 1])
                    shown = shared / (shared + first * first)
                    factor = shown * real(seen.wavelength_um[signal - 1]) / length
                    rows[row] -= factor * plain[signals.index(signal - 1)]
                    shared *= 1 - shown
                sigma = np.sqrt(sigma * sigma + shared)
            weights[row] = length / sigma
        rows[:, len(x)] -= total((rows[:, : len(x)] * x).T)
        rows = scale_rows(rows, weights)
        for number in range(len(groups)):
            rows = marginalise(rows, len(x) + 1 + number)
        self.estimate = self.estimate.updated(rows[:, : len(x) + 1])
