"""The iterated variance-component estimator of the paper's equation 5.

With Q the sum of the components Q_i and A the design, the multipliers are k = W l, and their
covariance is W = Q^-1 - Q^-1 A (A' Q^-1 A)^-1 A' Q^-1. Then k' Q_i k has the mean tr(Q_i W).
The paper prints the inverse of W in that trace, but W is singular and the inverse is a misprint.
"""

from dataclasses import dataclass

import numpy as np

from tinyrtk_host.arrays import Floats
from tinyrtk_host.experiments.medium_baseline.model import Model

_TOLERANCE = 0.01
_MOST_ITERATIONS = 50
# A component that the data do not show would shrink for ever, and make Q singular.
_SMALLEST_FACTOR = 1e-4


@dataclass(frozen=True)
class Estimate:
    factors: Floats  # on each component's variance
    iterations: int
    converged: bool


def multiplier_covariance(model: Model) -> Floats:
    weight = np.linalg.inv(model.components.sum(0))
    weighted = weight @ model.design
    return weight - weighted @ np.linalg.solve(model.design.T @ weighted, weighted.T)


def one_step(model: Model) -> Floats:
    """Equation 5: each factor is 1 on average when the components are right."""
    covariance = multiplier_covariance(model)
    multipliers = covariance @ model.observed_m
    return (
        model.components @ multipliers @ multipliers / (model.components * covariance).sum((1, 2))
    )


def estimate(model: Model) -> Estimate:
    """Rescale the components until the estimator reproduces itself."""
    factors = np.ones(len(model.components))
    for iteration in range(1, _MOST_ITERATIONS + 1):
        before = factors
        factors = np.maximum(factors * one_step(model.scaled(factors)), _SMALLEST_FACTOR)
        if np.abs(factors / before - 1).max() < _TOLERANCE:
            return Estimate(factors, iteration, True)
    return Estimate(factors, _MOST_ITERATIONS, False)
