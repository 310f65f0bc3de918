from dataclasses import replace

import numpy as np
import pytest

from tinyrtk_host.experiments import lee


@pytest.fixture(scope="module")
def trials():
    return lee.make_trials(interval_s=60)


def test_the_scenario_has_its_two_outages(trials):
    assert [len(trials.seen[epoch].signal) for epoch in (0, 37, 38, 58, 59)] == [7, 7, 6, 6, 5]


def test_both_filters_report_the_monte_carlo_sigma(trials):
    results = lee.monte_carlo(trials)
    for name in ("SOPF", "SUPF"):
        assert results[name].ratio == pytest.approx(1, abs=0.1)
        assert results[name].true_m.mean() < results["Constant velocity"].true_m.mean() / 2


def test_neglecting_the_noise_of_phase_is_optimistic(trials):
    # Sixty epochs average too little code to show 15 mm, so this phase is noisier.
    noise_m = np.random.default_rng(2).normal(0, 0.3, trials.phase_m.shape)
    noisy = replace(trials, phase_m=trials.phase_m + noise_m)
    ratios = [
        lee.measure(noisy, lee.stepwise(noisy, lee.Weighting.UNBIASED, assumed_m)).ratio
        for assumed_m in (1e-9, 0.3)
    ]
    assert ratios[0] < 0.85
    assert ratios[1] == pytest.approx(1, abs=0.1)
