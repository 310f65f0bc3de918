"""Won, Ko and Lee: a constant-velocity filter on L1 while satellites come and go."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from tinyrtk_host.experiments.report import Report, table
from tinyrtk_host.experiments.trials import Trial, for_seeds, solve
from tinyrtk_host.methods.epoch import EpochEstimator
from tinyrtk_host.plotting.figures import new_figure, tidy
from tinyrtk_host.simulation import presets

Pair = tuple[Trial, Trial]  # the filter, and least squares at each epoch

_HEADER = ("", "Static", "Paper", "Moving", "Paper")


def trial(moving: bool, epochs: int, seed: int) -> Pair:
    simulation = presets.won(moving).varied(seed=2 * seed + moving, epochs=epochs)
    filtered = solve(simulation, mode="kinematic" if moving else "static", dynamics="velocity")
    return filtered, solve(simulation, EpochEstimator())


def rms_m(*trials: Trial) -> float:
    return float(np.sqrt(np.mean([each.distance_m**2 for each in trials])))


def first_fix_s(each: Trial) -> float:
    return float(np.argmax(each.fixed)) if each.fixed.any() else np.inf


def _column(pairs: list[Pair]) -> list[str]:
    filtered, plain = zip(*pairs, strict=True)
    waits_s = [first_fix_s(each) for each in filtered]
    fixed_m = np.concatenate([each.distance_m[each.fixed] for each in filtered])
    return [
        f"{rms_m(*filtered):.2f} m",
        f"{np.median(list(map(rms_m, filtered))):.2f} m",
        f"{max(map(rms_m, filtered)):.2f} m",
        f"{rms_m(*plain):.2f} m",
        f"{np.median(waits_s):.0f} s",
        f"{max(waits_s):.0f} s",
        f"{np.sqrt(np.mean(fixed_m**2)):.3f} m" if len(fixed_m) else "",
        f"{sum(each.wrong.sum() for each in filtered)} of {len(fixed_m)}",
    ]


def _figure(static: Pair, moving: Pair) -> Figure:
    figure = new_figure(8, 3.6)
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(4, 1))
    for (errors, count), (filtered, plain), name in zip(
        panels.T, (static, moving), ("Static", "Moving"), strict=True
    ):
        errors.semilogy(plain.distance_m, color="0.7", linewidth=0.6, label="least squares")
        errors.semilogy(filtered.distance_m, color="#0072b2", linewidth=0.8, label="filter")
        errors.set(title=name, ylim=(1e-3, 20))
        count.plot(filtered.satellites, color="0.25", linewidth=1)
        count.set(xlabel="Time (s)", ylim=(6, 11), yticks=(6, 8, 10))
        tidy(errors)
        tidy(count)
    panels[0, 0].set_ylabel("3D error (m)")
    panels[1, 0].set_ylabel("Satellites")
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=2, frameon=False)
    return figure


def run(full: bool) -> Report:
    seeds, epochs = (range(1, 6), presets.won().scenario.epochs) if full else (range(1, 2), 120)
    static, moving = (for_seeds(partial(trial, moves, epochs), seeds) for moves in (False, True))
    names = (
        "Filter, RMS of all runs",
        "Filter, RMS of the median run",
        "Filter, RMS of the worst run",
        "Least squares, RMS",
        "First fix, median",
        "First fix, latest",
        "RMS while fixed",
        "Wrong fixes",
    )
    paper_static = ("0.18 m", "", "", "2.13 m", "", "", "", "")
    paper_moving = ("0.29 m", "", "", "2.48 m", "100 s", "", "centimetres", "")
    rows = zip(names, _column(static), paper_static, _column(moving), paper_moving, strict=True)
    return Report({"won": table(_HEADER, rows)}, {"won": _figure(static[0], moving[0])})
