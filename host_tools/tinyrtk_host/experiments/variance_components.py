"""Hsieh and Wu's variance components: the trace in equation 5, and what iterating it finds."""

from dataclasses import replace
from functools import partial

import numpy as np

from tinyrtk_host.arrays import Floats
from tinyrtk_host.experiments.hsieh import QUIET_MM_KM, Case
from tinyrtk_host.experiments.medium_baseline.model import (
    CODE_SIGMA_M,
    COMPONENTS,
    PHASE_SIGMA_M,
    Model,
)
from tinyrtk_host.experiments.medium_baseline.variance_components import (
    estimate,
    multiplier_covariance,
    one_step,
)
from tinyrtk_host.experiments.report import Report, table
from tinyrtk_host.experiments.smoothed_code import SMOOTHING_EPOCHS
from tinyrtk_host.experiments.trials import for_seeds, percent
from tinyrtk_host.experiments.windows import both_readings, first_epochs, with_best_integers
from tinyrtk_host.simulation import Errors

_PAPER = {(29, 2): "90%", (55, 2): "70%", (55, 6): "90%"}
_GRADIENTS_MM_KM = (QUIET_MM_KM, 1.0)  # a quiet day, and an ordinary one


def mean_estimates(model: Model, draws: int, true_factors: Floats, iterate: bool) -> Floats:
    """Over observations that are drawn from the model with its components scaled."""
    root = np.linalg.cholesky(model.scaled(true_factors).components.sum(0))
    noise = np.random.default_rng(1).standard_normal((draws, len(root)))
    samples = (replace(model, observed_m=root @ each) for each in noise)
    return np.mean([estimate(s).factors if iterate else one_step(s) for s in samples], axis=0)


def _trace_table(draws: int) -> str:
    model = first_epochs(Case(29).simulation(0), 2, independent_delays=True).model
    corrected = mean_estimates(model, draws, np.ones(3), iterate=False)
    covariance = multiplier_covariance(model)
    # Each unknown takes one from the rank, which is safer to count than to detect.
    values, vectors = (part[..., model.design.shape[1] :] for part in np.linalg.eigh(covariance))
    pseudo_inverse = vectors / values @ vectors.T
    traces = [(model.components * each).sum((1, 2)) for each in (covariance, pseudo_inverse)]
    fixed = model.with_integers(np.zeros(model.ambiguities))
    true_factors = np.array([4, 0.25, 0.0625])
    iterated = mean_estimates(fixed, draws // 5, true_factors, iterate=True) / true_factors
    rows = [
        ["One step, with the covariance in the trace", *(f"{x:.2f}" for x in corrected)],
        ["One step, as printed", *(f"{x:,.2f}" for x in corrected * traces[0] / traces[1])],
        ["Iterated from wrong values, integers known", *(f"{x:.2f}" for x in iterated)],
    ]
    return table(["Mean estimate over true variance", *map(str.capitalize, COMPONENTS)], rows)


def _true_factors(case: Case, errors: Errors, epochs: int) -> Floats:
    """Multipath and smoothed code hardly change in a few epochs, so each epoch counts them."""
    memories = SMOOTHING_EPOCHS / errors.multipath_time_s
    smoothed_share = 2 * (memories - 1 + np.exp(-memories)) / memories**2  # of a Markov process
    code_m2 = errors.code_m**2 / SMOOTHING_EPOCHS + smoothed_share * errors.code_multipath_m**2
    return np.array(
        [
            (errors.phase_m**2 + epochs * errors.phase_multipath_m**2) / PHASE_SIGMA_M**2,
            epochs * code_m2 / CODE_SIGMA_M**2,
            (errors.ionosphere_mm_km / case.equation_2_mm_km) ** 2,
        ]
    )


def trial(case: Case, gradient_mm_km: float, epochs: int, seed: int) -> list[bool]:
    """Success with the starting variances, with estimated ones and with the simulator's own.

    The last is with estimated ones again, and an ionosphere that is the same in every epoch.
    """
    simulation = case.simulation(seed)
    errors = replace(simulation.scenario.errors, ionosphere_mm_km=gradient_mm_km)
    lasting, paper = both_readings(simulation.varied(errors=errors), epochs)
    models = (
        paper.model,
        paper.model.scaled(estimate(paper.model).factors),
        lasting.model.scaled(_true_factors(case, errors, epochs)),
        lasting.model.scaled(estimate(lasting.model).factors),
    )
    return [paper.is_right(with_best_integers(model)) for model in models]


def _success_table(seeds: range) -> str:
    rows = []
    for gradient_mm_km in _GRADIENTS_MM_KM:
        for (baseline_km, epochs), paper in _PAPER.items():
            case = Case(baseline_km)
            right = np.array(for_seeds(partial(trial, case, gradient_mm_km, epochs), seeds))
            rows.append([case.label, gradient_mm_km, epochs, *map(percent, right.T), paper])
    variances = ("Starting variances", "Estimated", "True", "Estimated, other reading")
    return table(("Case", "Ionosphere (mm/km)", "Epochs", *variances, "Paper"), rows)


def run(full: bool) -> Report:
    draws, trials = (2000, 100) if full else (200, 2)
    return Report({"trace": _trace_table(draws), "best-candidate": _success_table(range(trials))})
