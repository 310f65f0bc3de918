"""One ephemeris for each of a bounded number of satellites."""

from array import array
from struct import pack_into, unpack, unpack_from

from tinyrtk.compat import const
from tinyrtk.ephemeris import ERA_S, INAV, M0, PERIGEE, SQRT_A, TOC, TOE, Ephemeris
from tinyrtk.signals import GLONASS_ORIGIN, SECOND_NS, SYSTEM_OF

# An entry is the ephemeris's fields and then these, all as 32-bit integers.
_ERA = const(22)
_ISSUE = const(23)
_REVISION = const(24)
_NEEDED_S = const(25)  # when it was last asked for and usable, or -1
_WIDTH = const(26)

_UNHEALTHY = const(128)  # a flag beside the message type
_WANTED = const(255)  # in place of an entry's number: asked for, but not stored
_LOWEST_ANGLE, _HIGHEST_ANGLE = -(1 << 31), (1 << 31) - 1
_SQRT_A_ORIGIN = 5_700 << 19
_IN_USE_S = const(120)
_HALF_ERA_S = const(512 * 604_800)
# By system, in seconds from the reference time: from when and until when an ephemeris holds, with
# five minutes for the next to arrive; and how far either way it serves between two receivers.
_SPANS_S = (
    (-7_500, 7_500, 7_500),
    (-300, 14_400, 14_400),
    (-7_500, 7_500, 7_500),
    (-3_900, 3_900, 7_500),
    (-1_860, 1_860, 1_860),
)
# Bits of magnitude that a stored field may have: what the messages can carry, and for the orbit
# an eccentricity under 0.25 and a radius of 21,900 to 45,200 km.
_FIELD_BITS = (
    b"\x1e\x14\x1f\x19\x13\x1d\x1f\x20\x20\x20\x20\x12\x18\x10\x12\x12\x12\x12\x12\x12\x14\x14"
)


def _difference_s(first_s: int, second_s: int) -> int:
    return (first_s - second_s + _HALF_ERA_S) % ERA_S - _HALF_ERA_S


def _packed(ephemeris: Ephemeris) -> "list[int] | None":
    """The fields as they are stored, or None if no navigation satellite could have them."""
    values = list(unpack("22q", ephemeris.values))  # read one by one, each would be a long integer
    era = values[TOE] // ERA_S
    values[TOC] -= values[TOE]
    values[TOE] %= ERA_S
    if not 0 <= era < 256:
        return None
    ending = [era, ephemeris.issue & 0xFFFFFF]
    if ephemeris.satellite > GLONASS_ORIGIN:
        from tinyrtk.geometry.glonass_orbit import is_plausible

        fits = is_plausible(values) and not max([abs(value) for value in values]) >> 30
        return values + ending if fits else None
    values[SQRT_A] -= _SQRT_A_ORIGIN
    for index in range(M0, PERIGEE + 1):
        if not _LOWEST_ANGLE <= values[index] <= _HIGHEST_ANGLE:
            values[index] = (values[index] - _LOWEST_ANGLE & 0xFFFFFFFF) + _LOWEST_ANGLE
    for value, bits in zip(values, _FIELD_BITS):
        if bits < 32 and abs(value) >> bits:
            return None
    return None if values[SQRT_A + 1] < 0 else values + ending


