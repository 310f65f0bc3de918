"""Lee's stepwise optimal filter and Bisnath's phase-connected filter, guarded for real logs."""

import numpy as np

from tinyrtk.estimation.residuals import Residuals
from tinyrtk.estimation.smoothing_noise import CODE_GATE
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.estimator import HostEstimator
from tinyrtk_host.methods.observations import Mask, Observations, without_biases
from tinyrtk_host.methods.screening import Prior, SlipScreen
from tinyrtk_host.methods.stepwise_filter import StepwiseFilter, Weighting


class StepwiseEstimator(HostEstimator):
    """The clock state is that of one group of signals; the others' biases are eliminated."""

    weighting = Weighting.UNBIASED

    def forget(self) -> None:
        self._filter = StepwiseFilter(self.weighting)
        self._slips = SlipScreen()
        self._clock_group = -1
        self._strikes = 0  # epochs in a row at which code contradicts the state
        self.noise.restart()

    def solve(self, seen: Observations, residuals: Residuals) -> tuple[Floats, Floats]:
        if not (self._propagate(seen) and self._correct(seen, residuals.clock_stepped)):
            self.forget()
            variance = self.noise.code_variance
            self._update(seen, self.fit_raw_code(seen).used, variance, clock_stepped=True)
        state, kept = self._filter.state, seen.has_phase
        phase_variance = self.noise.phase_variance / seen.phase_weight[kept]
        self._filter.remember(
            seen.signal[kept], seen.rows[kept], seen.phase_m[kept], phase_variance
        )
        self._slips.remember(seen, state[:3])
        return state[:3], self._filter.covariance[:3, :3] * self.noise.scale

    def _propagate(self, seen: Observations) -> bool:
        step = self._slips.check(seen, self.noise)
        if step is None:
            return False
        # A slip that cannot be placed blurs the state, which loses less than a restart.
        drift = self.noise.drift_variance + (0 if step.consistent else 4 * step.squares)
        used, weight = step.used, seen.phase_weight[step.used]
        self._filter.propagate(
            seen.signal[used],
            seen.rows[used],
            seen.phase_m[used],
            self.noise.phase_variance / weight,
            drift / weight,
        )
        self.noise.note_step(len(np.unique(seen.slot[used])))
        return True

    def _correct(self, seen: Observations, clock_stepped: bool) -> bool:
        """Coast on phase through a burst of bad code; false if it lasts."""
        variance = self.noise.code_variance
        information = variance * np.linalg.inv(self._filter.covariance[:3, :3])
        fit = self.fit_raw_code(seen, Prior(self._filter.state[:3], information))
        if fit.consistent:
            self._strikes = 0
            self._update(seen, fit.used, variance, clock_stepped)
        else:
            self._strikes += 1
            self._clock_group = -1
        return not self.noise.is_refuted(self._strikes)

    def _update(self, seen: Observations, used: Mask, variance: float, clock_stepped: bool) -> None:
        rows, code_m, group = seen.rows[used], seen.code_m[used], seen.group[used]
        weight = seen.code_weight[used] / variance
        own = group == self._clock_group
        same_clock = bool(own.any()) and not clock_stepped
        if same_clock:
            same_clock = self._clock_agrees(rows[own], code_m[own], weight[own])
        elif not own.any():
            self._clock_group = max(np.unique(group), key=lambda key: weight[group == key].sum())
        weights = without_biases(weight, group, biased=group != self._clock_group)
        self._filter.correct(rows, code_m, weights, same_clock)

    def _clock_agrees(self, rows: Floats, code_m: Floats, weight: Floats) -> bool:
        row = np.average(rows, axis=0, weights=weight)
        innovation_m = np.average(code_m, weights=weight) - row @ self._filter.state
        expected = row @ self._filter.covariance @ row + 1 / weight.sum()
        return bool(innovation_m**2 < CODE_GATE * expected)


class SopfEstimator(StepwiseEstimator):
    weighting = Weighting.OPTIMAL


class PhaseConnectedEstimator(StepwiseEstimator):
    weighting = Weighting.CONNECTED
