"""GLONASS's satellites: orbits integrated in float64, and the messages that describe them."""

from dataclasses import asdict, dataclass, replace
from functools import lru_cache

import numpy as np

from tinyrtk.signals import LIGHT_M_S, satellite_prn
from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation.bit_fields import Bits
from tinyrtk_host.simulation.orbits import GLONASS_LAG_S, Broadcast, Orbits

DAY_S = 86_400
# By slot. Satellites on opposite sides of the Earth share a channel.
_CHANNELS = (1, -4, 5, 6) * 2 + (-2, -7, 0, -1) * 2 + (4, -3, 3, 2) * 2
_GM_M3_S2, _J2, _RADIUS_M, _SPIN_RAD_S = 398_600.4418e9, 1_082_625.75e-9, 6_378_136, 7.292115e-5
_STEP_S, _LEG_STEPS = 60, 90
_LEAD_S = 1_800  # the orbit starts this long before its first reference time
_LEAP_YEAR_DAY = 5_839  # 1996-01-01, in days of GPS time
_SIGNED_BITS = {"tau": 22, "gamma": 11, "delta_tau": 5}
_SIGNED_BITS |= {a + n: w for a in "xyz" for n, w in (("", 27), ("_rate", 24), ("_pull", 5))}
_STRINGS = (
    "0:2 1:2 sent:12 x_rate:24 x_pull:5 x:27",
    "faulty:1 0:2 1:1 tb:7 0:5 y_rate:24 y_pull:5 y:27",
    "0:1 gamma:11 0:1 3:2 faulty:1 z_rate:24 z_pull:5 z:27",
    "tau:22 delta_tau:5 0:20 2:4 0:3 day:11 prn:5 1:2",
)
RTCM_LAYOUT = (
    "1020:12 prn:6 frequency:5 0:2 1:2 sent:12 faulty:1 1:1 tb:7 x_rate:24 x:27 x_pull:5 "
    "y_rate:24 y:27 y_pull:5 z_rate:24 z:27 z_pull:5 0:1 gamma:11 3:2 faulty:1 tau:22 "
    "delta_tau:5 0:6 2:4 day:11 1:2 0:79"
)


def channel_of(satellite: int) -> int:
    return _CHANNELS[satellite_prn(satellite) - 1]


def _rates(state: Floats, pull_m_s2: Floats | float) -> Floats:
    """The derivative of an Earth-fixed position and velocity."""
    position, velocity = state[:3], state[3:]
    square = position @ position
    bulge = 1.5 * _J2 * _RADIUS_M**2 / square * ([1, 1, 3] - 5 * position[2] ** 2 / square)
    gravity = -_GM_M3_S2 / square**1.5 * position * (1 + bulge)
    turning = _SPIN_RAD_S * position[:2] + 2 * velocity[1::-1] * [1, -1]
    return np.concatenate([velocity, gravity + np.append(_SPIN_RAD_S * turning, 0) + pull_m_s2])


def integrate(state: Floats, step_s: float, steps: int, pull_m_s2: Floats | float = 0.0) -> Floats:
    """The state before and after each Runge-Kutta step."""
    states = [state]
    for _ in range(steps):
        first = _rates(state, pull_m_s2)
        second = _rates(state + first * step_s / 2, pull_m_s2)
        third = _rates(state + second * step_s / 2, pull_m_s2)
        fourth = _rates(state + third * step_s, pull_m_s2)
        state = state + (first + 2 * (second + third) + fourth) * step_s / 6
        states.append(state)
    return np.array(states)


@lru_cache(256)
def _leg(start: Broadcast, number: int) -> Floats:
    """The states at the steps of one stretch of the orbit."""
    if number:
        state = _leg(start, number - 1)[-1]
    else:
        before, at, after = Orbits([start], start.toe_s).states_m(np.array([-0.5, 0, 0.5]))[:, 0]
        state = np.concatenate([at[:3], (after - before)[:3]])
    return integrate(state, _STEP_S, _LEG_STEPS)


