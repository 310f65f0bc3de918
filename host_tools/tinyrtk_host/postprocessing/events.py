"""A position at each event mark, interpolated between the epochs around it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from itertools import pairwise

import numpy as np

from tinyrtk.signals import SECOND_NS
from tinyrtk.solution import FIXED, FLOAT, NONE
from tinyrtk_host.arrays import Floats
from tinyrtk_host.postprocessing.combination import variance_m2
from tinyrtk_host.replay.runtimes import Result
from tinyrtk_host.replay.summary import STATUSES

NO_EPOCH_AROUND = "no-epoch-around"
COARSE_INTERPOLATION = "coarse-interpolation"
_SAME_MARK_NS = 1_000_000
_AT_EPOCH_NS = 1_000_000
_LONGEST_GAP_S = 60
_ACCELERATION_M_S2 = 1  # assumed where the epochs cannot show it
_FIXED_DOUBT_M = 0.05


def distinct(marks_ns: Iterable[int]) -> list[int]:
    """In order. Files that overlap repeat their marks."""
    ordered = sorted(marks_ns)
    return ordered[:1] + [
        ns for earlier_ns, ns in pairwise(ordered) if ns - earlier_ns > _SAME_MARK_NS
    ]


class Events:
    """Gives `on_event` one result for each mark, with the status "none" if it has no position."""

    def __init__(
        self, marks_ns: Iterable[int], on_event: Callable[[Result], object], is_static: bool = False
    ) -> None:
        self.statuses = dict.fromkeys(STATUSES, 0)
        self._marks_ns = deque(marks_ns)
        self._on_event = on_event
        self._is_static = is_static

    def watch(self, results: Iterable[Result]) -> Iterator[Result]:
        """Passes on the results, which come in order of time."""
        solved: deque[Result] = deque(maxlen=4)
        for result in results:
            if result.status != NONE and (not solved or result.time_ns > solved[-1].time_ns):
                solved.append(copy(result))
                while self._marks_ns and len(solved) > 2 and self._marks_ns[0] < solved[-2].time_ns:
                    self._give(list(solved))
            yield result
        while self._marks_ns and solved:
            self._give(list(solved))

    def _give(self, solved: list[Result]) -> None:
        event = _interpolated(self._marks_ns.popleft(), solved, self._is_static)
        self.statuses[event.status] += 1
        self._on_event(event)

    def summary(self) -> str:
        counts = (f"{status} {count}" for status, count in self.statuses.items() if count)
        return f"{sum(self.statuses.values())} marks: {', '.join(counts)}"


def _interpolated(time_ns: int, solved: list[Result], is_static: bool) -> Result:
    """It is no better than the worse of its two neighbours."""
    nearest = min(solved, key=lambda each: abs(each.time_ns - time_ns))
    around = next(((a, b) for a, b in pairwise(solved) if a.time_ns <= time_ns <= b.time_ns), None)
    if around is None or around[1].time_ns - around[0].time_ns > _LONGEST_GAP_S * SECOND_NS:
        event = copy(nearest)
        if abs(nearest.time_ns - time_ns) > _AT_EPOCH_NS:
            event.status, event.reason = NONE, NO_EPOCH_AROUND
            event.satellites = event.base_age_ms = event.baseline_mm = event.ratio = 0
            event.ratio_is_bound = False
        event.time_ns = time_ns
        return event
    event = copy(max(around, key=lambda each: (STATUSES.index(each.status), variance_m2(each))))
    gap_ns = around[1].time_ns - around[0].time_ns
    others = [
        each
        for each in solved
        if each not in around
        and STATUSES.index(each.status) <= STATUSES.index(event.status)
        and min(abs(each.time_ns - end.time_ns) for end in around) < 2.5 * gap_ns
    ]
    used = [
        *around,
        *([] if is_static else sorted(others, key=lambda each: abs(each.time_ns - time_ns))),
    ]
    offset_m, doubt_m = _polynomial_m(time_ns, used)
    doubt_m = 0 if is_static else doubt_m
    event.time_ns = time_ns
    event.position_um = [
        part + round(step * 1e6) for part, step in zip(around[0].position_um, offset_m, strict=True)
    ]
    event.covariance_m2 = [
        cell + doubt_m**2 * (index < 3) for index, cell in enumerate(event.covariance_m2)
    ]
    if event.status == FIXED and doubt_m > _FIXED_DOUBT_M:
        event.status, event.reason = FLOAT, COARSE_INTERPOLATION
    return event


def _polynomial_m(time_ns: int, used: Sequence[Result]) -> tuple[Floats, float]:
    """The offset from the first result, and how far off it may be. The first two are around it.

    In Newton's form each further epoch adds a term, and the last term measures the error.
    """
    times_s = np.array([each.time_ns - time_ns for each in used]) / SECOND_NS
    differences = np.subtract([each.position_um for each in used], used[0].position_um) / 1e6
    terms_m = []
    for order in range(1, len(used)):
        spans_s = times_s[order:] - times_s[:-order]
        differences = np.diff(differences, axis=0) / spans_s[:, None]
        terms_m.append(differences[0] * np.prod(-times_s[:order]))
    doubt_m = float(np.linalg.norm(terms_m[-1])) if len(used) > 2 else 0
    lacks_epochs = times_s[1] - times_s[0] > 1.5 * np.diff(np.sort(times_s)).min()
    if len(used) == 2 or lacks_epochs:
        doubt_m = max(doubt_m, _ACCELERATION_M_S2 * abs(times_s[0] * times_s[1]) / 2)
    return np.sum(terms_m, axis=0), doubt_m
