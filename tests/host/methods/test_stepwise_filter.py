"""The filters are linear, so unit impulses of noise give their true covariance exactly."""

import numpy as np
import pytest

from support.residual_scene import Scene
from tinyrtk_host.methods.stepwise_filter import StepwiseFilter, Weighting

EPOCHS, SLOTS, CODE_M, PHASE_M = 12, 7, 1.0, 0.2
SKY = Scene(slots=SLOTS, turn_rad_s=0.03)


def in_view(epoch):
    """One satellite sets, one rises and one misses an epoch."""
    return np.flatnonzero([True, epoch < 5, True, epoch >= 3, True, epoch != 8, True])


def design(epoch, signals):
    return np.column_stack([-SKY.lines_of_sight(epoch), np.ones(SLOTS)])[signals]


def filtered(weighting, code_m, phase_m):
    stepwise = StepwiseFilter(weighting)
    for epoch in range(EPOCHS):
        if epoch:
            both = np.intersect1d(in_view(epoch), in_view(epoch - 1))
            variance = np.full(len(both), PHASE_M**2)
            rows = design(epoch, both)
            stepwise.propagate(both, rows, phase_m[epoch, both], variance, 0 * variance)
        seen = in_view(epoch)
        rows = design(epoch, seen)
        stepwise.correct(rows, code_m[epoch, seen], np.eye(len(seen)) / CODE_M**2)
        stepwise.remember(seen, rows, phase_m[epoch, seen], np.full(len(seen), PHASE_M**2))
        yield stepwise.state, stepwise.covariance


def impulses():
    code, phase = np.eye(2 * EPOCHS * SLOTS).reshape(2, EPOCHS, SLOTS, -1)
    return code * CODE_M, phase * PHASE_M


@pytest.mark.parametrize("weighting", [Weighting.OPTIMAL, Weighting.UNBIASED])
def test_lees_covariance_is_the_true_one_as_satellites_come_and_go(weighting):
    for responses, covariance in filtered(weighting, *impulses()):
        assert covariance == pytest.approx(responses @ responses.T, abs=1e-10)


def test_phase_connected_is_least_squares_that_ignores_the_correlation_of_differences():
    code_m, phase_m = np.random.default_rng(3).normal(size=(2, EPOCHS, SLOTS))
    rows, values = [], []
    for epoch in range(EPOCHS):
        for signal in in_view(epoch):
            row = np.zeros((EPOCHS, 4))
            row[epoch] = design(epoch, signal)
            rows.append(row.ravel() / CODE_M)
            values.append(code_m[epoch, signal] / CODE_M)
            if epoch and signal in in_view(epoch - 1):
                row[epoch - 1] = -design(epoch - 1, signal)
                change_m = phase_m[epoch, signal] - phase_m[epoch - 1, signal]
                rows.append(row.ravel() / (2**0.5 * PHASE_M))
                values.append(change_m / (2**0.5 * PHASE_M))
    state, _ = list(filtered(Weighting.CONNECTED, code_m, phase_m))[-1]
    assert state == pytest.approx(np.linalg.lstsq(np.array(rows), values)[0][-4:], abs=1e-9)


def test_the_optimal_weights_give_the_better_movement():
    errors = {}
    for weighting in (Weighting.OPTIMAL, Weighting.UNBIASED):
        stepwise, (code_m, phase_m) = StepwiseFilter(weighting), impulses()
        everyone, variance = np.arange(SLOTS), np.full(SLOTS, PHASE_M**2)
        stepwise.correct(design(0, everyone), code_m[0], np.eye(SLOTS) / CODE_M**2)
        stepwise.remember(everyone, design(0, everyone), phase_m[0], variance)
        before = stepwise.state
        stepwise.propagate(everyone, design(11, everyone), phase_m[1], variance, 0 * variance)
        errors[weighting] = np.sum((stepwise.state - before) ** 2)
    assert errors[Weighting.OPTIMAL] < 0.99 * errors[Weighting.UNBIASED]
