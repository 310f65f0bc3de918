"""A few epochs of double differences as one linear model with a weighted ionosphere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tinyrtk.estimation.residuals import NEW_ARC, PHASE, UNFIXABLE, Residuals
from tinyrtk_host.arrays import Floats

COMPONENTS = ("phase", "code", "ionosphere")
# The paper's starting values for one receiver's L1: a hundredth of a cycle, and of a P-code chip.
PHASE_SIGMA_M = 0.0019
CODE_SIGMA_M = 154 * PHASE_SIGMA_M


def ionosphere_sigma_m(baseline_km: float) -> float:
    """Equation 2: the deviation of a double-differenced delay at L1."""
    return math.sqrt(2.0 * (1 - math.exp(-2 * baseline_km / 1500)))


@dataclass(frozen=True)
class Model:
    """observed = design @ unknowns + errors, whose covariance is the sum of `components`.

    The unknowns are each epoch's offset from its anchor in metres, then the ambiguities in cycles.
    """

    observed_m: Floats
    design: Floats
    components: Floats  # [component, row, row]
    ambiguities: int

    def scaled(self, factors: Floats) -> Self:
        return replace(self, components=self.components * factors[:, None, None])

    def with_integers(self, integers: Floats) -> Self:
        first = self.design.shape[1] - self.ambiguities
        known_m = self.design[:, first:] @ integers
        design = self.design[:, :first]
        return replace(self, observed_m=self.observed_m - known_m, design=design, ambiguities=0)

    def solve(self) -> tuple[Floats, Floats]:
        """The least-squares unknowns and their covariance."""
        weighted = np.linalg.solve(self.components.sum(0), self.design)
        covariance = np.linalg.inv(self.design.T @ weighted)
        covariance = (covariance + covariance.T) / 2
        return covariance @ (weighted.T @ self.observed_m), covariance

    def float_ambiguities(self) -> tuple[Floats, Floats]:
        unknowns, covariance = self.solve()
        first = len(unknowns) - self.ambiguities
        return unknowns[first:], covariance[first:, first:]


def _lasting_signals(window: Sequence[Residuals]) -> np.ndarray:
    """Those with one unbroken, fixable arc through the window."""
    flags = np.array([list(epoch.flags) for epoch in window])
    usable = (flags & (PHASE | UNFIXABLE) == PHASE).all(0)
    return np.flatnonzero(usable & ~(flags[1:] & NEW_ARC).any(0))


def _differences(groups: np.ndarray) -> Floats:
    """The matrix that takes each group's first signal from its others."""
    identity = np.eye(len(groups))
    references = (groups[:, None] == groups).argmax(1)
    return (identity - identity[references])[references != np.arange(len(groups))]


def from_window(window: Sequence[Residuals], independent_delays: bool = False) -> Model:
    """Rows are all epochs' phase, then their code; the rover may move between epochs.

    A pseudo-observation of zero for each delay, as in the paper, gives the same solution as
    counting the delay among the errors, which is done here. It is the same in every epoch, unless
    `independent_delays` gives each epoch its own, as the paper's diagonal covariance does.
    """
    first, epochs = window[0], len(window)
    signals = _lasting_signals(window)
    slots = signals // first.bands
    difference = _differences(np.take(first.group, signals))
    count = len(difference)
    wavelength_m = np.take(first.wavelength_um, signals) * 1e-6
    dispersion = np.take(first.ionosphere_ppm, signals) * 1e-6

    geometry = np.zeros((epochs * count, 3 * epochs))
    for index, epoch in enumerate(window):
        block = difference @ np.reshape(epoch.gradient_ppm, (-1, 3))[slots] * 1e-6
        geometry[index * count : (index + 1) * count, 3 * index : 3 * index + 3] = block
    cycles = np.tile(np.diag(difference.clip(0) @ wavelength_m), (epochs, 1))
    phase_um = [difference @ np.take(epoch.phase_um, signals) for epoch in window]
    code_um = [difference @ np.take(epoch.code_um, signals) for epoch in window]

    # The paper's variances grow with the square of the wavelength; the elevation term is ours.
    sine = np.take(first.sine_elevation_ppm, slots) * 1e-6
    noise = np.kron(np.eye(epochs), difference * dispersion * (1 + sine**-2) @ difference.T)
    delays = difference * dispersion @ (slots[:, None] == np.unique(slots))
    by_epoch = np.eye(epochs) if independent_delays else np.ones((epochs, 1))
    delays = np.kron([[-1], [1]], np.kron(by_epoch, delays))
    components = [
        np.kron(np.diag([PHASE_SIGMA_M**2, 0]), noise),
        np.kron(np.diag([0, CODE_SIGMA_M**2]), noise),
        delays @ delays.T * ionosphere_sigma_m(first.baseline_m / 1000) ** 2 / 2,
    ]
    design = np.block([[geometry, cycles], [geometry, np.zeros_like(cycles)]])
    return Model(np.concatenate(phase_um + code_um) * 1e-6, design, np.array(components), count)
