"""Runs the firmware's float filter and notes what it was given and what it decided."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from tinyrtk.estimation.noise import NoiseModel
from tinyrtk.estimation.residuals import Residuals
from tinyrtk.estimation.rtk import RtkEstimator
from tinyrtk.options import Options
from tinyrtk.solution import Solution
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.methods.observations import Floats, Mask


def snapshot(residuals: Residuals) -> Residuals:
    kept = copy(residuals)
    vars(kept).update({name: copy(value) for name, value in vars(residuals).items()})
    return kept


@dataclass(frozen=True)
class Markov:
    """A first-order Gauss-Markov process over one step."""

    sigma_m: Floats
    step_ms: int
    memory_ms: Floats


@dataclass(frozen=True)
class EpochRecord:
    """The arrays are by signal. A deviation of 0 leaves an observation out."""

    residuals: Residuals
    code_sigma_m: Floats
    phase_sigma_m: Floats
    restarted: Mask
    ambiguity_drift_cycles: float
    ionosphere: Markov
    troposphere: Markov
    acceleration_m2_s3: float
    position_um: tuple[int, ...]  # the filter's answer
    covariance_m2: Floats


class PlainNoise(NoiseModel):
    """The model of Cho's and Le's papers: fixed deviations, no atmosphere, constant ambiguities."""

    def __init__(self, options: Options, kernels: Any, code_m: float, phase_m: float) -> None:
        super().__init__(options, kernels)
        self._plain_um = round(code_m * 1e6), round(phase_m * 1e6)

    def assess(self, *arguments: Any) -> None:
        super().assess(*arguments)
        for sigmas_um, plain_um in zip((self.code_um, self.phase_um), self._plain_um, strict=True):
            for signal, sigma_um in enumerate(sigmas_um):
                sigmas_um[signal] = plain_um if sigma_um else 0
        for slot in range(len(self.ionosphere_um)):
            self.ionosphere_um[slot] = 1
        self.troposphere_um, self.drift_ms = 1, 0


def float_estimator(
    options: Options, precision: str = "double", plain_m: tuple[float, float] | None = None
) -> RtkEstimator:
    """The firmware's filter with no integer search; `plain_m` fixes code and phase deviations."""
    kernels = host_kernels(precision)
    float_options = Options(**{**options.as_dict(), "method": "phase-adjusted"})
    estimator = RtkEstimator(float_options, kernels)
    if plain_m:
        estimator.noise = PlainNoise(float_options, kernels, *plain_m)
    return estimator


class Recorder:
    """An estimator that passes everything on; `records` go back to the last reset."""

    def __init__(self, estimator: RtkEstimator) -> None:
        self.records: list[EpochRecord] = []
        self._estimator = estimator
        self._restarted = np.zeros(len(estimator.filter.ambiguity), dtype=bool)
        reconfigure = estimator.filter.reconfigure

        def noting_restarts(residuals: Residuals, ended: bytearray, noise: NoiseModel) -> None:
            self._restarted |= np.array(ended, dtype=bool)
            reconfigure(residuals, ended, noise)

        vars(estimator.filter)["reconfigure"] = noting_restarts

    def reset(self) -> None:
        self.records = []
        self._estimator.reset()

    def state_buffers(self) -> Iterable[Any]:
        return self._estimator.state_buffers()

    def update(self, residuals: Residuals, solution: Solution) -> None:
        noise = self._estimator.noise
        self._restarted = np.zeros_like(self._restarted)
        self._estimator.update(residuals, solution)
        drift_cycles = noise.ambiguity_drift_um / 200_000 if noise.drift_ms else 0.0
        self.records.append(
            EpochRecord(
                residuals=snapshot(residuals),
                code_sigma_m=np.array(noise.code_um) / 1e6,
                phase_sigma_m=np.array(noise.phase_um) / 1e6,
                restarted=self._restarted,
                ambiguity_drift_cycles=drift_cycles,
                ionosphere=Markov(
                    np.array(noise.ionosphere_um) / 1e6,
                    noise.drift_ms,
                    np.array(noise.ionosphere_memory_ms),
                ),
                troposphere=Markov(
                    np.array([noise.troposphere_um]) / 1e6,
                    noise.drift_ms,
                    np.array([noise.troposphere_memory_ms]),
                ),
                acceleration_m2_s3=noise.acceleration_m2_s3,
                position_um=tuple(solution.position_um),
                covariance_m2=np.array(solution.covariance_m2, dtype=float),
            )
        )
