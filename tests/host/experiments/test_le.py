import pytest

from tinyrtk_host.experiments import le


@pytest.mark.parametrize("with_base", [False, True])
@pytest.mark.parametrize("model", le.MODELS)
def test_phase_adjusted_equals_the_solution_of_all_epochs(with_base, model):
    distance_mm, unknowns = le.difference(20, with_base, model, "double")
    assert unknowns > 3 * 20
    assert distance_mm < 0.1
