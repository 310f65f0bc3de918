"""Several methods' errors over time, and how often each is under a given size."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.comparison import Outcome, Reference
from tinyrtk_host.methods.registry import METHODS
from tinyrtk_host.plotting.figures import make_legible, new_figure, tidy
from tinyrtk_host.times import gps_datetime

# Okabe and Ito's colours, which the colour-blind can tell apart.
_PALETTE = ("#009E73", "#0072B2", "#D55E00", "black", "#CC79A7", "#E69F00", "0.7", "#56B4E9")
_COLOURS = dict(zip(METHODS, _PALETTE, strict=True))
_SMALLEST_M = 1e-3


def draw(outcomes: list[Outcome], reference: Reference, title: str) -> Figure:
    runs = {each.name: each.series for each in outcomes if each.series}
    figure = new_figure(12, 7)
    panels = figure.subplot_mosaic("ec;nc;uc", width_ratios=(5, 2))
    over_time = [panels[key] for key in "enu"]
    start_ms = min(series.time_ms[0] for series in runs.values())
    errors = {name: reference.errors_m(series) for name, series in runs.items()}
    for order, (name, series) in enumerate(runs.items()):
        # The two stepwise filters all but coincide; dashes let both show.
        style: dict[str, Any] = {
            "color": _COLOURS[name],
            "linestyle": (0, (3, 4)) if name == "sopf" else "-",
        }
        depth = 5 if name == "sopf" else 4 - order / len(runs) - (name == "epoch")
        kept = ~np.isnan(errors[name][:, 0])
        minutes = (series.time_ms - start_ms) / 60_000
        lone = kept & ~np.append(kept[1:], False) & ~np.append(False, kept[:-1])
        for axes, values_m in zip(over_time, errors[name].T, strict=True):
            axes.plot(minutes, values_m, linewidth=1, zorder=depth, **style)
            axes.plot(minutes[lone], values_m[lone], ".", ms=2, zorder=depth, color=_COLOURS[name])
        distances_m = np.sort(np.linalg.norm(errors[name][kept], axis=1)).clip(_SMALLEST_M)
        shares = np.arange(1, kept.sum() + 1) * 100 / max(kept.sum(), 1)
        panels["c"].plot(distances_m, shares, label=name, zorder=depth, **style)
    for axis, (axes, label) in enumerate(zip(over_time, ("east", "north", "up"), strict=True)):
        _fit_limits(axes, [errors_m[:, axis] for errors_m in errors.values()])
        axes.set_ylabel(f"{label} error (m)")
        axes.tick_params(labelbottom=label == "up")
    start = gps_datetime(round(start_ms / 1000) * 1_000_000_000)
    over_time[2].set_xlabel(f"minutes since {start:%Y-%m-%d %H:%M:%S} GPS time")
    panels["c"].set(xscale="log", xlabel="3-D error (m)", ylabel="epochs within it (%)")
    panels["c"].set_ylim(0, 101)
    panels["c"].xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    for axes in panels.values():
        tidy(axes)
    figure.legend(loc="outside lower center", ncols=len(runs), frameon=False)
    make_legible(figure.suptitle(f"{title} against {reference.description}"))
    return figure


def _fit_limits(axes: Axes, errors_m: list[Floats]) -> None:
    """Leave out each method's wildest 2%, which would flatten the rest."""
    spans_m = [np.nanpercentile(each, (1, 99)) for each in errors_m if not np.isnan(each).all()]
    low_m, high_m = min(float(np.min(spans_m)), 0), max(float(np.max(spans_m)), 0)
    margin_m = 0.15 * (high_m - low_m) + _SMALLEST_M
    axes.set_ylim(low_m - margin_m, high_m + margin_m)
