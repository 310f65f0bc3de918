"""The one position that a static run comes to."""

import math
from collections.abc import Iterable, Iterator
from copy import copy

from tinyrtk.solution import NONE
from tinyrtk_host.coordinates import geodetic, local_axes, position_text
from tinyrtk_host.formats.solution_writers import covariance_matrix
from tinyrtk_host.geoid import Geoid
from tinyrtk_host.postprocessing.combination import variance_m2
from tinyrtk_host.replay.runtimes import Result
from tinyrtk_host.replay.summary import STATUSES

_RESTARTED_VARIANCE = 2  # times the least so far


class FinalPosition:
    """A static filter's latest result holds all before it, unless it has had to start again."""

    def __init__(self) -> None:
        self.result: Result | None = None
        self._least_m2 = math.inf

    def add(self, result: Result) -> None:
        """In the order in which the filter gave them."""
        rank = STATUSES.index(result.status)
        held = STATUSES.index(self.result.status) if self.result else len(STATUSES)
        if rank < held:
            self._least_m2 = math.inf
        is_as_good = rank <= held and variance_m2(result) <= _RESTARTED_VARIANCE * self._least_m2
        if is_as_good and result.status != NONE:
            self.result, self._least_m2 = copy(result), min(self._least_m2, variance_m2(result))

    def watch(self, results: Iterable[Result]) -> Iterator[Result]:
        for result in results:
            self.add(result)
            yield result


def final_rows(result: Result, geoid: Geoid | None) -> list[tuple[str, str]]:
    """For the summary."""
    axes = local_axes(*geodetic(result.position_um)[:2])
    variances_m2 = (axes @ covariance_matrix(result.covariance_m2) @ axes.T).diagonal()
    east_m, north_m, up_m = (math.sqrt(abs(variance)) for variance in variances_m2)
    status = f"{result.status} ({result.reason})" if result.reason else result.status
    xyz = "X Y Z " + " ".join(f"{part / 1e6:.4f}" for part in result.position_um)
    if geoid:
        height_m = geodetic(result.position_um)[2] - geoid.separation_m(result.position_um)
        xyz += f"; {height_m:.4f} m above sea level"
    return [
        ("final", f"{position_text(result.position_um)}, {status}"),
        ("", xyz),
        ("accuracy", f"east {east_m:.4f}, north {north_m:.4f}, up {up_m:.4f} m (one sigma)"),
    ]
