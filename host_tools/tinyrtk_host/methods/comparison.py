"""Each method's errors against a reference, and the table of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tinyrtk.solution import FIXED, NONE
from tinyrtk_host.arrays import Floats
from tinyrtk_host.coordinates import geodetic, geodetic_point, local_axes
from tinyrtk_host.formats.solution_series import STATUSES, Series

SAME_EPOCH_MS = 20


def _positions_m(series: Series) -> Floats:
    origin_m = np.array(geodetic_point(*series.origin)) / 1e6
    return origin_m + series.local_m @ local_axes(*series.origin[:2])


@dataclass(frozen=True)
class Reference:
    """A track, or with no times a point."""

    description: str
    positions_m: Floats
    time_ms: Floats | None = None

    @classmethod
    def track(cls, name: str, series: Series) -> Self:
        """Only the fixed epochs, where there are any."""
        kept, kind = series.status == STATUSES.index(FIXED), "fixed epochs"
        if not kept.any():
            kept, kind = series.status != STATUSES.index(NONE), "epochs"
        description = f"the {kept.sum()} {kind} of {name}"
        return cls(description, _positions_m(series)[kept], series.time_ms[kept])

    def errors_m(self, series: Series) -> Floats:
        """East, north and up at each epoch; NaN where either has no position."""
        truth_m = self.positions_m
        if self.time_ms is not None:
            first = np.searchsorted(self.time_ms, series.time_ms - SAME_EPOCH_MS)
            first = np.minimum(first, len(self.time_ms) - 1)
            matches = np.abs(self.time_ms[first] - series.time_ms) <= SAME_EPOCH_MS
            truth_m = np.where(matches[:, None], truth_m[first], np.nan)
        place = geodetic([round(part * 1e6) for part in self.positions_m[0]])
        return (_positions_m(series) - truth_m) @ local_axes(*place[:2]).T


@dataclass(frozen=True)
class Outcome:
    """`series` is None when the method solved nothing."""

    name: str
    series: Series | None
    cpu_s: float


_HEADER = ("method", "solved", "fixed", "compared", "east", "north", "up", "RMS", "reported", "ms")


def _cells(outcome: Outcome, reference: Reference | None) -> list[str]:
    series = outcome.series
    if series is None:
        return [outcome.name, "0.0%", "0.0%", *"-------"]
    solved = np.mean(series.status != STATUSES.index(NONE))
    fixed = np.mean(series.status == STATUSES.index(FIXED))
    accuracy = list("------")
    if reference:
        errors_m = reference.errors_m(series)
        kept = ~np.isnan(errors_m[:, 0])
        accuracy[0] = str(kept.sum())
        if kept.any():
            figures_m = list(np.percentile(np.abs(errors_m[kept]), 95, axis=0))
            figures_m += [np.sqrt(3 * np.mean(m[kept] ** 2)) for m in (errors_m, series.sigma_m)]
            accuracy[1:] = (f"{figure_m:.3f}" for figure_m in figures_m)
    cost_ms = 1000 * outcome.cpu_s / len(series.status)
    return [outcome.name, f"{solved:.1%}", f"{fixed:.1%}", *accuracy, f"{cost_ms:.1f}"]


def table_lines(outcomes: list[Outcome], reference: Reference, own: str = "") -> list[str]:
    """`own` names the method that is itself the reference."""
    rows = [list(_HEADER), *(_cells(o, None if o.name == own else reference) for o in outcomes)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    return [
        *lines,
        "",
        f"Errors are in metres, against {reference.description}.",
        "east, north, up: 95% bounds. RMS: in three dimensions. reported: the RMS that the",
        "method's own covariance predicts. ms: CPU time for an epoch, reading included.",
    ]
