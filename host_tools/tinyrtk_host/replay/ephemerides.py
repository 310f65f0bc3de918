"""Hands the engine each satellite's best ephemeris just before it is needed."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from tinyrtk import records
from tinyrtk.ephemeris import FNAV, TOE, Ephemeris
from tinyrtk.signals import GALILEO, SECOND_NS, SYSTEM_LETTERS, SYSTEM_OF
from tinyrtk_host.times import ERA_NS, nearest

_HOUR_NS = 3600 * SECOND_NS
_INAV_PREFERRED_NS = _HOUR_NS  # F/NAV is used only longer than this after an I/NAV
_REACH_NS = 4 * _HOUR_NS  # the longest validity of any system


class EphemerisPool:
    """The distinct ephemerides of all files, in any order, about 300 bytes each."""

    def __init__(self) -> None:
        self._packed: dict[tuple[int, bool, int], bytes] = {}  # by satellite, is F/NAV, time
        self._newest_ns: dict[int, int] = {}  # by satellite

    def add(self, ephemeris: Ephemeris) -> None:
        key = (ephemeris.satellite, ephemeris.message == FNAV, ephemeris.values[TOE] * SECOND_NS)
        if key not in self._packed or not ephemeris.healthy:
            self._packed[key] = records.pack_ephemeris(ephemeris)

    def add_first(self, ephemeris: Ephemeris) -> None:
        """For a log that the engine will decode itself: only its start needs help."""
        time_ns = ephemeris.values[TOE] * SECOND_NS
        # A receiver's first can be a stale one from its memory.
        if time_ns > self._newest_ns.get(ephemeris.satellite, -ERA_NS) + 24 * _HOUR_NS:
            self._newest_ns[ephemeris.satellite] = time_ns
            self.add(ephemeris)

    def update(self, other: "EphemerisPool") -> None:
        self._packed = other._packed | self._packed

    def times_ns(self) -> list[int]:
        return sorted(time_ns for _, _, time_ns in self._packed)

    def covers(self, first_ns: int, last_ns: int) -> bool:
        times_ns = (nearest(time_ns, first_ns, ERA_NS) for time_ns in self.times_ns())
        return any(first_ns - _REACH_NS <= time_ns <= last_ns + _REACH_NS for time_ns in times_ns)

    def schedule(self, start_ns: int, systems: str) -> "Schedule":
        by_satellite: dict[int, list[tuple[int, bool, bytes]]] = {}
        for (satellite, is_fnav, time_ns), packed in self._packed.items():
            if SYSTEM_LETTERS[SYSTEM_OF[satellite]] in systems:
                entry = (nearest(time_ns, start_ns, ERA_NS), is_fnav, packed)
                by_satellite.setdefault(satellite, []).append(entry)
        changes = [
            (due_ns, satellite, packed)
            for satellite, entries in by_satellite.items()
            for due_ns, packed in _changes(entries, SYSTEM_OF[satellite] == GALILEO)
        ]
        return Schedule(sorted(changes))


def _changes(
    entries: list[tuple[int, bool, bytes]], is_galileo: bool
) -> Iterator[tuple[int, bytes]]:
    """When each of one satellite's ephemerides becomes the nearest.

    Galileo's hold only from their reference time on, so one is used early only for want of another.
    """
    inav_ns = [time_ns for time_ns, is_fnav, _ in entries if not is_fnav]
    kept = sorted(
        (time_ns, packed)
        for time_ns, is_fnav, packed in entries
        if not is_fnav or not any(0 <= time_ns - own_ns <= _INAV_PREFERRED_NS for own_ns in inav_ns)
    )
    yield kept[0][0] - _REACH_NS, kept[0][1]
    for (earlier_ns, _), (time_ns, packed) in pairwise(kept):
        due_ns = min(time_ns, earlier_ns + _REACH_NS) if is_galileo else (earlier_ns + time_ns) // 2
        # After a gap, a later one must not displace what a raw log has delivered meanwhile.
        yield max(due_ns, time_ns - (_REACH_NS if is_galileo else 2 * _HOUR_NS)), packed


class Schedule:
    def __init__(self, changes: list[tuple[int, int, bytes]]) -> None:
        self._changes = deque(changes)

    def due(self, time_ns: int) -> list[tuple[int, bytes]]:
        """The records to play before an epoch at this time."""
        newest = {}
        while self._changes and self._changes[0][0] <= time_ns:
            _, satellite, packed = self._changes.popleft()
            newest[satellite] = packed
        return [(records.EPHEMERIS, packed) for packed in newest.values()]
