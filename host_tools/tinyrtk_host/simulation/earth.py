"""WGS 84 coordinates and GPS time, on numpy arrays whose last axis is the coordinate."""

from datetime import datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from tinyrtk_host import coordinates
from tinyrtk_host.arrays import Floats

ROTATION_RAD_S = 7.2921151467e-5
GPS_ORIGIN = datetime(1980, 1, 6)
_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY2 = _FLATTENING * (2 - _FLATTENING)


def gps_seconds(moment: datetime) -> int:
    """Whole seconds since 1980-01-06 of a date that is written in GPS time."""
    return (moment - GPS_ORIGIN) // timedelta(seconds=1)


def gps_date(time_ns: int) -> datetime:
    return GPS_ORIGIN + timedelta(microseconds=time_ns // 1000)


def to_ecef(latitude_deg: ArrayLike, longitude_deg: ArrayLike, height_m: ArrayLike) -> Floats:
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    normal_m = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY2 * np.sin(latitude) ** 2)
    from_axis_m = (normal_m + height_m) * np.cos(latitude)
    z_m = (normal_m * (1 - _ECCENTRICITY2) + height_m) * np.sin(latitude)
    return np.stack([from_axis_m * np.cos(longitude), from_axis_m * np.sin(longitude), z_m], -1)


def to_geodetic(position_m: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees, and ellipsoidal height in metres."""
    x, y, z = np.moveaxis(np.asarray(position_m, dtype=float), -1, 0)
    from_axis_m = np.hypot(x, y)
    latitude = np.arctan2(z, from_axis_m * (1 - _ECCENTRICITY2))
    for _ in range(4):
        normal_m = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY2 * np.sin(latitude) ** 2)
        latitude = np.arctan2(z + _ECCENTRICITY2 * normal_m * np.sin(latitude), from_axis_m)
    height_m = from_axis_m * np.cos(latitude) + z * np.sin(latitude) - _RADIUS_M**2 / normal_m
    return np.degrees(latitude), np.degrees(np.arctan2(y, x)), height_m


def local_axes(position_m: ArrayLike) -> Floats:
    """The unit vectors east, north and up as the rows of a matrix."""
    return coordinates.local_axes(*to_geodetic(position_m)[:2])
