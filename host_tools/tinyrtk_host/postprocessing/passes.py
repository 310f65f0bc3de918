"""Both passes over a log, through temporary files so that memory does not depend on its length."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from copy import copy

from tinyrtk.solution import DIFFERENTIAL, FIXED, FLOAT, NONE
from tinyrtk_host.coordinates import distance_m
from tinyrtk_host.methods.registry import Estimator
from tinyrtk_host.postprocessing.backward import Seen, Tap, solve_backward
from tinyrtk_host.postprocessing.combination import Doubt, combined
from tinyrtk_host.postprocessing.static import FinalPosition
from tinyrtk_host.progress import progress_bar
from tinyrtk_host.replay.runtimes import Result
from tinyrtk_host.replay.writing import BAR_LAYOUT, Results
from tinyrtk_host.spool import Spool

DIRECTIONS = ("forward", "backward", "both")


class Passes:
    """`play` runs the engine forward with the estimator that it is given."""

    def __init__(
        self,
        play: Callable[[Estimator], Results],
        make_estimator: Callable[[], Estimator],
        share_done: Callable[[], float] = lambda: 0,
    ) -> None:
        self._play = play
        self._make_estimator = make_estimator
        self._share_done = share_done
        self._forward_final = FinalPosition()
        self.final: Result | None = None  # of a static run, once the results have started

    def results(self, direction: str) -> Results:
        """In order of time, for "backward" or "both"."""
        pairs, doubt = self._backward(self._forward(), direction), Doubt()
        if direction == "backward":
            results: Iterator[Result] = (backward for _, backward, _ in pairs.backward())
        else:
            results = (
                combined(forward, backward, doubt.follow(forward, backward) or later_doubt)
                for forward, backward, later_doubt in pairs.backward()
            )
        yield from _with_motion(results)

    def _forward(self) -> Spool[Seen]:
        tap, seen = Tap(self._make_estimator()), Spool[Seen]()

        bar = progress_bar("forward", total=1000, bar_format=BAR_LAYOUT)
        with bar, contextlib.closing(self._play(tap)) as results:
            for result in self._forward_final.watch(results):
                seen.append(tap.take(result))
                bar.update(min(int(self._share_done() * 1000), 1000) - bar.n)
        return seen

    def _backward(self, seen: Spool[Seen], direction: str) -> Spool[tuple[Result, Result, str]]:
        pairs, doubt, final = Spool[tuple[Result, Result, str]](), Doubt(), FinalPosition()
        with progress_bar("backward", total=seen.count, bar_format=BAR_LAYOUT) as bar:
            for forward, backward in solve_backward(seen.backward(), self._make_estimator()):
                pairs.append((forward, backward, doubt.follow(forward, backward)))
                final.add(backward)
                bar.update()
        self.final = final.result
        if direction == "both" and (forward_final := self._forward_final.result):
            self.final = combined(forward_final, final.result or forward_final)
        return pairs


def _with_motion(results: Iterable[Result]) -> Iterator[Result]:
    """The velocity and the baseline that belong to the new positions."""
    previous: Result | None = None
    for result in results:
        if result.status != NONE:
            result.velocity_mm_s = [0, 0, 0]
            if previous and (step_ms := round((result.time_ns - previous.time_ns) / 1e6)) > 0:
                moves_um = zip(result.position_um, previous.position_um, strict=True)
                result.velocity_mm_s = [(now - then) // step_ms for now, then in moves_um]
            if result.base_position_um and result.status in (FIXED, FLOAT, DIFFERENTIAL):
                apart_m = distance_m(result.position_um, result.base_position_um)
                result.baseline_mm = round(1000 * apart_m)
            previous = copy(result)
        yield result
