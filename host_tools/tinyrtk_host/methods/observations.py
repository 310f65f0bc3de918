"""One epoch's residuals as numpy arrays in metres."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tinyrtk.estimation.residuals import CODE, NEW_ARC, PHASE, Residuals
from tinyrtk.estimation.smoothing_noise import SmoothingNoise
from tinyrtk_host.arrays import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Observations:
    """One entry for each signal that has code. A row is the gradient followed by 1."""

    signal: Indices
    slot: Indices
    group: Indices
    rows: Floats
    code_m: Floats
    phase_m: Floats
    has_phase: Mask
    same_arc: Mask
    code_weight: Floats
    phase_weight: Floats

    @classmethod
    def read(cls, residuals: Residuals, noise: SmoothingNoise) -> Self:
        flags = np.array(residuals.flags)
        signal = np.flatnonzero(flags & CODE)
        slot = signal // residuals.bands
        gradient = np.reshape(residuals.gradient_ppm, (-1, 3))[slot] / 1e6
        phase_weight = [noise.phase_weight(residuals.sine_elevation_ppm[index]) for index in slot]
        strengths = (residuals.strength_dbhz[index] for index in signal)
        return cls(
            signal=signal,
            slot=slot,
            group=np.array(residuals.group, dtype=np.intp)[signal],
            rows=np.column_stack([gradient, np.ones(len(signal))]),
            code_m=np.array(residuals.code_um)[signal] / 1e6,
            phase_m=np.array(residuals.phase_um)[signal] / 1e6,
            has_phase=flags[signal] & PHASE != 0,
            same_arc=flags[signal] & (PHASE | NEW_ARC) == PHASE,
            code_weight=np.array(list(map(noise.code_weight, phase_weight, strengths))),
            phase_weight=np.array(phase_weight),
        )


def without_biases(weight: Floats, group: Indices, biased: Mask | None = None) -> Floats:
    """The weight matrix that is left when each group has an unknown offset of its own.

    This is what differencing within the groups gives, with the right correlations. Signals
    outside `biased` have no offset.
    """
    together = (group[:, None] == group) * weight
    taken = weight[:, None] * together / together.sum(axis=1, keepdims=True)
    return np.diag(weight) - (taken if biased is None else taken * biased[:, None])
