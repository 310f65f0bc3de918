"""Least-squares fits that find code outliers and cycle slips, one at a time."""

from dataclasses import dataclass

import numpy as np

from tinyrtk.estimation.smoothing_noise import CODE_GATE, SLIP_GATE, SmoothingNoise
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.observations import Mask, Observations, without_biases

WEAKEST_GEOMETRY = 1e-4  # the least eigenvalue of a normal matrix at unit weight


@dataclass(frozen=True)
class Fit:
    """`spread` and `squares` are at unit variance. An inconsistent fit kept a suspect."""

    position_m: Floats
    spread: Floats
    used: Mask
    squares: float
    freedom: int
    consistent: bool


@dataclass(frozen=True)
class Prior:
    position_m: Floats
    information: Floats


def _fit_once(
    gradient: Floats, values_m: Floats, weights: Floats, prior: Prior | None
) -> tuple[Floats, Floats, float, Floats] | None:
    """Position, its spread, the sum of squares and each value's squared test statistic."""
    weighted = weights @ gradient
    normal, right = gradient.T @ weighted, weighted.T @ values_m
    if prior:
        normal, right = normal + prior.information, right + prior.information @ prior.position_m
    if np.linalg.eigvalsh(normal)[0] < WEAKEST_GEOMETRY:
        return None
    spread = np.linalg.inv(normal).astype(np.float64)
    position_m = spread @ right
    residuals = values_m - gradient @ position_m
    pulls = weights @ residuals
    pull_variances = np.diag(weights) - np.sum(weighted @ spread * weighted, axis=1)
    statistics = pulls**2 / np.maximum(pull_variances, 1e-6)
    return position_m, spread, float(residuals @ pulls), statistics


def fit_code(
    seen: Observations,
    code_m: Floats,
    weight: Floats,
    variance: float,
    prior: Prior | None = None,
) -> Fit | None:
    """Position with a clock for each group, leaving out up to a third of the codes."""
    used = np.ones(len(code_m), dtype=bool)
    while True:
        weights = without_biases(weight[used], seen.group[used])
        result = _fit_once(seen.rows[used, :3], code_m[used], weights, prior)
        if result is None or not used.any():
            return None
        position_m, spread, squares, statistics = result
        count = int(used.sum())
        freedom = count - len(set(seen.group[used])) - (0 if prior else 3)
        consistent = bool(statistics.max() <= CODE_GATE * variance)
        if consistent or freedom < 2 or 3 * count <= 2 * len(used):
            return Fit(position_m, spread, used, squares, freedom, consistent)
        used[np.flatnonzero(used)[statistics.argmax()]] = False


class SlipScreen:
    """Checks that all phases changed by one and the same movement since the last epoch."""

    def __init__(self) -> None:
        self._offsets_m: dict[int, float] = {}

    def remember(self, seen: Observations, position_m: Floats) -> None:
        offsets_m = seen.phase_m - seen.rows[:, :3] @ position_m
        kept = seen.has_phase
        self._offsets_m = dict(zip(seen.signal[kept], offsets_m[kept], strict=True))

    def check(self, seen: Observations, noise: SmoothingNoise) -> Fit | None:
        """The last position moved by the phases that agree; None if they are too few."""
        offsets_m = np.array([self._offsets_m.get(signal, np.nan) for signal in seen.signal])
        used = seen.same_arc & ~np.isnan(offsets_m)
        ranges_m = seen.phase_m - offsets_m
        while True:
            count = int(used.sum())
            weights = without_biases(seen.phase_weight[used], np.zeros(count, dtype=np.intp))
            result = _fit_once(seen.rows[used, :3], ranges_m[used], weights, None)
            if result is None:
                return None
            position_m, spread, squares, statistics = result
            consistent = bool(statistics.max() <= SLIP_GATE * noise.step_variance)
            # Five satellites show that one has slipped, but not which.
            if consistent or len(set(seen.slot[used])) <= 5:
                return Fit(position_m, spread, used, squares, count - 4, consistent)
            used[np.flatnonzero(used)[statistics.argmax()]] = False
