import numpy as np
import pytest

from tinyrtk_host.experiments import won


@pytest.mark.parametrize("moving", [False, True])
def test_the_fix_survives_satellites_that_go_and_come(moving):
    filtered, plain = won.trial(moving, epochs=320, seed=1)
    assert 1.5 < won.rms_m(plain) < 3.5
    assert won.rms_m(filtered) < won.rms_m(plain) / 3
    assert list(filtered.satellites[[199, 200, 319]]) == [9, 8, 9]
    assert filtered.fixed[199:].all()
    assert np.max(filtered.distance_m[filtered.fixed]) < 0.05
