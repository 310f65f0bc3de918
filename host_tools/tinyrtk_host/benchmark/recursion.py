"""What the static recursion costs beside the same filter restarted at every epoch."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tinyrtk.engine import Engine
from tinyrtk.solution import Solution
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.recording import EpochRecord, Recorder, float_estimator
from tinyrtk_host.replay.logs import replay_options
from tinyrtk_host.simulation import direct, presets

OPTIONS = replay_options(mode="static", method="phase-adjusted")
# Cho, Lee and Park's 20 cm and 2 mm, between two receivers.
PLAIN_M = (0.2 * 2**0.5, 0.002 * 2**0.5)
_TIMED_EPOCHS = 50  # the last ones; their median is the cost at the end


@dataclass(frozen=True)
class Source:
    name: str
    truth_m: Floats
    play: Callable[[Recorder], object]

    def records(self, precision: str, plain_m: tuple[float, float] | None) -> list[EpochRecord]:
        recorder = Recorder(float_estimator(OPTIONS, precision, plain_m))
        self.play(recorder)
        return recorder.records


def simulated(epochs: int) -> Source:
    simulation = presets.static().varied(epochs=epochs)

    def play(recorder: Recorder) -> object:
        engine = Engine(lambda _: None, OPTIONS, host_kernels(), recorder.estimator)
        return list(direct.feed(simulation, engine))

    return Source("simulated", next(iter(simulation)).truth_m, play)


def timed(methods: dict[str, Callable[[int], Floats]], epochs: int) -> dict[str, Floats]:
    """For each method and epoch: x, y and z in metres, and the CPU time in milliseconds.

    The methods take turns, so that a change in the computer's load meets them alike.
    """
    results = {name: np.zeros((epochs, 4)) for name in methods}
    for index in range(epochs):
        for name, method in methods.items():
            started_s = time.thread_time()
            results[name][index, :3] = method(index)
            results[name][index, 3] = 1000 * (time.thread_time() - started_s)
    return results


def two_filters(
    records: list[EpochRecord], plain_m: tuple[float, float] | None
) -> dict[str, Floats]:
    alone, recursive = (float_estimator(OPTIONS, plain_m=plain_m) for _ in range(2))
    solution = Solution()

    def by_epoch(index: int) -> Floats:
        alone.reset()
        alone.update(records[index].residuals, solution)
        return np.array(solution.position_um) / 1e6

    def by_recursion(index: int) -> Floats:
        recursive.update(records[index].residuals, solution)
        return np.array(solution.position_um) / 1e6

    return timed({"epoch": by_epoch, "recursive": by_recursion}, len(records))


def cost_over_epoch(results: dict[str, Floats], name: str) -> float:
    return float(np.median((results[name][:, 3] / results["epoch"][:, 3])[-_TIMED_EPOCHS:]))
