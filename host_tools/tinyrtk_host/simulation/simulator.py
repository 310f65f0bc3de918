"""The simulation as a stream of steps, one for each rover epoch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tinyrtk.signals import SECOND_NS, SYSTEM_LETTERS, SYSTEM_OF
from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation.constellation import issued, toe_in_force, true_orbits
from tinyrtk_host.simulation.observations import Observation
from tinyrtk_host.simulation.orbits import Broadcast
from tinyrtk_host.simulation.receiver import Receiver
from tinyrtk_host.simulation.scenario import Scenario
from tinyrtk_host.simulation.sky import Sky
from tinyrtk_host.simulation.vehicle import CarriedAntenna

_BLOCK_EPOCHS = 256


@dataclass
class Step:
    """Set `rover` or `base` to None to lose that receiver's epoch."""

    index: int
    time_ns: int  # GPS time since 1980-01-06
    truth_m: Floats  # the rover's antenna, Earth-centred and Earth-fixed
    rover: Observation | None
    base: Observation | None
    ephemerides: list[Broadcast]  # those that are new at this step
    base_truth_m: Floats | None = None  # the antenna of a base that moves

    def error_m(self, position_um: list[int]) -> Floats:
        """A solution's position minus the truth."""
        return np.array(position_um) * 1e-6 - self.truth_m


class Simulation:
    """Iterating gives the same steps every time. `edit` may change each before it is used."""

    def __init__(
        self, scenario: Scenario | None = None, edit: Callable[[Step], object] | None = None
    ) -> None:
        self.scenario = scenario or Scenario()
        self.edit = edit

    def varied(self, **changes: Any) -> "Simulation":
        """The same edit on a scenario with some fields replaced."""
        return Simulation(replace(self.scenario, **changes), self.edit)

    def __iter__(self) -> Iterator[Step]:
        scenario = self.scenario
        orbits = true_orbits(
            scenario.systems, scenario.satellites, scenario.start_s, scenario.almanac
        )
        generators = np.random.default_rng(scenario.seed).spawn(4)
        carried = scenario.base_track and [
            CarriedAntenna(scenario, track, orbits, generators[0])
            for track in (scenario.track, scenario.base_track)
        ]
        sky = Sky(scenario, orbits, generators[0])
        rover = Receiver(scenario, orbits, generators[1], is_base=False)
        base = Receiver(scenario, orbits, generators[2], is_base=not scenario.base_track)
        uploads = _Uploads(orbits, generators[3], scenario.errors.satellite_clock_m)
        for first in range(0, scenario.epochs, _BLOCK_EPOCHS):
            indices = np.arange(first, min(first + _BLOCK_EPOCHS, scenario.epochs))
            times_ms = indices * scenario.interval_ms
            clocks = rover.clock.advance(len(indices)), base.clock.advance(len(indices))
            times_s = times_ms / 1000
            if carried:
                front, rear = carried
                paths = front.paths(times_s, clocks[0][0]), rear.paths(times_s, clocks[1][0])
            else:
                paths = sky.paths(times_s, clocks[0][0], clocks[1][0])
            for index, truth_m, base_truth_m, at_rover, at_base in zip(
                indices.tolist(),
                sky.rover_m(times_s),
                carried[1].position_m(times_s) if carried else [None] * len(indices),
                rover.observe(times_ms, paths[0], clocks[0]),
                base.observe(times_ms, paths[1], clocks[1]),
                strict=True,
            ):
                time_ns = scenario.start_s * SECOND_NS + index * scenario.interval_ms * 1_000_000
                fresh = uploads.fresh(time_ns // SECOND_NS, at_rover)
                sent = None if index % scenario.base_every else at_base
                step = Step(index, time_ns, truth_m, at_rover, sent, fresh, base_truth_m)
                if self.edit:
                    self.edit(step)
                yield step


class _Uploads:
    """Gives each satellite's ephemeris when it comes into view, and whenever it is renewed."""

    def __init__(
        self, orbits: list[Broadcast], generator: np.random.Generator, clock_error_m: float
    ) -> None:
        self._orbits = {orbit.satellite: orbit for orbit in orbits}
        self._generator = generator
        self._clock_error_m = clock_error_m
        self._sent_toe_s: dict[int, int] = {}

    def fresh(self, time_s: int, observation: Observation) -> list[Broadcast]:
        toes_s = [toe_in_force(system, time_s) for system in range(len(SYSTEM_LETTERS))]
        ephemerides = []
        for signal in observation.signals:
            toe_s = toes_s[SYSTEM_OF[signal.satellite]]
            if self._sent_toe_s.get(signal.satellite) != toe_s:
                self._sent_toe_s[signal.satellite] = toe_s
                error_m = self._generator.normal(0, self._clock_error_m)
                ephemerides.append(issued(self._orbits[signal.satellite], toe_s, error_m))
        return ephemerides
