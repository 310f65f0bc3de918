"""Finds, in a base's raw log, the observations to which a later position message belongs."""

import math
import statistics
from collections import deque
from collections.abc import Sequence

from tinyrtk.epoch import HAS_PHASE, NO_CHANNEL, NO_STATION, Epoch
from tinyrtk.signals import SECOND_NS, SYSTEM_OF
from tinyrtk_host.coordinates import Point
from tinyrtk_host.times import nearest

_NOISE_M = 0.004
_JERK_M_S3 = 4e-5  # of the range to a satellite
_WORST_JUMP_M = 1.0
_Phases = tuple[int, dict[tuple[int, int], int]]  # a time, and micrometres by satellite and band


class StationHistory:
    """A position reaches back over the epochs that have its number and smooth phases.

    This needs no orbits. It takes a slip of every phase for a move, which only costs the rover
    the epochs until the position comes.
    """

    def __init__(self) -> None:
        self._epochs = 0
        self._station = NO_STATION
        self._stations: set[int] = set()  # of all observations
        self._first = 1  # the epoch that began the present stretch
        self._is_placed = False  # that stretch has had a position
        self._is_verified = False  # and enough epochs to show a jump
        self._found: dict[int, tuple[Point, int, int]] = {}  # position, its number, the epochs'
        self._recent: dict[int, deque[_Phases]] = {}  # by system

    def add_epoch(self, epoch: Epoch) -> None:
        self._epochs += 1
        self._stations.add(epoch.station)
        is_renamed = self._epochs > 1 and epoch.station != self._station
        self._station = epoch.station
        by_system = _phases_by_system(epoch)
        jumps = [self._jumps(system, (epoch.time_ns, each)) for system, each in by_system.items()]
        if is_renamed or any(jumps):
            if not (self._is_verified or is_renamed):  # the jump may have been an epoch earlier
                self._found.pop(self._first, None)
            self._first, self._is_placed, self._is_verified = self._epochs, False, False
            self._recent.clear()
        else:
            self._is_verified |= False in jumps
        for system, phases_um in by_system.items():
            recent = self._recent.setdefault(system, deque(maxlen=3))
            if not recent or recent[-1][0] != epoch.time_ns:
                recent.append((epoch.time_ns, phases_um))

    def add_position(self, position_um: Point, station: int) -> None:
        if not self._is_placed:
            self._is_placed = station == self._station or not self._epochs
            if self._is_placed or self._first not in self._found:
                self._found[self._first] = (position_um, station, self._station)

    def positions(self) -> dict[int, Point]:
        """By the number, from 1, of the first epoch that each belongs to."""
        stations = self._stations
        return {
            first: position_um
            for first, (position_um, station, observed) in self._found.items()
            # Some bases number their position and their observations differently.
            if station == observed or station not in stations or len(stations) == 1
        }

    def _jumps(self, system: int, now: _Phases) -> bool | None:
        """Whether most phases are off the parabola through their last three; None if unknown."""
        recent = self._recent.get(system, ())
        times_s = [nearest(time_ns - now[0], 0) / SECOND_NS for time_ns, _ in recent]
        if len({0, *times_s}) < 4:
            return None
        weights = [_weight(times_s, index) for index in range(3)]
        misses_m = [
            sum(w * (old[key] - phase_um) for w, (_, old) in zip(weights, recent, strict=True))
            / 1e6
            for key, phase_um in now[1].items()
            if all(key in old for _, old in recent)
        ]
        if len(misses_m) < 4:
            return None
        clock_m = statistics.median(misses_m)
        limit_m = _NOISE_M * sum(map(abs, weights)) + _JERK_M_S3 * abs(math.prod(times_s)) / 6
        spread_m = statistics.median(abs(miss_m - clock_m) for miss_m in misses_m)
        return spread_m > min(limit_m, _WORST_JUMP_M)


def _weight(times_s: Sequence[float], index: int) -> float:
    """Lagrange's, for the value at time zero."""
    own_s = times_s[index]
    return math.prod(time_s / (time_s - own_s) for time_s in times_s if time_s != own_s)


def _phases_by_system(epoch: Epoch) -> dict[int, dict[tuple[int, int], int]]:
    found: dict[int, dict[tuple[int, int], int]] = {}
    for index in range(epoch.count):
        satellite = epoch.satellite[index]
        # On the wrong wavelength, a step of the clock would differ between satellites.
        has_phase = epoch.flags[index] & (HAS_PHASE | NO_CHANNEL) == HAS_PHASE
        if has_phase and not epoch.next_link[index]:  # one band is enough
            phases_um = found.setdefault(SYSTEM_OF[satellite], {})
            phases_um[satellite, epoch.band[index]] = epoch.phase_um[index]
    return found
