import numpy as np
import pytest

from tinyrtk.solution import FIXED, FLOAT, NONE, SINGLE, Solution
from tinyrtk_host.formats.solution_series import collect
from tinyrtk_host.plotting.figures import render
from tinyrtk_host.plotting.overview import draw
from tinyrtk_host.simulation.earth import local_axes, to_ecef

CENTRE_M = to_ecef(-33, -70, 500)
AXES = local_axes(CENTRE_M)


def solution(second, status, local_m=(0, 0, 0)):
    result = Solution()
    result.time_ns, result.status = (1_400_000_000 + second) * 10**9, status
    if status != NONE:
        result.position_um = [round(1e6 * part) for part in CENTRE_M + np.array(local_m) @ AXES]
        covariance = AXES.T @ np.diag([1, 4, 9]) @ AXES
        result.covariance_m2 = list(covariance[(0, 1, 2, 0, 1, 2), (0, 1, 2, 1, 2, 0)])
    return result


def test_the_origin_lies_on_the_best_track_and_sigmas_are_local():
    track_m = [(-100, 0, 0), (0, 80, 0), (50, -90, 0)]
    fixes = [solution(second, FIXED, at_m) for second, at_m in enumerate(track_m, 1)]
    series = collect([*fixes, solution(0, SINGLE, (500, 500, 500)), solution(4, NONE)])
    assert series.origin == pytest.approx((-33, -70, 500), abs=0.01)
    assert series.local_m[1:4] == pytest.approx(np.array(track_m), abs=0.01)
    assert series.sigma_m[0] == pytest.approx([1, 2, 3])
    assert np.isnan(series.local_m[4]).all()


def test_the_legend_counts_statuses_and_never_rounds_up_to_everything():
    solutions = [solution(0, FLOAT), *(solution(second, FIXED) for second in range(1, 2500))]
    (legend,) = draw(collect(solutions), "run").legends
    labels = [text.get_text() for text in legend.get_texts()]
    assert labels[:2] == ["fixed 99.9% (2499)", "float 0% (1)"]


def test_no_line_crosses_a_gap():
    figure = draw(collect(solution(second, FIXED) for second in (0, 1, 2, 60, 61)), "run")
    (panel,) = (axes for axes in figure.axes if axes.get_ylabel() == "Sats")
    assert list(np.isnan(panel.lines[0].get_ydata())) == [False] * 3 + [True] + [False] * 2


def ratio_marks(has_held_ratios):
    solutions = [solution(second, FIXED if second else FLOAT) for second in range(5)]
    for each, ratio in zip(solutions, (1.2, 2, 2, 2, 5), strict=True):
        each.ratio, each.ratio_is_bound = ratio, ratio == 2
    figure = draw(collect(solutions[::-1]), "run", has_held_ratios=has_held_ratios)
    (panel,) = (axes for axes in figure.axes if axes.get_ylabel() == "Ratio")
    marks = {}
    for line in panel.lines:
        marks.setdefault(line.get_marker(), []).extend(np.nan_to_num(line.get_ydata()))
    return marks, [text.get_text() for text in panel.get_legend().get_texts()]


def test_a_lower_bound_is_marked_once_and_then_shown_as_held():
    marks, keys = ratio_marks(has_held_ratios=True)
    assert (sorted(marks["."]), marks["^"], marks["None"]) == ([1.2, 5], [2], [0, 2, 2, 2, 0])
    assert keys == ["exact", "at least", "held"]


def test_another_programs_equal_ratios_are_not_called_held():
    marks, keys = ratio_marks(has_held_ratios=False)
    assert (marks["^"], keys) == ([2, 2, 2], ["exact", "at least"])


def test_a_picture_is_the_same_bytes_every_time():
    series = collect([solution(0, SINGLE), solution(1, NONE), solution(2, SINGLE, (1, 1, 1))])
    assert render(draw(series, "run"), "svg") == render(draw(series, "run"), "svg")
