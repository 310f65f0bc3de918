import numpy as np
import pytest

from support.residual_scene import ORIGIN_UM, Scene, run_scene
from tinyrtk.estimation.residuals import CODE, NEW_ARC, PHASE
from tinyrtk_host.methods.batch import BatchEstimator
from tinyrtk_host.methods.white_noise import WhiteNoise

CODE_M, PHASE_M = 0.6, 0.004


def stacked_least_squares(scene):
    """Every observation as a row, with every clock and ambiguity as a column."""
    columns, equations, arcs = dict(zip("xyz", range(3), strict=True)), [], {}
    for epoch, residuals in enumerate(scene):
        anchor_m = (residuals.anchor_um - ORIGIN_UM) / 1e6
        for signal, flags in enumerate(residuals.flags):
            gradient = np.reshape(residuals.gradient_ppm, (-1, 3))[signal // scene.bands] / 1e6
            if flags & NEW_ARC:
                arcs[signal] = ("arc", signal, epoch)
            for kind, values_um, sigma_m, unknowns in (
                (CODE, residuals.code_um, CODE_M, [("code", epoch, residuals.group[signal])]),
                (PHASE, residuals.phase_um, PHASE_M, [("phase", epoch), arcs.get(signal)]),
            ):
                if flags & kind:
                    ones = [columns.setdefault(key, len(columns)) for key in unknowns]
                    value_m = values_um[signal] / 1e6 + gradient @ anchor_m
                    equations.append((gradient, ones, value_m, sigma_m))
    system = np.zeros((len(equations), len(columns) + 1))
    for row, (gradient, ones, value_m, sigma_m) in zip(system, equations, strict=True):
        row[:3], row[ones], row[-1] = gradient / sigma_m, 1 / sigma_m, value_m / sigma_m
    inverse = np.linalg.pinv(system[:, :-1], rcond=1e-10)[:3]
    return inverse @ system[:, -1], np.sum(inverse**2, axis=1)


def test_equals_least_squares_on_every_observation_as_arcs_come_and_go():
    no_phase = dict.fromkeys(range(9), (15,)) | {1: (7, 15)}
    absent = {0: range(5, 10), 6: range(12)}
    scene = Scene(
        epochs=25, interval_s=15, speed_m_s=0, second_system=5, absent=absent, no_phase=no_phase
    )
    result = run_scene(BatchEstimator(WhiteNoise(CODE_M, PHASE_M)), scene)
    position_m, variances_m2 = stacked_least_squares(scene)
    assert result.error_m[-1] == pytest.approx(position_m, abs=1e-5)
    assert result.covariance_m2[-1, :3] == pytest.approx(variances_m2, rel=1e-6)
    assert result.outcomes[-1] == ("float", "float-method")
