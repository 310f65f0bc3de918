"""A run of solutions as arrays in a local frame."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tinyrtk.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE, Solution
from tinyrtk_host.arrays import Floats
from tinyrtk_host.coordinates import geodetic, local_axes

STATUSES = (FIXED, FLOAT, DIFFERENTIAL, SINGLE, NONE)  # the best first
COVARIANCE_CELLS = ((0, 3, 5), (3, 1, 4), (5, 4, 2))


@dataclass
class Series:
    """Epochs with no position hold NaN."""

    time_ms: Floats  # GPS time since 1980-01-06
    status: np.ndarray  # indices into STATUSES
    origin: tuple[float, float, float]  # geodetic: the median position of the best status
    local_m: Floats  # east, north and up of the origin
    sigma_m: Floats
    satellites: Floats
    ratio: Floats
    base_age_s: Floats
    ratio_is_bound: np.ndarray


def _geodetic(position_m: Floats) -> tuple[float, float, float]:
    return geodetic([round(part * 1e6) for part in position_m])


def collect(solutions: Iterable[Solution]) -> Series | None:
    """None when no epoch has a position."""
    cells, is_bound = array("d"), bytearray()
    for each in solutions:
        cells.extend((each.time_ns // 1_000_000, STATUSES.index(each.status), each.satellites))
        cells.extend((each.ratio, each.base_age_ms, *each.position_um, *each.covariance_m2))
        is_bound.append(each.ratio_is_bound)
    table = np.array(cells).reshape(-1, 14)
    order = np.argsort(table[:, 0], kind="stable")
    table = table[order]
    status = table[:, 1].astype(int)
    unsolved = status == STATUSES.index(NONE)
    if unsolved.all():
        return None
    table[unsolved, 3:] = np.nan
    position_m = table[:, 5:8] * 1e-6
    best_m = position_m[status == status.min()]
    # Medians of X, Y and Z would make a point above or below a moving track.
    axes = local_axes(*_geodetic(best_m[0])[:2])
    origin_m = np.median(best_m @ axes.T, axis=0) @ axes
    axes = local_axes(*_geodetic(origin_m)[:2])
    variances_m2 = np.einsum("ij,njk,ik->ni", axes, table[:, 8:][:, COVARIANCE_CELLS], axes)
    return Series(
        time_ms=table[:, 0],
        status=status,
        origin=_geodetic(origin_m),
        local_m=(position_m - origin_m) @ axes.T,
        sigma_m=np.sqrt(np.maximum(variances_m2, 0)),
        satellites=table[:, 2],
        ratio=table[:, 3],
        base_age_s=np.where(status < STATUSES.index(SINGLE), table[:, 4] / 1000, np.nan),
        ratio_is_bound=np.array(is_bound, dtype=bool)[order],
    )
