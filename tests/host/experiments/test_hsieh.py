import numpy as np
import pytest

from tinyrtk_host.experiments.hsieh import Case
from tinyrtk_host.experiments.trials import Trial


def test_only_a_fix_that_is_far_out_is_wrong():
    error_m = np.array([[0.05, 0.05, 0.19], [0.08, 0.08, 0], [0, 0, -0.21], [5, 5, 5]])
    trial = Trial(error_m, np.array([True, True, True, False]), np.full(4, 8))
    assert list(trial.wrong) == [False, True, True, False]


def test_each_trial_has_its_own_sky_and_the_stated_baseline():
    steps = [next(iter(Case(55).simulation(seed))) for seed in range(3)]
    assert len({frozenset(step.rover.names()) for step in steps}) == 3
    base_m = Case(55).simulation(0).scenario.base_m
    assert np.linalg.norm(steps[0].truth_m - base_m) == pytest.approx(55_000, abs=5)


@pytest.mark.parametrize("case", [Case(29), Case(55), Case(29, "GECJ"), Case(55, "GECJ")], ids=str)
def test_cold_starts_are_never_fixed_wrongly(case):
    for seed in range(4):
        trial = case.trial(12, seed)
        assert not trial.wrong.any()
        assert trial.distance_m.max() < 4


def test_all_systems_fix_at_29_km_within_seconds():
    assert sum(Case(29, "GECJ").trial(6, seed).fixed[-1] for seed in range(6)) >= 4
