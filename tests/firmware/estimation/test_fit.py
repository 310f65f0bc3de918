import numpy as np
import pytest

from support.engine_run import FEW, new_engine, ranked, run
from tinyrtk.estimation.fit import UNIT, Fit
from tinyrtk.estimation.square_root import SquareRootFilter
from tinyrtk.estimation.tuning import DOUBT_SQUARED, OUTLIER_SQUARED
from tinyrtk_host.arithmetic import host_kernels

SIGMAS_UM = np.array([2_000, 3_000, 9_000, 2_500, 400_000, 900_000, 50_000_000, 600_000])
DESIGN = np.random.default_rng(1).normal(size=(8, 3)) * 1e6


def examined(error_um, fit=None, is_steady=False):
    """Three unknowns and two clocks, with an error in the first row."""
    kernels = host_kernels()
    core, fit = SquareRootFilter(kernels, 3, 8), fit or Fit(kernels, 8)
    core.size, fit.runs = 3, [4, 8]
    core.forget(3, 1e-4)
    for row, sigma_um in enumerate(SIGMAS_UM):
        fit.sigma_um[row], fit.weights[row] = sigma_um, 1 / sigma_um
    for is_solved in (False, True):
        core.block.grid[:] = np.column_stack([DESIGN, np.eye(8)[0] * error_um, np.ones(8)])
        fit.whiten(core, core.state)
        if not is_solved:
            kernels.absorb(core.triangle, core.block, 8, 0, 3, 4)
            kernels.solve(core.triangle, 3, core.state, core.state)
    fit.examine(core, True, is_steady)
    return fit


def test_redundancies_are_those_of_least_squares_with_the_clocks():
    whole = np.column_stack([DESIGN / 1e6, np.repeat(np.eye(2), 4, 0)]) / SIGMAS_UM[:, None]
    expected = 1 - np.diag(whole @ np.linalg.pinv(whole))
    assert np.array(examined(0).redundancy) / UNIT == pytest.approx(expected, abs=1.5 / UNIT)


def test_old_redundancies_serve_only_while_no_residual_is_in_doubt():
    fit, true = examined(0), list(examined(0).redundancy)
    fit.redundancy[7] = 200
    assert examined(0, fit, True).redundancy[7] == 200
    assert list(examined(1e9, fit, True).redundancy) == true


def test_kept_redundancies_cannot_hide_a_failed_test(monkeypatch):
    """One that is too large makes a residual look smaller than it is."""
    examine, excess = Fit.examine, []

    def both_ways(fit, core, has_clocks=True, is_steady=False):
        kept = np.array(fit.redundancy)
        examine(fit, core, has_clocks)
        if is_steady:
            excess.append((kept / np.maximum(fit.redundancy, 1))[fit.rows()].max())

    def edit(step):
        if step.index == 22:
            step.rover.slip(ranked(1, **FEW), 3, flagged=True)
        if step.index == 31:
            step.rover.select(ranked(3, **FEW))[0].code_m += 30
        if step.index == 37:
            step.rover.select(ranked(2, **FEW))[0].phase_m += 0.02

    monkeypatch.setattr(Fit, "examine", both_ways)
    run(edit, new_engine(), epochs=50, **FEW)
    assert len(excess) > 40 and max(excess) < OUTLIER_SQUARED / DOUBT_SQUARED
