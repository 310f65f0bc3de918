"""Broadcast ephemerides in SI units, their message resolution, and the orbits they describe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from tinyrtk.signals import BEIDOU, GALILEO, GPS, LIGHT_M_S, QZSS, SYSTEM_OF, WEEK_S
from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation.earth import ROTATION_RAD_S

GLONASS_LAG_S = 18 - 3 * 3600  # behind GPS time: the leap seconds, and Moscow's hours
# Each table is indexed by system.
GRAVITY_M3_S2 = (3.986005e14, 3.986004418e14, 3.986004418e14, 3.986005e14, 3.986004418e14)
EARTH_RATE_RAD_S = (ROTATION_RAD_S, ROTATION_RAD_S, 7.292115e-5, ROTATION_RAD_S, 7.292115e-5)
TIME_ORIGIN_S = (0, 1024 * WEEK_S, 1356 * WEEK_S + 14, 0, GLONASS_LAG_S)
_TOE_STEP_S = (16, 60, 8, 16)

_ANGLES = ("m0", "omega0", "i0", "perigee")
_LNAV_STEPS = {
    **dict.fromkeys(_ANGLES, math.pi * 2**-31),
    **dict.fromkeys(("delta_n", "omega_dot", "i_dot"), math.pi * 2**-43),
    **dict.fromkeys(("cuc", "cus", "cic", "cis"), 2**-29),
    **dict.fromkeys(("crc", "crs"), 2**-5),
    **dict.fromkeys(("af0", "group_delay", "second_group_delay"), 2**-31),
    "af1": 2**-43,
    "sqrt_a": 2**-19,
    "eccentricity": 2**-33,
}
_STEPS = {
    GPS: _LNAV_STEPS,
    QZSS: _LNAV_STEPS,
    GALILEO: {
        **_LNAV_STEPS,
        **dict.fromkeys(("group_delay", "second_group_delay"), 2**-32),
        "af0": 2**-34,
        "af1": 2**-46,
    },
    BEIDOU: {
        **_LNAV_STEPS,
        **dict.fromkeys(("cuc", "cus", "cic", "cis"), 2**-31),
        **dict.fromkeys(("crc", "crs"), 2**-6),
        **dict.fromkeys(("group_delay", "second_group_delay"), 1e-10),
        "af0": 2**-33,
        "af1": 2**-50,
    },
}


def system_time(system: int, time_s: int) -> tuple[int, int]:
    """A GPS time as the week and second of the system's own clock."""
    return divmod(time_s - TIME_ORIGIN_S[system], WEEK_S)


@dataclass(frozen=True)
class Broadcast:
    """One ephemeris in metres, seconds and radians. The clock's reference time is also `toe_s`."""

    satellite: int
    toe_s: int  # GPS seconds since 1980-01-06
    sqrt_a: float
    eccentricity: float
    i0: float
    omega0: float
    perigee: float
    m0: float
    delta_n: float = 0.0
    omega_dot: float = 0.0
    i_dot: float = 0.0
    cuc: float = 0.0
    cus: float = 0.0
    cic: float = 0.0
    cis: float = 0.0
    crc: float = 0.0
    crs: float = 0.0
    af0: float = 0.0
    af1: float = 0.0
    group_delay: float = 0.0  # TGD, TGD1, or BGD E1-E5a
    second_group_delay: float = 0.0  # TGD2, or BGD E1-E5b
    issue: int = 0
    healthy: bool = True
    has_accuracy: bool = True  # in navigation words and RTCM

    @property
    def system(self) -> int:
        return SYSTEM_OF[self.satellite]

    @property
    def mean_motion_rad_s(self) -> float:
        return math.sqrt(GRAVITY_M3_S2[self.system]) / self.sqrt_a**3 + self.delta_n

    @property
    def node_longitude(self) -> float:
        """Earth-fixed, at `toe_s`; `omega0` itself refers to the start of the system's week."""
        return self.omega0 - EARTH_RATE_RAD_S[self.system] * system_time(self.system, self.toe_s)[1]

    def moved_to(self, toe_s: int) -> "Broadcast":
        """The same orbit and clock about another reference time."""
        elapsed_s = toe_s - self.toe_s
        earth_rate = EARTH_RATE_RAD_S[self.system]
        node = self.node_longitude + (self.omega_dot - earth_rate) * elapsed_s
        return replace(
            self,
            toe_s=toe_s,
            m0=self.m0 + self.mean_motion_rad_s * elapsed_s,
            omega0=node + earth_rate * system_time(self.system, toe_s)[1],
            i0=self.i0 + self.i_dot * elapsed_s,
            af0=self.af0 + self.af1 * elapsed_s,
        )

    def message_fields(self) -> dict[str, int]:
        """The integers that the navigation message carries."""
        values = {name: round(getattr(self, name) / s) for name, s in _STEPS[self.system].items()}
        for name in _ANGLES:
            values[name] = (values[name] + 2**31) % 2**32 - 2**31
        week, second = system_time(self.system, self.toe_s)
        return values | {
            "prn": self.satellite & 63,
            "week": week,
            "toe": second // _TOE_STEP_S[self.system],
            "issue": self.issue,
            "health": 0 if self.healthy else -1,
            "accuracy": 107 * (self.system == GALILEO) if self.has_accuracy else -1,
        }

    def quantised(self) -> "Broadcast":
        values = self.message_fields()
        rounded: dict[str, Any] = {n: values[n] * s for n, s in _STEPS[self.system].items()}
        return replace(self, **rounded)


