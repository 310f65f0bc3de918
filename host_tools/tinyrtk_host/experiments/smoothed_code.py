"""A simulation whose receivers smooth their code by their phase, as geodetic ones can."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tinyrtk_host.simulation import Simulation, Step
from tinyrtk_host.simulation.observations import Observation
from tinyrtk_host.simulation.orbits import Broadcast

SMOOTHING_EPOCHS = 100


class _HatchFilter:
    def __init__(self) -> None:
        self._means: dict[int, tuple[int, float]] = {}  # epochs, and code minus phase, by channel

    def smooth(self, observation: Observation | None) -> None:
        for signal in observation.signals if observation else ():
            epochs, mean_m = (
                (0, 0.0) if signal.lost_lock else self._means.get(signal.channel, (0, 0))
            )
            epochs = min(epochs + 1, SMOOTHING_EPOCHS)
            mean_m += (signal.code_m - signal.phase_m - mean_m) / epochs
            self._means[signal.channel] = epochs, mean_m
            signal.code_m = signal.phase_m + mean_m


class SmoothedSimulation(Simulation):
    """The receivers have been tracking for `SMOOTHING_EPOCHS` before the first step."""

    def varied(self, **changes: Any) -> "SmoothedSimulation":
        return SmoothedSimulation(replace(self.scenario, **changes), self.edit)

    def __iter__(self) -> Iterator[Step]:
        rover, base = _HatchFilter(), _HatchFilter()
        unsent: list[Broadcast] = []
        for step in Simulation(self.scenario).varied(
            epochs=SMOOTHING_EPOCHS + self.scenario.epochs
        ):
            rover.smooth(step.rover)
            base.smooth(step.base)
            unsent += step.ephemerides
            if step.index >= SMOOTHING_EPOCHS:
                step.index -= SMOOTHING_EPOCHS
                step.ephemerides, unsent = unsent, []
                if self.edit:
                    self.edit(step)
                yield step