def _between(states: Floats, steps: Floats) -> Floats:
    """Position and velocity on the cubic that joins two states."""
    whole = np.clip(steps // 1, 0, _LEG_STEPS - 1).astype(int)
    part, before, after = (steps - whole)[:, None], states[whole], states[whole + 1]
    rise, slope = after[:, :3] - before[:, :3], before[:, 3:] * _STEP_S
    cube = after[:, 3:] * _STEP_S + slope - 2 * rise
    square = rise - slope - cube
    position = before[:, :3] + part * (slope + part * (square + part * cube))
    return np.hstack([position, (slope + part * (2 * square + 3 * part * cube)) / _STEP_S])


@dataclass(frozen=True)
class GlonassBroadcast(Broadcast):
    """Its elements only start the orbit, at `start_s`. `group_delay` is G2's after G1's."""

    start_s: int = 0

    @classmethod
    def starting(cls, elements: Broadcast) -> "GlonassBroadcast":
        start = elements.moved_to(elements.toe_s - _LEAD_S)
        return cls(**asdict(start), start_s=start.toe_s).moved_to(elements.toe_s)

    def moved_to(self, toe_s: int) -> "GlonassBroadcast":
        return replace(self, toe_s=toe_s, af0=self.af0 + self.af1 * (toe_s - self.toe_s))

    def _states(self, ages_s: Floats) -> Floats:
        start = Broadcast(
            self.satellite,
            self.start_s,
            *(self.sqrt_a, self.eccentricity, self.i0, self.omega0, self.perigee, self.m0),
        )
        legs = (ages_s + (self.toe_s - self.start_s)) / (_STEP_S * _LEG_STEPS)
        numbers = np.maximum(legs // 1, 0).astype(int)
        states = np.empty((len(legs), 6))
        for number in np.unique(numbers).tolist():
            steps = (legs[numbers == number] - number) * _LEG_STEPS
            states[numbers == number] = _between(_leg(start, number), steps)
        return states

    def integrated_m(self, ages_s: Floats) -> Floats:
        """X, Y, Z and the clock, at seconds after `toe_s`."""
        clock_m = LIGHT_M_S * (self.af0 + self.af1 * ages_s)
        return np.column_stack([self._states(ages_s)[:, :3], clock_m])

    def message_fields(self) -> dict[str, int]:
        day, second = divmod(self.toe_s - GLONASS_LAG_S, DAY_S)
        sent_minutes = second // 60 - 15
        fields = {
            "prn": satellite_prn(self.satellite),
            "frequency": channel_of(self.satellite) + 7,
            "tb": second // 900,
            "sent": sent_minutes // 60 << 7 | sent_minutes % 60 << 1,
            "day": (day - _LEAP_YEAR_DAY) % 1461 + 1,
            "faulty": int(not self.healthy),
            "tau": round(-self.af0 * 2**30),
            "gamma": round(self.af1 * 2**40),
            "delta_tau": round(self.group_delay * 2**30),
        }
        state_km = self._states(np.zeros(1))[0] / 1000
        for axis, position_km, rate_km_s in zip("xyz", state_km[:3], state_km[3:], strict=True):
            fields[axis], fields[axis + "_rate"] = (
                round(position_km * 2**11),
                round(rate_km_s * 2**20),
            )
            fields[axis + "_pull"] = 0  # there is no Sun and no Moon
        return fields

    def quantised(self) -> "GlonassBroadcast":
        af0, delay = (round(value * 2**30) / 2**30 for value in (self.af0, self.group_delay))
        return replace(self, af0=af0, af1=round(self.af1 * 2**40) / 2**40, group_delay=delay)


def as_sent(fields: dict[str, int]) -> dict[str, int]:
    """GLONASS writes a sign and a size, not two's complement."""
    return fields | {
        name: abs(fields[name]) | (fields[name] < 0) << width - 1
        for name, width in _SIGNED_BITS.items()
    }


def string_words(fields: dict[str, int], start_s: int) -> list[int]:
    """The string that starts at a GPS time, as RXM-SFRBX has it. The almanac's are left empty."""
    frames, second = divmod((start_s - GLONASS_LAG_S) % DAY_S, 30)
    number, minutes = second // 2 + 1, frames // 2
    sent = {"sent": minutes // 60 << 7 | minutes % 60 << 1 | frames % 2}
    layout = _STRINGS[number - 1] if number <= len(_STRINGS) else "0:72"
    data = Bits().add(number, 5).add_layout(layout, as_sent(fields) | sent).value
    places = [place for place in range(1, 85) if place.bit_count() > 1]
    checks = 0
    for bit, place in enumerate(places):
        checks ^= place * (data >> bit & 1)
    string = (data << 8 | (data.bit_count() + checks.bit_count()) % 2 << 7 | checks) << 11
    words = [string >> shift & 0xFFFFFFFF for shift in (64, 32, 0)]
    return [*words, frames // 5 + 1 << 16 | frames % 5 + 1]
