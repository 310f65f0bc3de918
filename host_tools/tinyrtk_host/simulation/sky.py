"""The true signal paths from every satellite to both antennas, for a block of epochs."""

from dataclasses import dataclass

import numpy as np

from tinyrtk.signals import LIGHT_M_S
from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation import atmosphere
from tinyrtk_host.simulation.earth import ROTATION_RAD_S, local_axes, to_geodetic
from tinyrtk_host.simulation.orbits import Broadcast, Orbits
from tinyrtk_host.simulation.scenario import Scenario

_TYPICAL_FLIGHT_S = 0.1
# Over this half-span a parabola follows an orbit to a micrometre.
_HALF_SPAN_S = 0.1
_SCREENING_STEP_S = 120
_SCREENING_MARGIN = 0.05  # in the sine of elevation: more than a satellite rises in that step


@dataclass
class Paths:
    """Arrays of [epoch, satellite] for one antenna; `columns` index the constellation."""

    columns: np.ndarray
    range_m: Floats  # with the satellite's clock and the troposphere
    rate_m_s: Floats
    ionosphere_m: Floats  # at L1
    elevation_rad: Floats


class Sky:
    def __init__(
        self, scenario: Scenario, orbits: list[Broadcast], generator: np.random.Generator
    ) -> None:
        self._scenario = scenario
        self._orbits = Orbits(orbits, scenario.start_s)
        self._base_m = np.array(scenario.base_m)
        self._axes = local_axes(self._base_m)
        self._wet_delay_m = generator.normal(0, scenario.errors.wet_delay_m)
        self._troposphere = atmosphere.SlowNoise(generator, 1)
        self._ionosphere = atmosphere.SlowNoise(generator, len(orbits))

    def rover_m(self, times_s: Floats) -> Floats:
        return self._base_m + self._scenario.track(times_s) @ self._axes

    def paths(
        self, times_s: Floats, rover_clock_s: Floats, base_clock_s: Floats
    ) -> tuple[Paths, Paths]:
        """The rover's and the base's, each sampling when its own clock shows `times_s`."""
        errors = self._scenario.errors
        rover_m = self.rover_m(times_s)
        base_m = np.broadcast_to(self._base_m, rover_m.shape)
        velocity_m_s = (self.rover_m(times_s + 0.01) - rover_m) / 0.01
        columns = self._candidates(times_s, rover_m)
        arcs = self._arcs(times_s, columns)
        rover = self._trace(columns, arcs, rover_m, velocity_m_s, rover_clock_s)
        base = self._trace(columns, arcs, base_m, np.zeros_like(base_m), base_clock_s)

        base.ionosphere_m = self._common_ionosphere_m(times_s, arcs[0], base.elevation_rad)
        baseline_km = np.linalg.norm(rover_m - base_m, axis=-1, keepdims=True) / 1000
        vertical_m = 1e-3 * errors.ionosphere_mm_km * self._ionosphere.at(times_s, columns)
        slant_m = baseline_km * vertical_m * atmosphere.obliquity(rover.elevation_rad)
        rover.ionosphere_m = base.ionosphere_m + slant_m
        zenith_m = 1e-3 * errors.troposphere_mm_km * baseline_km * self._troposphere.at(times_s)
        rover.range_m += zenith_m * atmosphere.troposphere_mapping(rover.elevation_rad)
        return rover, base

    def _candidates(self, times_s: Floats, rover_m: Floats) -> np.ndarray:
        """The satellites that may be in view, so that the other two thirds cost nothing."""
        coarse_s = np.arange(times_s[0], times_s[-1] + _SCREENING_STEP_S, _SCREENING_STEP_S)
        sights_m = self._orbits.states_m(coarse_s)[..., :3] - self._base_m
        sines = sights_m @ self._axes[2] / np.linalg.norm(sights_m, axis=-1)
        tilt = np.linalg.norm(rover_m - self._base_m, axis=-1).max() / 4e6
        lowest = np.sin(np.radians(self._scenario.horizon_deg)) - _SCREENING_MARGIN - tilt
        return np.flatnonzero(sines.max(0) > lowest)

    def _arcs(self, times_s: Floats, columns: np.ndarray) -> tuple[Floats, Floats, Floats]:
        """Each satellite's state near the time of transmission, as a parabola's coefficients."""
        before, middle, after = (
            self._orbits.states_m(times_s - _TYPICAL_FLIGHT_S + offset_s, columns)
            for offset_s in (-_HALF_SPAN_S, 0, _HALF_SPAN_S)
        )
        slope = (after - before) / (2 * _HALF_SPAN_S)
        return middle, slope, (after + before - 2 * middle) / (2 * _HALF_SPAN_S**2)

    def _trace(
        self,
        columns: np.ndarray,
        arcs: tuple[Floats, Floats, Floats],
        antenna_m: Floats,
        velocity_m_s: Floats,
        clock_s: Floats,
    ) -> Paths:
        middle, slope, bend = arcs
        flight_s = np.full(middle.shape[:2], _TYPICAL_FLIGHT_S)
        for _ in range(3):
            offset_s = (_TYPICAL_FLIGHT_S - flight_s - clock_s[:, None])[..., None]
            state_m = middle + offset_s * (slope + offset_s * bend)
            x, y, z, clock_m = np.moveaxis(state_m, -1, 0)
            turned = (x + 1j * y) * np.exp(-1j * ROTATION_RAD_S * flight_s)
            sight_m = np.stack([turned.real, turned.imag, z], -1) - antenna_m[:, None]
            distance_m = np.linalg.norm(sight_m, axis=-1)
            flight_s = distance_m / LIGHT_M_S
        direction = sight_m / distance_m[..., None]
        elevation = np.arcsin((direction * local_axes(antenna_m)[:, None, 2]).sum(-1))
        latitude_deg, _, height_m = to_geodetic(antenna_m)
        zenith_m = atmosphere.zenith_troposphere_m(latitude_deg, height_m) + self._wet_delay_m
        troposphere_m = zenith_m[:, None] * atmosphere.troposphere_mapping(elevation)
        rate_m_s = (direction * (slope[..., :3] - velocity_m_s[:, None])).sum(-1) - slope[..., 3]
        range_m = distance_m - clock_m + troposphere_m
        return Paths(columns, range_m, rate_m_s, np.zeros_like(range_m), elevation)

    def _common_ionosphere_m(self, times_s: Floats, states_m: Floats, elevation: Floats) -> Floats:
        east, north, _ = np.moveaxis((states_m[..., :3] - self._base_m) @ self._axes.T, -1, 0)
        latitude_deg, longitude_deg, _ = (float(part) for part in to_geodetic(self._base_m))
        of_day_s = self._scenario.start_s % 86_400 + times_s[:, None]
        vertical_m = atmosphere.vertical_ionosphere_m(
            latitude_deg, longitude_deg, np.arctan2(east, north), elevation, of_day_s
        )
        return self._scenario.errors.ionosphere_scale * vertical_m * atmosphere.obliquity(elevation)
