"""Runs an estimator through a log from its end to its start.

Loss-of-lock flags, lock times, ephemerides and the base's messages all tell of time running
forward, so the engine's front end reads them that way, once. Its residuals are kept, and their
arcs are then turned round for a second estimator.
"""

from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any, NamedTuple

from tinyrtk.estimation.residuals import NEW_ARC, PHASE, TRACKED, Residuals
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.solution import NONE, Solution
from tinyrtk_host.methods.recording import snapshot
from tinyrtk_host.methods.registry import Estimator
from tinyrtk_host.replay.runtimes import Result


class Seen(NamedTuple):
    """One epoch of the forward pass."""

    result: Result
    residuals: Residuals | None  # None if the estimator was not called
    was_reset: bool  # since the residuals before


class Tap:
    """An estimator that passes everything on, and notes what it was given."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self._residuals: Residuals | None = None
        self._was_reset = True

    def reset(self) -> None:
        self._was_reset = True
        self._estimator.reset()

    def state_buffers(self) -> Iterable[Any]:
        return self._estimator.state_buffers()

    def update(self, residuals: Residuals, solution: Solution) -> None:
        self._was_reset |= self._residuals is not None  # a second attempt at one epoch
        self._residuals = snapshot(residuals)
        self._estimator.update(residuals, solution)

    def take(self, result: Result) -> Seen:
        """Call it with each result, before the next epoch is played."""
        seen = Seen(result, self._residuals, self._was_reset)
        self._was_reset &= self._residuals is None
        self._residuals = None
        return seen


def turned_round(residuals: Residuals, later: Seen | None, later_flags: bytearray) -> Residuals:
    """What the front end would have made of an epoch, had it come from the one after.

    Whatever describes the gap before an epoch is taken from `later`. `later_flags` are those that
    this function gave to it.
    """
    turned = snapshot(residuals)
    after = None if later is None or later.was_reset else later.residuals
    turned.interval_ms = after.interval_ms if after else 0
    turned.clock_stepped = after.clock_stepped if after else False
    turned.base_shift_um = [-part for part in after.base_shift_um] if after else [0, 0, 0]
    for signal, flags in enumerate(residuals.flags):
        is_bridged = after and after.flags[signal] & (TRACKED | NEW_ARC) == TRACKED
        goes_on = is_bridged and flags & later_flags[signal] & TRACKED
        arc = TRACKED if goes_on else TRACKED | NEW_ARC if flags & PHASE else 0
        turned.flags[signal] = flags & ~(TRACKED | NEW_ARC) | arc
        if after and not turned.wavelength_um[signal]:  # the filter steps an arc before it ends it
            turned.wavelength_um[signal] = after.wavelength_um[signal]
    return turned


def solve_backward(epochs: Iterable[Seen], estimator: Estimator) -> Iterator[tuple[Result, Result]]:
    """The forward and the backward result of each of the epochs, which come last first."""
    later: Seen | None = None
    later_flags, solution = bytearray(), Solution()
    for seen in epochs:
        if seen.residuals is None:
            yield seen.result, copy(seen.result)
            continue
        if later is None or later.was_reset:
            estimator.reset()
        turned = turned_round(seen.residuals, later, later_flags)
        later, later_flags = seen, copy(turned.flags)
        solution.status, solution.ratio, solution.satellites = NONE, 0, 0
        solution.ratio_is_bound = False
        estimator.update(turned, solution)
        yield seen.result, _result(seen.result, solution, turned.differential)


def _result(forward: Result, solution: Solution, is_differential: bool) -> Result:
    """The time, and what is known of the base, do not depend on the direction."""
    result = copy(forward)
    result.status, result.reason = solution.status, solution.reason
    result.satellites, result.ratio = solution.satellites, float(solution.ratio)
    result.ratio_is_bound = solution.ratio_is_bound
    result.position_um = list(solution.position_um)
    result.covariance_m2 = [float(cell) for cell in solution.covariance_m2]
    if not is_differential and NONE not in (solution.status, forward.status):
        result.reason = forward.reason
    for axis in range(0 if is_differential else 3):
        result.covariance_m2[axis] += BroadcastModel.lasting_error_m2
    return result
