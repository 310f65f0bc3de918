"""A vehicle that carries both antennas: their signal paths, and its true heading."""

import copy
import math
from dataclasses import replace

import numpy as np

from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation.earth import local_axes
from tinyrtk_host.simulation.orbits import Broadcast
from tinyrtk_host.simulation.scenario import Scenario
from tinyrtk_host.simulation.sky import Paths, Sky
from tinyrtk_host.simulation.tracks import Track


class CarriedAntenna:
    """Its receiver samples when its own clock says so, wherever the vehicle then is.

    Antennas that are given the same generator share one atmosphere.
    """

    def __init__(
        self,
        scenario: Scenario,
        track: Track,
        orbits: list[Broadcast],
        generator: np.random.Generator,
    ) -> None:
        self._early_s: Floats | float = 0.0
        sampled = replace(scenario, track=lambda times_s: track(times_s - self._early_s))
        self._sky = Sky(sampled, orbits, copy.deepcopy(generator))

    def position_m(self, times_s: Floats) -> Floats:
        self._early_s = 0.0
        return self._sky.rover_m(times_s)

    def paths(self, times_s: Floats, clock_s: Floats) -> Paths:
        self._early_s = clock_s
        return self._sky.paths(times_s, clock_s, clock_s)[0]


def attitude(base_m: Floats, rover_m: Floats) -> tuple[Floats, float, float]:
    """Metres east, north and up from base to rover, and the heading and pitch in degrees."""
    east, north, up = baseline_m = local_axes(base_m) @ (rover_m - base_m)
    heading_deg = math.degrees(math.atan2(east, north)) % 360
    return baseline_m, heading_deg, math.degrees(math.atan2(up, math.hypot(east, north)))
