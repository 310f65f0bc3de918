"""One result from those of the forward and the backward pass."""

from copy import copy

import numpy as np

from tinyrtk.solution import FIXED, FLOAT, NONE
from tinyrtk_host.arrays import Floats
from tinyrtk_host.formats.solution_writers import covariance_matrix
from tinyrtk_host.replay.runtimes import Result
from tinyrtk_host.replay.summary import DIRECTIONS_DISAGREE, STATUSES, UNCONFIRMED

_WEAK_FIX_M = 0.035  # in 3D; twice the deviation of a fix under an open sky
# Two fixes rest on the same phases, so with the same integers they are far closer than this.
_FIXES_APART_M = 0.10
_FIXES_APART_SIGMAS = 4
_LASTING_EPOCHS = 2  # of disagreement, after which the integers are in doubt, not just the epoch


def cells(matrix: Floats) -> list[float]:
    """A covariance matrix in the order of `Solution.covariance_m2`."""
    return [float(cell) for cell in matrix[(0, 1, 2, 0, 1, 2), (0, 1, 2, 1, 2, 0)]]


def variance_m2(result: Result) -> float:
    return sum(result.covariance_m2[:3])


def _apart_m(first: Result, second: Result) -> Floats:
    return np.subtract(second.position_um, first.position_um) / 1e6


def _sigmas_apart(first: Result, second: Result) -> float:
    apart_m = _apart_m(first, second)
    both = covariance_matrix(first.covariance_m2) + covariance_matrix(second.covariance_m2)
    return float(np.sqrt(abs(apart_m @ np.linalg.pinv(both) @ apart_m)))


def fixes_disagree(first: Result, second: Result) -> bool:
    if not first.status == second.status == FIXED:
        return False
    is_far = float(np.linalg.norm(_apart_m(first, second))) > _FIXES_APART_M
    return is_far or _sigmas_apart(first, second) > _FIXES_APART_SIGMAS


class Doubt:
    """Finds, in one sense of time, the fixes that only one pass has and that are not to be kept.

    After a lasting disagreement one pass holds wrong integers, and it still does where the other
    has no fix. And a second pass adds its own chance of a false fix, which is mostly a weak one
    beside an epoch that failed.
    """

    def __init__(self) -> None:
        self._epochs = [0, 0]  # of disagreement in each pass's run, since the last agreement
        self._backward_was_float = False

    def follow(self, forward: Result, backward: Result) -> str:
        """The reason to doubt the next epoch's fix, or ""."""
        was_float, self._backward_was_float = self._backward_was_float, backward.status == FLOAT
        if fixes_disagree(forward, backward):
            self._epochs = [count + 1 for count in self._epochs]
            return DIRECTIONS_DISAGREE
        fixed = [index for index, each in enumerate((forward, backward)) if each.status == FIXED]
        self._epochs = [count * (fixed == [index]) for index, count in enumerate(self._epochs)]
        if max(self._epochs) >= _LASTING_EPOCHS:
            return DIRECTIONS_DISAGREE
        is_at_edge = was_float and backward.status == FIXED != forward.status
        return UNCONFIRMED if is_at_edge and variance_m2(backward) > _WEAK_FIX_M**2 else ""


def combined(forward: Result, backward: Result, doubt: str = "") -> Result:
    """The result with the better status, or with equal ones their weighted mean.

    The passes share each epoch's errors, so a mean claims no more than the better of the two.
    """
    best, other = sorted(
        (forward, backward), key=lambda each: (STATUSES.index(each.status), variance_m2(each))
    )
    result = copy(best)
    if other.status == NONE:
        other = best
    own, others = covariance_matrix(best.covariance_m2), covariance_matrix(other.covariance_m2)
    apart_m = _apart_m(best, other)
    if best.status == other.status != NONE:
        step_m = own @ np.linalg.pinv(own + others) @ apart_m
        result.position_um = [
            part + round(step * 1e6) for part, step in zip(best.position_um, step_m, strict=True)
        ]
    if best.status == FIXED and (doubt or fixes_disagree(best, other)):
        result.status, result.reason = FLOAT, doubt or DIRECTIONS_DISAGREE
        result.covariance_m2 = cells(others + np.outer(apart_m, apart_m))
    return result
