"""What the numpy estimators share: reading an epoch and filling in its solution."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from tinyrtk import solution as names
from tinyrtk.estimation.residuals import Residuals
from tinyrtk.estimation.smoothing_noise import SmoothingNoise
from tinyrtk.solution import Solution
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.observations import Observations
from tinyrtk_host.methods.screening import Fit, Prior, fit_code


class NoPositionError(Exception):
    """This epoch cannot be solved; `reason` is one of the solution's."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class HostEstimator(ABC):
    differential_status = names.DIFFERENTIAL

    def __init__(self, noise: SmoothingNoise | None = None) -> None:
        self.noise = noise or SmoothingNoise(float)
        self._result = np.zeros(12)
        self.reset()

    @abstractmethod
    def forget(self) -> None:
        """Drop all earlier epochs."""

    @abstractmethod
    def solve(self, seen: Observations, residuals: Residuals) -> tuple[Floats, Floats]:
        """The offset from the anchor in metres, and its covariance."""

    def miss(self) -> None:
        """An epoch had no solution, so no phase can be followed across it."""
        self.forget()

    def reset(self) -> None:
        self.noise.reset()
        self.forget()

    def state_buffers(self) -> Iterable[Any]:
        return (self._result.tobytes(),)

    def update(self, residuals: Residuals, solution: Solution) -> None:
        self.noise.advance(residuals)
        seen = Observations.read(residuals, self.noise)
        solution.ratio = 0.0
        try:
            offset_m, covariance = self.solve(seen, residuals)
        except NoPositionError as failure:
            self.miss()
            solution.status, solution.reason, solution.satellites = names.NONE, failure.reason, 0
            if failure.reason == names.FEW_SATELLITES and residuals.differential:
                solution.reason = names.FEW_COMMON_SATELLITES
            return
        self._result = np.append(offset_m, covariance)
        for axis in range(3):
            solution.position_um[axis] = residuals.anchor_um[axis] + round(offset_m[axis] * 1e6)
        solution.covariance_m2[:] = covariance[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]].tolist()
        solution.satellites = len(set(seen.slot))
        solution.status = self.differential_status if residuals.differential else names.SINGLE
        solution.reason = names.FLOAT_METHOD if residuals.differential else names.NO_BASE

    def fit_raw_code(self, seen: Observations, prior: Prior | None = None) -> Fit:
        """Fit this epoch's code and learn its noise. Only with a prior may it be inconsistent."""
        fit = fit_code(seen, seen.code_m, seen.code_weight, self.noise.code_variance, prior)
        if fit is None:
            raise NoPositionError(names.FEW_SATELLITES)
        self.noise.learn(fit.squares, fit.freedom)
        if not fit.consistent and prior is None:
            raise NoPositionError(names.INCONSISTENT_CODE)
        return fit