class EphemerisStore:
    """Time comes only from `usable`, which also shows which satellites are needed."""

    def __init__(self, capacity: int) -> None:
        self.entry_of = bytearray(256)  # by satellite: its entry's number, counted from 1
        self.satellites = bytearray(capacity)
        self.now_s = -1  # modulo the era
        self.is_lenient = False  # whether an ephemeris that only serves is usable
        self._time_ns = -1
        self._messages = bytearray(capacity)
        self._table = array("i", bytearray(4 * _WIDTH * capacity))
        self._revisions = 0

    def entry(self, satellite: int) -> int:
        """The index of a satellite's entry, or -1."""
        number = self.entry_of[satellite]
        return -1 if number == _WANTED else number - 1

    def revision(self, satellite: int) -> int:
        """A number that no other ephemeris has had; 0 when there is none."""
        number = self.entry_of[satellite]
        return self._table[number * _WIDTH + (_REVISION - _WIDTH)] if 0 < number < _WANTED else 0

    def message(self, satellite: int) -> int:
        return self._messages[self.entry(satellite)] & ~_UNHEALTHY

    def field(self, satellite: int, index: int) -> int:
        """One of the fields that are stored as they came, such as a group delay."""
        return self._table[self.entry(satellite) * _WIDTH + index]

    def values(self, satellite: int) -> list[int]:
        """A stored satellite's `Ephemeris.values`."""
        at = self.entry(satellite) * _WIDTH
        values = list(unpack_from("22i", self._table, 4 * at))
        values[TOE] += self._table[at + _ERA] * ERA_S
        values[TOC] += values[TOE]
        values[SQRT_A] += 0 if satellite > GLONASS_ORIGIN else _SQRT_A_ORIGIN
        return values

    def ephemeris(self, satellite: int) -> Ephemeris:
        copy = Ephemeris()
        copy.satellite = satellite
        copy.message = self.message(satellite)
        copy.issue = self.field(satellite, _ISSUE)
        copy.healthy = self._messages[self.entry(satellite)] < _UNHEALTHY
        copy.values = array("q", self.values(satellite))
        return copy

    def usable(self, satellite: int, time_ns: int) -> bool:
        """Whether the satellite has a healthy ephemeris that is in date."""
        if time_ns != self._time_ns:
            self._time_ns = time_ns
            self.now_s = time_ns // SECOND_NS % ERA_S
        entry = self.entry_of[satellite] - 1
        if not 0 <= entry < _WANTED - 1:
            self.entry_of[satellite] = _WANTED
            return False
        first_s, last_s, widest_s = _SPANS_S[SYSTEM_OF[satellite]]
        age_s = self.age_s(entry)
        fit = -widest_s <= age_s <= widest_s if self.is_lenient else first_s <= age_s <= last_s
        fit = fit and self._messages[entry] < _UNHEALTHY
        self._table[entry * _WIDTH + _NEEDED_S] = self.now_s if fit else -1
        return fit

    def age_s(self, entry: int) -> int:
        """The time since an entry's reference time."""
        return (self.now_s - self._table[entry * _WIDTH + TOE] + _HALF_ERA_S) % ERA_S - _HALF_ERA_S

    def _in_date(self, entry: int) -> bool:
        return abs(self.age_s(entry)) <= _SPANS_S[SYSTEM_OF[self.satellites[entry]]][2]

    def _holds(self, entry: int, toe_s: int) -> bool:
        first_s, last_s, _ = _SPANS_S[SYSTEM_OF[self.satellites[entry]]]
        return first_s <= _difference_s(self.now_s, toe_s) <= last_s

    def add(self, ephemeris: Ephemeris) -> None:
        satellite = ephemeris.satellite
        entry = self.entry(satellite)
        values = _packed(ephemeris)
        if values is None or not satellite:
            if entry >= 0 and not ephemeris.healthy:  # a failed satellite may send nonsense
                self._messages[entry] |= _UNHEALTHY
            return
        message = ephemeris.message | (0 if ephemeris.healthy else _UNHEALTHY)
        if entry < 0:
            entry = self._claim(satellite)
            if entry < 0:
                return
        elif not self._supersedes(entry, values, message):
            return
        self._revisions += 1
        self._messages[entry] = message
        at = entry * _WIDTH
        pack_into("24i", self._table, 4 * at, *values)
        self._table[at + _REVISION] = self._revisions

    def _supersedes(self, entry: int, values: list[int], message: int) -> bool:
        at = entry * _WIDTH
        table, held = self._table, self._messages[entry]
        lead_s = _difference_s(values[TOE], table[at + TOE])
        if lead_s and self.now_s >= 0 and not self._in_date(entry):
            age_s = self.age_s(entry)
            if abs(age_s - lead_s) < abs(age_s):
                return True
        is_rival = lead_s and self.now_s >= 0 and message < _UNHEALTHY > held
        if is_rival and self._holds(entry, values[TOE]) > self._holds(entry, table[at + TOE]):
            return True
        if message == held:
            # Two sources may round or number the same ephemeris differently.
            same = values[_ISSUE] == table[at + _ISSUE] or values[M0] == table[at + M0]
            return lead_s > 0 or (lead_s == 0 and not same)
        if message >= _UNHEALTHY > held:
            return lead_s > -600  # a fresh upload is dated a little before the one it replaces
        if message ^ held == _UNHEALTHY:
            return lead_s >= 600  # a base may go on repeating the last healthy one
        if message == INAV and held < _UNHEALTHY:
            return lead_s >= 0
        return lead_s > 3_600  # Galileo's other message, once the one in use has stopped coming

    def _claim(self, satellite: int) -> int:
        """A free entry or the one idle for longest; -1 when all are in use."""
        chosen, longest_s = bytes(self.satellites).find(b"\0"), _IN_USE_S
        wanted = self.entry_of[satellite] == _WANTED
        for entry, holder in enumerate(self.satellites if chosen < 0 else b""):
            needed_s = self._table[entry * _WIDTH + _NEEDED_S]
            if self._messages[entry] >= _UNHEALTHY or (
                self.now_s >= 0 and not self._in_date(entry)
            ):
                idle_s = ERA_S + 1
            else:
                idle_s = ERA_S if needed_s < 0 else abs(_difference_s(self.now_s, needed_s))
            if wanted and holder > GLONASS_ORIGIN >= satellite:  # it adds least to a fix
                idle_s = max(idle_s, _IN_USE_S + 1)
            if idle_s > longest_s:
                chosen, longest_s = entry, idle_s
        if chosen >= 0:
            self._table[chosen * _WIDTH + _NEEDED_S] = self.now_s if wanted else -1
            self.entry_of[self.satellites[chosen]] = 0
            self.entry_of[satellite] = chosen + 1
            self.satellites[chosen] = satellite
        return chosen
