"""One page that shows a run: its track, its coordinates over time and how good they are."""

from collections.abc import Sequence

import numpy as np
from matplotlib import dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tinyrtk.solution import FIXED
from tinyrtk_host.arrays import Floats
from tinyrtk_host.formats.solution_series import STATUSES, Series
from tinyrtk_host.plotting.figures import make_legible, new_figure, tidy
from tinyrtk_host.times import GPS_EPOCH, gps_datetime

# By status, from Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#009e73", "#e69f00", "#0072b2", "#cc79a7", "#999999")
_INK = "0.25"
_BAND = "0.82"
_MOST_VECTOR_POINTS = 3000  # beyond this an SVG holds the points as an image
_GAP_INTERVALS = 2.5
_SIGMAS_95 = 1.96
_ZERO_M = 1e-5  # files give tenths of a millimetre, so less is a rotated zero


def draw(
    series: Series, title: str, is_placed: bool = True, has_held_ratios: bool = False
) -> Figure:
    """Unless `is_placed`, the positions are right only among themselves.

    With `has_held_ratios`, a held fix repeats the last search's ratio, as tinyrtk's do.
    """
    figure = new_figure(12, 7)
    grid = figure.add_gridspec(7, 2, width_ratios=(5, 6), height_ratios=(4, 4, 4, 4, 3, 3, 3))
    track = figure.add_subplot(grid[:, 0])
    _draw_track(track, series, is_placed)
    make_legible(track.set_title(title, fontweight="bold"))
    figure.legend(
        handles=_keys(series), loc="outside lower center", ncols=7, frameon=False, handletextpad=0.4
    )
    panels = [figure.add_subplot(grid[0, 1])]
    panels += [figure.add_subplot(grid[row, 1], sharex=panels[0]) for row in range(1, 7)]
    timeline = _Timeline(series)
    for axis, name in enumerate(("East", "North", "Up")):
        timeline.coordinate(panels[axis], axis, name)
    timeline.accuracy(panels[3])
    timeline.satellites(panels[4])
    timeline.ratio(panels[5], has_held_ratios)
    timeline.base_age(panels[6])
    for panel in panels:
        tidy(panel)
        panel.tick_params(labelbottom=panel is panels[-1])
    timeline.label(panels[-1])
    figure.align_ylabels(panels)
    return figure


def _dots(
    axes: Axes, x: Floats, y: Floats, status: np.ndarray, size: float, marker: str = "."
) -> None:
    """The commonest status goes underneath, so that a rare one is not hidden."""
    for index in np.argsort(-np.bincount(status)):
        chosen = status == index
        axes.plot(
            x[chosen],
            y[chosen],
            marker,
            color=_COLOURS[index],
            markersize=size,
            rasterized=len(x) > _MOST_VECTOR_POINTS,
        )


def _draw_track(axes: Axes, series: Series, is_placed: bool) -> None:
    east_m, north_m, _ = series.local_m.T
    axes.plot(east_m, north_m, color="0.8", linewidth=0.6)
    _dots(axes, east_m, north_m, series.status, 6)
    first = np.flatnonzero(np.isfinite(east_m))[0]
    axes.plot(east_m[first], north_m[first], "o", color=_INK, mfc="none", markersize=11)
    latitude_deg, longitude_deg, height_m = series.origin
    origin = f"{latitude_deg:.8f}°, {longitude_deg:.8f}°, {height_m:.3f} m"
    origin = origin if is_placed else "the median position"
    axes.set(xlabel=f"East (m) of {origin}", ylabel="North (m)")
    axes.locator_params(axis="x", nbins=6)
    axes.set_aspect("equal", adjustable="datalim")
    tidy(axes)


def _keys(series: Series) -> list[Artist]:
    counts = np.bincount(series.status, minlength=len(STATUSES))
    statuses = [
        Line2D([], [], marker="o", linestyle="", color=colour, label=_share(name, count, series))
        for name, colour, count in zip(STATUSES, _COLOURS, counts, strict=True)
        if count
    ]
    start = Line2D([], [], marker="o", linestyle="", color=_INK, mfc="none", ms=9, label="start")
    return [*statuses, start, Patch(color=_BAND, label="reported 95% band")]


def _share(name: str, count: int, series: Series) -> str:
    # Rounded down, so that 100% means every epoch.
    return f"{name} {1000 * count // len(series.status) / 10:g}% ({count})"