class Orbits:
    """Several satellites evaluated together (IS-GPS-200 table 20-IV)."""

    def __init__(self, ephemerides: Sequence[Broadcast], origin_s: int) -> None:
        names = [field.name for field in fields(Broadcast)]
        self._elements = {
            name: np.array([getattr(each, name) for each in ephemerides], dtype=float)
            for name in (*names, "mean_motion_rad_s", "node_longitude")
        }
        systems = [each.system for each in ephemerides]
        self._ephemerides = np.array(ephemerides)
        self._elements["toe_s"] -= origin_s
        self._elements["earth_rate"] = np.take(EARTH_RATE_RAD_S, systems)
        self._elements["gravity"] = np.take(GRAVITY_M3_S2, systems)

    def states_m(self, times_s: Floats, columns: Any = slice(None)) -> Floats:
        """X, Y, Z and the clock with relativity, as [time, satellite, 4]; times from the origin."""
        p = {name: values[columns] for name, values in self._elements.items()}
        age_s = times_s[:, None] - p["toe_s"]
        e = p["eccentricity"]
        mean = p["m0"] + p["mean_motion_rad_s"] * age_s
        eccentric = mean + e * np.sin(mean)
        for _ in range(3):
            eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
        sine, cosine = np.sin(eccentric), np.cos(eccentric)
        argument = np.arctan2(np.sqrt(1 - e * e) * sine, cosine - e) + p["perigee"]
        sine2, cosine2 = np.sin(2 * argument), np.cos(2 * argument)
        argument += p["cus"] * sine2 + p["cuc"] * cosine2
        radius = p["sqrt_a"] ** 2 * (1 - e * cosine) + p["crs"] * sine2 + p["crc"] * cosine2
        inclination = p["i0"] + p["i_dot"] * age_s + p["cis"] * sine2 + p["cic"] * cosine2
        node = p["node_longitude"] + (p["omega_dot"] - p["earth_rate"]) * age_s
        along_node, across_node = radius * np.cos(argument), radius * np.sin(argument)
        equatorial = (along_node + 1j * across_node * np.cos(inclination)) * np.exp(1j * node)
        relativity_m = -2 * np.sqrt(p["gravity"]) * e * p["sqrt_a"] * sine / LIGHT_M_S
        clock_m = LIGHT_M_S * (p["af0"] + p["af1"] * age_s) + relativity_m
        z_m = across_node * np.sin(inclination)
        states_m = np.stack([equatorial.real, equatorial.imag, z_m, clock_m], -1)
        for column, ephemeris in enumerate(self._ephemerides[columns]):
            if hasattr(ephemeris, "integrated_m"):  # GLONASS's follow no formula
                states_m[:, column] = ephemeris.integrated_m(age_s[:, column])
        return states_m
