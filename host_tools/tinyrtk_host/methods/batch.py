"""Cho, Lee and Park's second baseline: one float solution from all epochs of a static log."""

import numpy as np

from tinyrtk.estimation.residuals import Residuals
from tinyrtk.solution import FLOAT
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.estimator import HostEstimator
from tinyrtk_host.methods.observations import Mask, Observations, without_biases
from tinyrtk_host.methods.screening import Fit, SlipScreen

MOVED_M = 0.1  # between two epochs, and also
MOVED_GATE = 50  # squared standard deviations


class BatchEstimator(HostEstimator):
    """Sums every epoch's normal equations, and solves them whole at each epoch.

    The unknowns are the offset from the first anchor and one ambiguity in metres for each arc.
    An arc that has ended is eliminated, which is exact and keeps a long log affordable.
    """

    differential_status = FLOAT

    def forget(self) -> None:
        self._origin_um: list[int] | None = None
        self._position_m = np.zeros(3)
        self._arcs: list[int] = []  # their signals, in the order of the unknowns
        self._normal, self._right = np.zeros((3, 3)), np.zeros(3)
        self._slips = SlipScreen()
        self.noise.restart()

    def miss(self) -> None:
        """The antenna is still where it was."""
        self._slips = SlipScreen()

    def solve(self, seen: Observations, residuals: Residuals) -> tuple[Floats, Floats]:
        variance = self.noise.code_variance
        code = self.fit_raw_code(seen)
        step = self._slips.check(seen, self.noise)
        if step and step.consistent and self._has_moved(step, residuals):
            self.forget()
        self._origin_um = self._origin_um or list(residuals.anchor_um)
        anchor_m = self._anchor_m(residuals)
        self._keep_arcs(seen.signal[step.used] if step and step.consistent else [])
        self._add_code(seen, code.used, anchor_m, variance)
        self._add_phase(seen, anchor_m)
        # Phase has a free clock, so only differences of ambiguities are known: hold the first.
        free = np.flatnonzero(np.arange(len(self._right)) != 3)
        covariance = np.linalg.inv(self._normal[np.ix_(free, free)])
        self._position_m = covariance[:3] @ self._right[free]
        self._slips.remember(seen, self._position_m - anchor_m)
        return self._position_m - anchor_m, covariance[:3, :3] * self.noise.scale

    def _anchor_m(self, residuals: Residuals) -> Floats:
        return np.subtract(residuals.anchor_um, self._origin_um or residuals.anchor_um) / 1e6

    def _has_moved(self, step: Fit, residuals: Residuals) -> bool:
        movement_m = step.position_m + self._anchor_m(residuals) - self._position_m
        statistic = movement_m @ np.linalg.solve(step.spread, movement_m) / self.noise.step_variance
        return bool(np.linalg.norm(movement_m) > MOVED_M and statistic > MOVED_GATE)

    def _keep_arcs(self, signals: "np.ndarray | list[int]") -> None:
        ended = np.array([False] * 3 + [signal not in signals for signal in self._arcs])
        if not ended.any():
            return
        self._arcs = [signal for signal in self._arcs if signal in signals]
        kept = ~ended
        if not self._arcs:
            ended[3] = False  # the one that is held
        through = np.linalg.solve(self._normal[ended][:, ended], self._normal[ended][:, kept]).T
        self._right = self._right[kept] - through @ self._right[ended]
        self._normal = self._normal[kept][:, kept] - through @ self._normal[ended][:, kept]

    def _add_code(self, seen: Observations, used: Mask, anchor_m: Floats, variance: float) -> None:
        gradient = seen.rows[used, :3]
        weights = without_biases(seen.code_weight[used] / variance, seen.group[used])
        self._normal[:3, :3] += gradient.T @ weights @ gradient
        self._right[:3] += gradient.T @ weights @ (seen.code_m[used] + gradient @ anchor_m)

    def _add_phase(self, seen: Observations, anchor_m: Floats) -> None:
        used = seen.has_phase
        signals, gradient = seen.signal[used], seen.rows[used, :3]
        new = [signal for signal in signals.tolist() if signal not in self._arcs]
        self._arcs += new
        self._normal, self._right = (
            np.pad(self._normal, (0, len(new))),
            np.pad(self._right, (0, len(new))),
        )
        design = np.column_stack([gradient, signals[:, None] == np.array(self._arcs)])
        weight = seen.phase_weight[used] / (self.noise.phase_variance + self.noise.wander_variance)
        weights = without_biases(weight, np.zeros(len(signals), dtype=np.intp))
        self._normal += design.T @ weights @ design
        self._right += design.T @ weights @ (seen.phase_m[used] + gradient @ anchor_m)
