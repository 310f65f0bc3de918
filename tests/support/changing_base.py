"""A rover's drive with corrections from bases that a test moves, renames and delays."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tinyrtk import Options, Rover
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.simulation import Scenario, Simulation, rtcm, tracks
from tinyrtk_host.simulation.ubx import UbxEncoder

EPOCHS = 40
DRIVE = Scenario(epochs=EPOCHS, systems="GE")
SLOW = replace(DRIVE, interval_s=30, epochs=12)
TRIPOD = replace(DRIVE, track=tracks.static((300, 200, 5)))
_DIRECTION = np.array([0.6, 0.64, -0.48])


@cache
def steps_of(scenario):
    return list(Simulation(scenario))


@cache
def rover_bytes(scenario):
    encoder = UbxEncoder()
    return [encoder.encode(s.time_ns, s.rover, s.ephemerides) for s in steps_of(scenario)]


@dataclass(frozen=True)
class Station:
    """With the scenario's own seed it is the first receiver, carried off with its lock kept."""

    away_m: float = 0
    number: int = 1
    seed: int = 1
    scenario: Scenario = DRIVE

    @property
    def position_m(self):
        return tuple((self.scenario.base_m + self.away_m * _DIRECTION).round(4).tolist())

    @property
    def position_um(self):
        return tuple(round(part * 1e6) for part in self.position_m)

    def observation(self, index, systems="GECJ"):
        scenario = replace(self.scenario, base_m=self.position_m, seed=self.seed)
        whole = steps_of(scenario)[index].base
        return replace(whole, signals=[replace(s) for s in whole.signals if s.name[0] in systems])

    def epoch(self, index, systems="GECJ"):
        return rtcm.observation_messages(self.observation(index, systems), self.number)

    def position(self, error_m=0):
        return rtcm.station_message(np.add(self.position_m, [error_m, 0, 0]), self.number)


def switch(first, second, at, told, epochs=EPOCHS, every=10):
    """Each epoch's base bytes. The first states its position until `at`, the second from `told`."""
    pieces = []
    for index in range(epochs):
        station, start = (second, told) if index >= min(at, told) else (first, 0)
        stated = station.position() if index >= start and (index - start) % every == 0 else b""
        pieces.append(stated + (second if index >= at else first).epoch(index))
    return pieces


@dataclass
class Outcome:
    status: str
    reason: str
    error_m: np.ndarray
    station: int
    base_age_ms: int

    @classmethod
    def of(cls, solution, step):
        error_m = step.error_m(solution.position_um)
        return cls(
            solution.status, solution.reason, error_m, solution.base_station, solution.base_age_ms
        )

    @property
    def distance_m(self):
        return float(np.linalg.norm(self.error_m))


def checked(outcomes, within_m=0.1):
    """No wrong fix and no lost position."""
    for index, outcome in enumerate(outcomes):
        limit_m = within_m if outcome.status == "fixed" else within_m + 15
        assert outcome.status != "none" and outcome.distance_m < limit_m, (index, outcome)
    return outcomes


def live(pieces, scenario=DRIVE, within_m=0.1, watch=lambda rover: None, **options):
    """As a board gets the bytes."""
    rover = Rover(print, Options(**{"satellites": 10, **options}), host_kernels("double"))
    rover.engine._on_solution = lambda solution: watch(rover)
    outcomes = []
    for step, own, base in zip(steps_of(scenario), rover_bytes(scenario), pieces, strict=False):
        rover.feed_base(base)
        rover.feed_rover(own)
        outcomes.append(Outcome.of(rover.engine.solution, step))
    return checked(outcomes, within_m)


def letters(outcomes):
    """F for fixed, S for single, and a dot for the rest."""
    return "".join({"fixed": "F", "single": "S"}.get(each.status, ".") for each in outcomes)
