"""Rover tracks: functions from seconds since the start to metres east, north, up of the base."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from tinyrtk_host.arrays import Floats

Track = Callable[[Floats], Floats]
Offset = tuple[float, float, float]
Leg = tuple[float, float]  # length in metres, and the turn to the left along it in radians

_NEARBY_M = (300.0, 200.0, 5.0)


def static(offset_m: Offset = _NEARBY_M) -> Track:
    return lambda times_s: np.tile(np.array(offset_m, dtype=float), (len(times_s), 1))


def _chord(length_m: Floats, turn_rad: Floats) -> np.ndarray:
    """Where an arc that sets off eastwards ends, as east + i north."""
    return length_m * np.sinc(turn_rad / math.tau) * np.exp(0.5j * turn_rad)


def route(
    legs: Sequence[Leg],
    distance_m: Callable[[Floats], Floats],
    offset_m: Offset,
    heading_rad: float = 0.0,
    slope: tuple[float, float] = (0.0, 0.0),
) -> Track:
    """Straights and arcs, repeated without end on a plane that rises by `slope` east and north."""
    lengths, turns = np.array(legs, dtype=float).T
    starts = np.cumsum([0.0, *lengths])
    directions = np.exp(1j * np.cumsum([0.0, *turns]))
    corners = np.cumsum([0.0, *(directions[:-1] * _chord(lengths, turns))])
    lap_turn = directions[-1]

    def track(times_s: Floats) -> Floats:
        laps, along_m = np.divmod(distance_m(times_s), starts[-1])
        leg = np.searchsorted(starts[1:-1], along_m, side="right")
        into_m = along_m - starts[leg]
        point = corners[leg] + directions[leg] * _chord(into_m, turns[leg] * into_m / lengths[leg])
        earlier = laps if abs(lap_turn - 1) < 1e-9 else (lap_turn**laps - 1) / (lap_turn - 1)
        point = (corners[-1] * earlier + lap_turn**laps * point) * np.exp(1j * heading_rad)
        up_m = slope[0] * point.real + slope[1] * point.imag
        return np.stack([point.real, point.imag, up_m], -1) + offset_m

    return track


def _corner(radius_m: float, degrees: float) -> Leg:
    return radius_m * math.radians(abs(degrees)), math.radians(degrees)


def drive(offset_m: Offset = _NEARBY_M) -> Track:
    """A car on an L-shaped circuit of 2 km, at up to 14 m/s, that stops every 100 s."""
    left, right = _corner(40, 90), _corner(40, -90)
    legs = [(520, 0), left, (120, 0), left, (200, 0), right, (120, 0), left, (240, 0), left]
    legs += [(320, 0), left]
    rate = math.tau / 100
    return route(legs, lambda t: 7 * (t - np.sin(rate * t) / rate), offset_m, 0.3, (0.01, 0.02))


def slanted_rectangle(offset_m: Offset = (100.0, 100.0, 20.0)) -> Track:
    """Won, Ko and Lee: 4 m/s around a rectangle, here 200 m by 100 m on a slope of 5%."""
    corner = _corner(8, 90)
    return route([(184, 0), corner, (84, 0), corner], lambda t: 4 * t, offset_m, 0.5, (0.03, 0.04))


def straights_and_turns(offset_m: Offset = _NEARBY_M) -> Track:
    """Lee, Rizos and Jee: at 10 m/s, 195 s straight on and then 5 s turning at 3 m/s^2."""
    return route([(1950, 0), (50, 1.5)], lambda t: 10 * t, offset_m)


def two_antennas(length_m: float = 1.0) -> tuple[Track, Track]:
    """The rear and front antennas of a vehicle that drives a figure of eight on a hillside.

    It starts at rest, reaches 8 m/s, turns at up to 30 degrees a second, and stops every minute.
    """
    legs = [(30, 0), _corner(15, 270), (30, 0), _corner(15, -270)]
    rate = math.tau / 60

    def along(ahead_m: float) -> Track:
        def distance_m(times_s: Floats) -> Floats:
            return 4 * (times_s - np.sin(rate * times_s) / rate) + ahead_m

        return route(legs, distance_m, (0.0, 0.0, 0.0), 0.4, (0.06, 0.08))

    rear, aim = along(0), along(1)

    def front(times_s: Floats) -> Floats:
        rear_m = rear(times_s)
        forward_m = aim(times_s) - rear_m
        return rear_m + length_m * forward_m / np.linalg.norm(forward_m, axis=-1, keepdims=True)

    return rear, front
