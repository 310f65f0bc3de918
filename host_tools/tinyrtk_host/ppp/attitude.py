"""A satellite's nominal orientation, and the carrier phase that it winds up."""

import math

import numpy as np

from tinyrtk_host.arrays import Floats


def _cross(first: Floats, second: Floats) -> Floats:
    # numpy's own takes twenty times as long on one pair of vectors.
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


def _unit(vector: Floats) -> Floats:
    return vector / (math.hypot(*vector.tolist()) or 1)


def body_axes(position_m: Floats, sun_m: Floats) -> Floats:
    """Rows x, y and z in yaw steering: z to the Earth, y along the panels, x on the Sun's side."""
    z = _unit(-position_m)
    y = _unit(_cross(z, sun_m - position_m))
    return np.array([_cross(y, z), y, z])


def wind_up_cycles(axes: Floats, travel: Floats, north: Floats, east: Floats, last: float) -> float:
    """By Wu and others (1993), for an antenna that points north; the turn nearest `last`.

    `travel` is the unit vector from the satellite to the receiver.
    """
    sent = axes[0] - travel * (travel @ axes[0]) - _cross(travel, axes[1])
    received = north - travel * (travel @ north) - _cross(travel, east)
    cycles = math.atan2(travel @ _cross(sent, received), sent @ received) / math.tau
    return cycles + round(last - cycles)
