"""Runs the firmware's float filter and notes what it was given and what it decided."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from tinyrtk.estimation.error_model import ErrorModel
from tinyrtk.estimation.residuals import Residuals
from tinyrtk.estimation.rtk import RtkEstimator
from tinyrtk.estimation.tuning import ACCELERATION_M2_S3
from tinyrtk.options import Options
from tinyrtk.solution import Solution
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.observations import Mask


def snapshot(residuals: Residuals) -> Residuals:
    kept = copy(residuals)
    vars(kept).update({name: copy(value) for name, value in vars(residuals).items()})
    return kept


@dataclass(frozen=True)
class Markov:
    """A first-order Gauss-Markov process over one step."""

    sigma_m: Floats
    step_m: Floats  # the deviation of the step's noise; 0 where none is due


@dataclass(frozen=True)
class EpochRecord:
    """The arrays are by signal. A deviation of 0 leaves an observation out."""

    residuals: Residuals
    code_sigma_m: Floats
    phase_sigma_m: Floats
    restarted: Mask
    walk_m: Floats  # each ambiguity's own process noise
    slant_step_m: Floats  # by slot: the noise that a satellite's ambiguities share
    ionosphere: Markov
    troposphere: Markov
    acceleration_m2_s3: float
    position_um: tuple[int, ...]  # the filter's answer
    covariance_m2: Floats


class PlainErrors(ErrorModel):
    """The model of Cho's and Le's papers: fixed deviations, no atmosphere, constant ambiguities."""

    def __init__(self, options: Options, kernels: Any, code_m: float, phase_m: float) -> None:
        super().__init__(options, kernels)
        self._plain_um = round(code_m * 1e6), round(phase_m * 1e6)

    def assess(self, *arguments: Any) -> None:
        super().assess(*arguments)
        for sigmas_um, plain_um in zip((self.code_um, self.phase_um), self._plain_um, strict=True):
            for signal, sigma_um in enumerate(sigmas_um):
                sigmas_um[signal] = plain_um if sigma_um else 0
        for index in range(len(self.atmosphere.widest_um)):
            self.atmosphere.widest_um[index] = 1
        self.step_ms = 0


def float_estimator(
    options: Options, precision: str = "double", plain_m: tuple[float, float] | None = None
) -> RtkEstimator:
    """The firmware's filter with no integer search; `plain_m` fixes code and phase deviations."""
    kernels = host_kernels(precision)
    float_options = Options(**{**options.as_dict(), "method": "phase-adjusted"})
    errors = PlainErrors(float_options, kernels, *plain_m) if plain_m else None
    return RtkEstimator(float_options, kernels, errors)


class Recorder:
    """Observes an estimator. `records` go back to when its filter last started afresh."""

    def __init__(self, estimator: RtkEstimator) -> None:
        self.records: list[EpochRecord] = []
        self.estimator = estimator
        self._restarted = np.zeros(len(estimator.filter.ambiguity), dtype=bool)
        estimator.observers.add(self)

    def reset(self) -> None:
        self.records = []

    def reconfigure(self, ended: bytearray) -> None:
        self._restarted |= np.array(ended, dtype=bool)

    def report(self, residuals: Residuals, solution: Solution) -> None:
        errors = self.estimator.errors
        air, is_due = errors.atmosphere, errors.step_ms > 0
        widest_m = np.array(air.widest_um) / 1e6
        self.records.append(
            EpochRecord(
                residuals=snapshot(residuals),
                code_sigma_m=np.array(errors.code_um) / 1e6,
                phase_sigma_m=np.array(errors.phase_um) / 1e6,
                restarted=self._restarted,
                walk_m=np.array(errors.walk_um) / 1e6 * is_due,
                slant_step_m=np.array(errors.slant_step_um) / 1e6 * is_due,
                ionosphere=Markov(widest_m[:-1], np.array(air.ionosphere_step_um) / 1e6 * is_due),
                troposphere=Markov(widest_m[-1:], np.array([air.zenith_step_um]) / 1e6 * is_due),
                acceleration_m2_s3=ACCELERATION_M2_S3,
                position_um=tuple(solution.position_um),
                covariance_m2=np.array(solution.covariance_m2, dtype=float),
            )
        )
        self._restarted = np.zeros_like(self._restarted)