class _Timeline:
    """The panels that share the time axis."""

    def __init__(self, series: Series) -> None:
        self._series = series
        self._days = dates.date2num(GPS_EPOCH) + series.time_ms / 86_400_000
        steps_ms = np.diff(series.time_ms)
        usual_ms = np.median(steps_ms) if len(steps_ms) else 0
        self._gaps = np.flatnonzero(steps_ms > _GAP_INTERVALS * usual_ms) + 1

    def _broken(self, values: Floats) -> Floats:
        """With NaN where epochs are missing, so that no line is drawn across."""
        return np.insert(values, self._gaps, np.nan)

    def _line(
        self, axes: Axes, values: Floats, colour: str = _INK, label: str = "", width: float = 1
    ) -> None:
        marker = "." if len(values) < 30 else ""
        days, values = self._broken(self._days), self._broken(values)
        axes.plot(days, values, color=colour, linewidth=width, marker=marker, label=label)

    def coordinate(self, axes: Axes, axis: int, name: str) -> None:
        values_m = self._series.local_m[:, axis]
        _dots(axes, self._days, values_m, self._series.status, 3)
        bound_m = _SIGMAS_95 * self._series.sigma_m[:, axis]
        # One poor epoch's wide band must not flatten the rest.
        margin_m = 0.08 * np.ptp(values_m[np.isfinite(values_m)]) + np.nanmedian(bound_m) + 1e-3
        axes.set_ylim(np.nanmin(values_m) - margin_m, np.nanmax(values_m) + margin_m)
        axes.fill_between(
            self._broken(self._days),
            self._broken(values_m - bound_m),
            self._broken(values_m + bound_m),
            color=_BAND,
            linewidth=0,
            rasterized=len(values_m) > _MOST_VECTOR_POINTS,
        )
        axes.set_ylabel(f"{name}\n(m)")

    def accuracy(self, axes: Axes) -> None:
        axes.set_ylabel("Reported\n95% (m)")
        bounds_m = _SIGMAS_95 * np.where(
            self._series.sigma_m > _ZERO_M, self._series.sigma_m, np.nan
        )
        if not np.isfinite(bounds_m).any():
            return _say(axes, "no accuracy reported")
        # East is drawn wider, so that it shows where north lies on top of it.
        self._line(axes, bounds_m[:, 0], "#56b4e9", "east", width=2.5)
        self._line(axes, bounds_m[:, 1], "#d55e00", "north")
        self._line(axes, bounds_m[:, 2], _INK, "up")
        _decades(axes, np.nanmin(bounds_m), 2 * np.nanmax(bounds_m))
        _side_legend(axes, axes.lines)

    def satellites(self, axes: Axes) -> None:
        self._line(axes, self._series.satellites)
        axes.set(ylabel="Sats", ylim=(0, 1.15 * self._series.satellites.max() + 1))
        axes.yaxis.set_major_locator(ticker.MaxNLocator(3, integer=True))

    def ratio(self, axes: Axes, has_held: bool) -> None:
        axes.set_ylabel("Ratio")
        ratio = np.where(self._series.ratio > 0, self._series.ratio, np.nan)
        if not np.isfinite(ratio).any():
            return _say(axes, "no ratio reported")
        _decades(axes, 1, 1.6 * np.nanmax(ratio))
        status, is_bound, keys = self._series.status, self._series.ratio_is_bound, []
        is_fixed = (status == STATUSES.index(FIXED)) & has_held
        is_held = np.append(False, is_fixed[1:] & is_fixed[:-1] & (ratio[1:] == ratio[:-1]))
        for label, marker, kind in (("exact", ".", ~is_bound), ("at least", "^", is_bound)):
            if (new := kind & ~is_held & np.isfinite(ratio)).any():
                _dots(axes, self._days[new], ratio[new], status[new], 4, marker)
                keys.append(Line2D([], [], marker=marker, ls="", color=_INK, ms=4, label=label))
        if is_held.any():
            held = self._broken(np.where(is_held | np.append(is_held[1:], False), ratio, np.nan))
            days = self._broken(self._days)
            keys += axes.plot(days, held, ":", color=_COLOURS[0], ds="steps-post", label="held")
        if is_bound.any() or is_held.any():
            _side_legend(axes, keys)

    def base_age(self, axes: Axes) -> None:
        axes.set_ylabel("Base\nage (s)")
        age_s = self._series.base_age_s
        if not np.isfinite(age_s).any():
            return _say(axes, "no base")
        self._line(axes, age_s)
        top_s = max(np.nanmax(age_s), 1)
        axes.set_ylim(min(np.nanmin(age_s), 0) - 0.15 * top_s, 1.15 * top_s)

    def label(self, axes: Axes) -> None:
        margin = max(0.01 * np.ptp(self._days), 2 / 86_400)
        axes.set_xlim(self._days[0] - margin, self._days[-1] + margin)
        locator = dates.AutoDateLocator(minticks=3, maxticks=7, tz="UTC")
        axes.xaxis.set_major_locator(locator)
        span_days = np.ptp(self._days)
        pattern = "%m-%d %H:%M" if span_days > 1 else "%H:%M" if span_days > 0.01 else "%H:%M:%S"
        axes.xaxis.set_major_formatter(dates.DateFormatter(pattern, tz="UTC"))
        start = gps_datetime(int(self._series.time_ms[0]) * 1_000_000)
        axes.set_xlabel(f"GPS time from {start:%Y-%m-%d}")


def _side_legend(axes: Axes, keys: Sequence[Artist]) -> None:
    axes.legend(
        handles=keys,
        loc="center left",
        bbox_to_anchor=(0.99, 0.5),
        fontsize=8,
        frameon=False,
        handlelength=1,
    )


def _decades(axes: Axes, low: float, high: float) -> None:
    axes.set_yscale("log")
    bottom = 10 ** np.floor(np.log10(low))
    axes.set_ylim(0.7 * bottom, max(high, 13 * bottom))
    axes.yaxis.set_major_locator(ticker.LogLocator(numticks=5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(ticker.NullLocator())


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.5")
    axes.set_yticks([])
