"""Running the firmware's engine on simulations whose truth is known."""

import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from tinyrtk.engine import Engine
from tinyrtk.options import Options
from tinyrtk.solution import FIXED, NONE
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation import Simulation, direct
from tinyrtk_host.simulation.earth import local_axes

WRONG_HORIZONTAL_M = 0.10
WRONG_VERTICAL_M = 0.20
_FEWEST_FOR_A_POOL = 10

Result = TypeVar("Result")


def is_far(local_error_m: Floats) -> np.ndarray:
    """Whether a position is too far out to be called fixed."""
    east_m, north_m, up_m = np.moveaxis(local_error_m, -1, 0)
    return (np.hypot(east_m, north_m) > WRONG_HORIZONTAL_M) | (np.abs(up_m) > WRONG_VERTICAL_M)


@dataclass
class Trial:
    """One entry for each epoch."""

    error_m: Floats  # east, north and up; NaN with no position
    fixed: np.ndarray
    satellites: np.ndarray

    @property
    def wrong(self) -> np.ndarray:
        return self.fixed & is_far(self.error_m)

    @property
    def distance_m(self) -> Floats:
        return np.linalg.norm(self.error_m, axis=1)


def solve(simulation: Simulation, estimator: Any = None, **options: Any) -> Trial:
    engine = Engine(lambda _: None, Options(**options), host_kernels(), estimator)
    solution, rows = engine.solution, []
    for step in direct.feed(simulation, engine):
        error_m = [np.nan] * 3 if solution.status == NONE else step.error_m(solution.position_um)
        rows.append([*error_m, solution.status == FIXED, solution.satellites])
    table = np.array(rows)
    axes = local_axes(simulation.scenario.base_m)
    return Trial(table[:, :3] @ axes.T, table[:, 3] > 0, table[:, 4])


def for_seeds(trial: Callable[[int], Result], seeds: Sequence[int]) -> list[Result]:
    """In order, on every core. `trial` must be a module's function, or a partial of one."""
    if len(seeds) < _FEWEST_FOR_A_POOL:
        return [trial(seed) for seed in seeds]
    workers = min(os.cpu_count() or 1, len(seeds))
    with ProcessPoolExecutor(workers, initializer=_leave_interrupts_to_the_parent) as pool:
        return list(pool.map(trial, seeds))


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def percent(flags: Any) -> str:
    return f"{round(100 * float(np.mean(flags)), 1):g}%"
