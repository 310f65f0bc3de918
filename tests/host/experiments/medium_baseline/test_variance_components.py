from dataclasses import replace

import numpy as np
import pytest

from tinyrtk_host.experiments.medium_baseline.model import (
    CODE_SIGMA_M,
    PHASE_SIGMA_M,
    ionosphere_sigma_m,
)
from tinyrtk_host.experiments.medium_baseline.variance_components import (
    estimate,
    multiplier_covariance,
)
from tinyrtk_host.experiments.variance_components import mean_estimates
from tinyrtk_host.experiments.windows import first_epochs, with_best_integers
from tinyrtk_host.simulation import IDEAL, presets


@pytest.fixture(scope="module")
def model():
    return first_epochs(presets.hsieh(), 2).model


def test_equation_2_gives_the_papers_figures_once_its_limit_is_halved():
    sigmas_m = [ionosphere_sigma_m(km) / 2**0.5 for km in (0.115, 100)]
    assert sigmas_m == pytest.approx([0.012, 0.353], abs=0.0005)


def test_the_matrix_that_the_paper_inverts_is_singular(model):
    rank = np.linalg.matrix_rank(multiplier_covariance(model), rtol=1e-11, hermitian=True)
    assert rank == model.design.shape[0] - model.design.shape[1]


def test_one_step_is_unbiased(model):
    assert mean_estimates(model, 600, np.ones(3), iterate=False) == pytest.approx(1, abs=0.08)


def test_iterating_finds_the_simulators_noise():
    errors = replace(IDEAL, code_m=0.1, phase_m=0.003)
    window = first_epochs(presets.hsieh(1).varied(errors=errors, systems="GE"), 4)
    fixed = with_best_integers(window.model)
    found = estimate(fixed)
    assert window.is_right(fixed) and found.converged
    # The model makes L2 noisier than L1 and the simulator does not, so L1 comes out a tenth low.
    sigmas_m = np.sqrt(found.factors[:2]) * (PHASE_SIGMA_M, CODE_SIGMA_M)
    assert sigmas_m == pytest.approx([0.0027, 0.09], rel=0.2)
    assert found.factors[2] < 0.01


def test_a_slipped_signal_is_left_out_of_the_window(model):
    simulation = presets.hsieh()

    def slip(step):
        if step.index == 1:
            step.rover.slip(step.rover.names()[0], 5, flagged=True)

    simulation.edit = slip
    assert first_epochs(simulation, 2).model.ambiguities == model.ambiguities - 2
