from tinyrtk import solution
from tinyrtk_host.replay.summary import EXPLANATIONS, STATUSES


def test_every_reason_of_the_engine_is_explained():
    words = {value for name, value in vars(solution).items() if name.isupper()}
    assert set(EXPLANATIONS) == words - set(STATUSES)
