import numpy as np
import pytest

from tinyrtk_host.experiments import variance_components
from tinyrtk_host.experiments.hsieh import QUIET_MM_KM, Case
from tinyrtk_host.experiments.trials import Trial
from tinyrtk_host.simulation import Simulation


def test_only_a_fix_that_is_far_out_is_wrong():
    error_m = np.array([[0.05, 0.05, 0.19], [0.08, 0.08, 0], [0, 0, -0.21], [5, 5, 5]])
    trial = Trial(error_m, np.array([True, True, True, False]), np.full(4, 8))
    assert list(trial.wrong) == [False, True, True, False]


def test_each_trial_has_its_own_sky_and_the_stated_baseline():
    steps = [next(iter(Case(55).simulation(seed))) for seed in range(3)]
    assert len({frozenset(step.rover.names()) for step in steps}) == 3
    base_m = Case(55).simulation(0).scenario.base_m
    assert np.linalg.norm(steps[0].truth_m - base_m) == pytest.approx(55_000, abs=5)


@pytest.mark.parametrize(
    "case", [Case(29, quiet=True), Case(29, "GECJ"), Case(55, "GECJ", quiet=True)], ids=str
)
def test_cold_starts_fix_and_never_wrongly(case):
    trials = [case.trial(12, seed) for seed in range(4)]
    assert sum(trial.fixed[-1] for trial in trials) >= 2
    assert not any(trial.wrong.any() for trial in trials)


def test_the_receivers_have_smoothed_their_code():
    def jitter_m(simulation):
        signals = [step.rover.signals[0] for step in simulation.varied(epochs=10)]
        return np.std(np.diff([each.code_m - each.phase_m for each in signals]))

    smoothed = Case(29).simulation(0)
    assert jitter_m(smoothed) < jitter_m(Simulation(smoothed.scenario)) / 20


def test_the_papers_estimator_succeeds_on_a_quiet_day_only_as_the_paper_reads():
    trials = [variance_components.trial(Case(29), QUIET_MM_KM, 2, seed) for seed in range(10)]
    _, independent, _, lasting = np.sum(trials, axis=0)
    assert independent >= 8 and lasting < independent
