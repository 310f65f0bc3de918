"""The algebra of the four-state filters that carry position and clock forward by phase.

H holds the signals' rows, P is the state's covariance, R is the variance of phase, and C is the
covariance between the state's error and the last epoch's phase noise. The change of phase plus
H_last X measures the new state, with an error of covariance

    S = H_last P H_last' + R + R_last - H_last C - C' H_last'

The three filters differ in the weights that they give to these measurements.
"""

from enum import Enum, auto

import numpy as np

from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.observations import Indices


class Weighting(Enum):
    OPTIMAL = auto()  # SOPF: the best estimate of the movement
    UNBIASED = auto()  # SUPF: by the variance of phase alone
    CONNECTED = auto()  # phase-connected: by S, but taking C for zero


class StepwiseFilter:
    """Observations may have a second axis of independent runs, which share their gains."""

    def __init__(self, weighting: Weighting) -> None:
        self.weighting = weighting
        self.state = np.zeros(4)
        self.covariance = np.zeros((4, 4))
        self._known = False
        self._moved_by = np.zeros(0, dtype=np.intp)
        self._coupling = np.zeros((4, 0))

    def remember(self, signals: Indices, rows: Floats, phase_m: Floats, variance: Floats) -> None:
        """Keep the phases of the corrected epoch. `signals` are in rising order."""
        self._signals, self._rows, self._variance = signals, rows, variance
        self._offsets_m = phase_m - rows @ self.state

    def propagate(
        self, signals: Indices, rows: Floats, phase_m: Floats, variance: Floats, drift: Floats
    ) -> None:
        """Move the state by remembered signals. `drift` is error that does not come back."""
        before = np.searchsorted(self._signals, signals)
        last_rows = self._rows[before]
        noise = np.diag(variance + self._variance[before] + drift)
        coupling = self._coupling @ (self._moved_by[:, None] == signals)

        def covariance_through(matrix: Floats) -> Floats:
            cross = matrix @ coupling
            return matrix @ self.covariance @ matrix.T + noise - cross - cross.T

        error = covariance_through(last_rows)
        assumed = {Weighting.UNBIASED: noise, Weighting.CONNECTED: error}.get(self.weighting)
        if assumed is None:
            assumed = covariance_through(last_rows - rows)
        weighted = np.linalg.solve(assumed, rows)
        gain = np.linalg.solve(rows.T @ weighted, weighted.T)
        self.state = gain @ (phase_m - self._offsets_m[before])
        self.covariance = gain @ error @ gain.T
        self._moved_by = signals
        self._coupling = gain * (0 if self.weighting is Weighting.CONNECTED else variance)

    def correct(
        self, rows: Floats, code_m: Floats, weights: Floats, same_clock: bool = True
    ) -> None:
        """Update by codes whose inverse covariance is `weights`."""
        information = np.zeros((4, 4))
        if self._known:
            size = 4 if same_clock else 3
            information[:size, :size] = np.linalg.inv(self.covariance[:size, :size])
        else:
            self.state = np.zeros((4, *code_m.shape[1:]))
        covariance = np.linalg.inv(information + rows.T @ weights @ rows)
        self.covariance = (covariance + covariance.T) / 2
        self.state = self.state + self.covariance @ rows.T @ weights @ (code_m - rows @ self.state)
        self._coupling = self.covariance @ information @ self._coupling
        self._known = True
