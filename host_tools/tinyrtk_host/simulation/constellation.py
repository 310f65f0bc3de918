"""Nominal constellations, and the ephemerides that their satellites send as time goes on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from tinyrtk.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    GPS,
    LIGHT_M_S,
    QZSS,
    SYSTEM_OF,
    WEEK_S,
    satellite_name,
    satellite_number,
)
from tinyrtk_host.simulation.glonass import GlonassBroadcast
from tinyrtk_host.simulation.orbits import EARTH_RATE_RAD_S, GRAVITY_M3_S2, TIME_ORIGIN_S, Broadcast

_ALMANAC_S = 2300 * WEEK_S
# By system: how often a new ephemeris starts, and how far ahead of that its reference time lies.
_ISSUE_PERIOD_S = (7200, 600, 3600, 3600, 1800)
_TOE_LEAD_S = (7200, -600, 0, 3600, 900)
# Radius in metres, inclination in degrees, and the largest eccentricity.
_MEDIUM_ORBITS = {
    GPS: (26_560e3, 55, 0.016),
    GALILEO: (29_600e3, 56, 0.0006),
    BEIDOU: (27_906e3, 55, 0.001),
    GLONASS: (25_510e3, 64.8, 0.002),
}


def _walker(
    system: int, prns: Sequence[int], planes: int, phasing: int = 1, scatter_rad: float = 0.2
) -> Iterator[Broadcast]:
    radius_m, inclination_deg, e = _MEDIUM_ORBITS[system]
    for index, prn in enumerate(prns):
        slot, plane = divmod(index, planes)
        perigee = 2.4 * prn
        argument = math.tau * (slot * planes + phasing * plane) / len(prns)
        argument += scatter_rad * math.sin(7 * prn)
        yield Broadcast(
            satellite_number(system, prn),
            _ALMANAC_S,
            sqrt_a=math.sqrt(radius_m),
            eccentricity=e * (1 + prn % 4) / 4,
            i0=math.radians(inclination_deg),
            omega0=math.tau * plane / planes + 0.7 * system,
            perigee=perigee,
            m0=argument - perigee,
        )


def _figure_of_eight(
    system: int, prns: range, longitude_deg: float, inclination_deg: float, e: float
) -> Iterator[Broadcast]:
    """Inclined geosynchronous satellites that follow each other along one ground track."""
    radius_m = (GRAVITY_M3_S2[system] / EARTH_RATE_RAD_S[system] ** 2) ** (1 / 3)
    for index, prn in enumerate(prns):
        argument = math.tau * index / len(prns)
        yield Broadcast(
            satellite_number(system, prn),
            _ALMANAC_S,
            sqrt_a=math.sqrt(radius_m),
            eccentricity=e,
            i0=math.radians(inclination_deg),
            omega0=math.radians(longitude_deg) - argument,
            perigee=-math.pi / 2,
            m0=argument + math.pi / 2,
        )


Almanac = tuple[Broadcast, ...]

NOMINAL: Almanac = (
    *_walker(GPS, range(1, 31), 6),
    *_walker(GALILEO, range(1, 25), 3),
    *_figure_of_eight(BEIDOU, range(6, 9), 118, 55, 0.005),
    *_walker(BEIDOU, range(19, 43), 3),
    *_figure_of_eight(QZSS, range(2, 5), 137, 41, 0.075),
    # A plane has eight slots in a row.
    *_walker(GLONASS, [1 + n // 3 + 8 * (n % 3) for n in range(24)], 3, scatter_rad=0),
)
# Over a day NOMINAL's GPS has more spells of weak geometry than the real one. This has few.
EVEN_GPS: Almanac = (
    *_walker(GPS, range(1, 33), 8, phasing=3, scatter_rad=0),
    *(each for each in NOMINAL if each.system != GPS),
)


def toe_in_force(system: int, time_s: int) -> int:
    """The reference time of the ephemeris that a system is sending at a GPS time."""
    into_period_s = (time_s - TIME_ORIGIN_S[system]) % _ISSUE_PERIOD_S[system]
    return time_s - into_period_s + _TOE_LEAD_S[system]


@cache
def _peculiarities(satellite: int) -> dict[str, Any]:
    """Perturbations and clock terms of the size that real messages have; the same for any seed."""
    draw = np.random.default_rng(satellite).uniform
    sizes = {"cuc": 4e-6, "cus": 8e-6, "cic": 2e-7, "cis": 2e-7, "crc": 250, "crs": 90}
    sizes |= {"i_dot": 4e-10, "af0": 4e-4, "af1": 8e-12, "group_delay": 8e-9}
    values = {name: draw(-size, size) for name, size in sizes.items()}
    if SYSTEM_OF[satellite] in (GALILEO, BEIDOU):
        values["second_group_delay"] = values["group_delay"] + draw(-1e-9, 1e-9)
    return values | {"delta_n": draw(3e-9, 5e-9), "omega_dot": draw(-8e-9, -6e-9)}


def true_orbits(
    systems: str, names: tuple[str, ...] | None, start_s: int, almanac: Almanac = NOMINAL
) -> list[Broadcast]:
    """The ephemerides in force at the start. The satellites follow them for the whole run."""
    orbits = []
    for nominal in almanac:
        name = satellite_name(nominal.satellite)
        if name[0] in systems and (names is None or name in names):
            moved = nominal.moved_to(toe_in_force(nominal.system, start_s))
            orbit = replace(moved, **_peculiarities(nominal.satellite))
            if orbit.system == GLONASS:
                orbit = GlonassBroadcast.starting(orbit)
            orbits.append(orbit.quantised())
    return orbits


def issued(truth: Broadcast, toe_s: int, clock_error_m: float) -> Broadcast:
    """What a satellite sends about a reference time: its orbit, rounded, with a clock error."""
    moved = truth.moved_to(toe_s)
    count = toe_s // _ISSUE_PERIOD_S[truth.system]
    # BeiDou sends an age of data instead, which does not tell two ephemerides apart.
    issue = {GALILEO: count % 128, BEIDOU: 1}.get(truth.system, count % 240)
    if truth.system == GLONASS:
        issue = moved.message_fields()["tb"]
    return replace(moved, af0=moved.af0 + clock_error_m / LIGHT_M_S, issue=issue).quantised()
