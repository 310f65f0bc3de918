import numpy as np
import pytest

from support.residual_scene import ORIGIN_UM, Scene, run_scene
from tinyrtk_host.methods.hatch import HatchEstimator
from tinyrtk_host.methods.white_noise import WhiteNoise


@pytest.mark.parametrize("window", [1, 5, 100])
def test_equals_the_published_recursion_followed_by_least_squares(window):
    scene = Scene(epochs=20, interval_s=30)
    result = run_scene(HatchEstimator(30 * window, WhiteNoise(0.5, 0.004)), scene)
    smoothed = last_phase = 0
    for epoch, residuals in enumerate(scene):
        code, phase = np.array(residuals.code_um) / 1e6, np.array(residuals.phase_um) / 1e6
        count = min(epoch + 1, window)
        smoothed = code / count + (count - 1) / count * (smoothed + phase - last_phase)
        last_phase = phase
        design = np.column_stack([np.reshape(residuals.gradient_ppm, (-1, 3)) / 1e6, np.ones(9)])
        position_m = (
            np.linalg.lstsq(design, smoothed)[0][:3] + (residuals.anchor_um - ORIGIN_UM) / 1e6
        )
        assert result.error_m[epoch] == pytest.approx(position_m - scene.truth_m(epoch), abs=1e-5)
