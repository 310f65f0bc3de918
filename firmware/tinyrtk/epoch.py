"""One receiver's observations at one instant, in storage that is allocated once."""

from array import array

from tinyrtk.compat import const
from tinyrtk.signals import (
    BAND_CHOICES,
    GLONASS,
    GLONASS_ORIGIN,
    SYSTEM_LETTERS,
    SYSTEM_OF,
    week_time_ms,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HAS_CODE = const(1)
HAS_PHASE = const(2)
LOST_LOCK = const(4)  # the receiver says that phase may have slipped since its last epoch
HALF_CYCLE = const(8)  # phase may be off by half a cycle
HALF_SUBTRACTED = const(16)  # u-blox took half a cycle off the phase; a change is a slip
NO_CHANNEL = const(32)  # a GLONASS phase is cycles times the wavelength of channel 0

LOCK_UNBOUNDED_MS = const(0x3FFFFFFF)
MOST_SIGNALS = const(255)

# Stations are numbered as in RTCM. Higher numbers tell apart the sites of a RINEX file.
LAST_RTCM_STATION = const(4095)
NO_STATION = const(-1)
MOVING_STATION = const(-2)  # the antenna is being carried
_RANK_BITS = [sum(1 << band for band in bands) for bands in BAND_CHOICES]

# Where a band has several tracking modes, the ones that most satellites offer come first.
_PREFERRED_MODES = (b"CEXBPLSDWYZ", b"IXQ", b"WPYDLXSC", b"IXQ", b"QXIPD", b"QIXDPZ", b"CP", b"CP")


def _preference(band: int, mode: int, flags: int) -> int:
    rank = _PREFERRED_MODES[band].find(bytes((mode,)))
    return (32 if flags & HAS_PHASE else 0) - (16 if rank < 0 else rank)


class Epoch:
    """Parallel arrays, one entry for each satellite and band; `count` of them are in use.

    `time_ns` is the receiver's tag in GPS time since 1980-01-06, or only the time of week while
    `has_week` is false. Phase is cycles times wavelength and has the sign of the code. `mode`
    is the RINEX 3 attribute letter as a byte. The true lock time lies between `lock_ms` and
    `lock_limit_ms`. `strength_dbhz` is 0 when unknown.

    `wanted`, `offered` and `shared` have, for each system, a bit for each band: those that are
    stored, those that this receiver has ever had, and those that the other receiver has had.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.time_ns = 0
        self.has_week = False
        self.count = 0
        self.overflow = 0  # usable signals of this epoch that found no room
        self.had_unwanted = False
        self.station = NO_STATION
        self.wanted = b"\xff" * len(SYSTEM_LETTERS)
        self.offered = bytearray(len(SYSTEM_LETTERS))
        self.shared = bytearray(len(SYSTEM_LETTERS))
        self._is_crowded = False  # it has been full, so it keeps only the bands that will be used
        self.satellite = bytearray(capacity)
        self.band = bytearray(capacity)
        self.mode = bytearray(capacity)
        self.flags = bytearray(capacity)
        self.strength_dbhz = bytearray(capacity)
        self.code_um = array("q", bytearray(8 * capacity))
        self.phase_um = array("q", bytearray(8 * capacity))
        self.lock_ms = array("i", bytearray(4 * capacity))
        self.lock_limit_ms = array("i", bytearray(4 * capacity))
        # Each satellite's entries form a chain of index + 1, ended by 0.
        self.first_link = bytearray(256)
        self.next_link = bytearray(capacity)

    def start(self, time_ns: int, has_week: bool = True) -> None:
        """Empty the epoch and give it a new time."""
        self.first_link[:] = bytes(256)
        self.time_ns = time_ns
        self.has_week = has_week
        self.count = self.overflow = 0
        self.had_unwanted = False
        self.station = NO_STATION

    def want(self, systems: str, bands: int) -> None:
        """Leave out from now on what a solution with these options cannot use."""
        bits = sum(_RANK_BITS[:bands])
        self.wanted = bytes([bits * (letter in systems) for letter in SYSTEM_LETTERS])

    def tag_ms(self, satellite: int) -> int:
        """The time of week of a satellite's signals."""
        return week_time_ms(self.time_ns)

    def find(self, satellite: int, band: int) -> int:
        """The index of a signal, or -1."""
        index = self.first_link[satellite] - 1
        while index >= 0 and self.band[index] != band:
            index = self.next_link[index] - 1
        return index

    def add(self, satellite: int, band: int, mode: int, flags: int) -> int:
        """Claim an entry for the caller to fill; -1 if it is unwanted, bettered or has no room."""
        if not self.wanted[SYSTEM_OF[satellite]] >> band & 1:
            self.had_unwanted = True
            return -1
        self.offered[SYSTEM_OF[satellite]] |= 1 << band
        link = self.first_link[satellite]
        index = self.find(satellite, band) if link else -1
        if index < 0 and self.count == self.capacity and not self._is_crowded:
            self._is_crowded = True
            held_signals = range(self.count)
            self.keep(
                [at for at in held_signals if self._is_used(self.satellite[at], self.band[at])]
            )
            link = self.first_link[satellite]
        if index >= 0:
            held = _preference(band, self.mode[index], self.flags[index])
            if _preference(band, mode, flags) < held:
                return -1
        elif self._is_crowded and not self._is_used(satellite, band):
            return -1
        elif self._is_crowded and link and (index := self._rival(satellite, band)) >= 0:
            self.band[index] = band
        elif self.count == self.capacity:
            if satellite <= GLONASS_ORIGIN < max(self.satellite):
                self._give_up_glonass()
                return self.add(satellite, band, mode, flags)
            self.overflow += 1
            return -1
        else:
            index = self.count
            self.count = index + 1
            self.satellite[index] = satellite
            self.band[index] = band
            self.next_link[index] = link
            self.first_link[satellite] = index + 1
        self.mode[index] = mode
        self.flags[index] = flags
        self.strength_dbhz[index] = self.lock_ms[index] = 0
        self.lock_limit_ms[index] = LOCK_UNBOUNDED_MS
        return index

    def _give_up_glonass(self) -> None:
        """Of all signals, these add least to a fix, so they must not keep the others out."""
        self.wanted = self.wanted[:GLONASS] + b"\0"
        self.keep([at for at in range(self.count) if self.satellite[at] <= GLONASS_ORIGIN])

    def _rival(self, satellite: int, band: int) -> int:
        """The index of another band of a satellite that would serve instead of this one, or -1."""
        others = _RANK_BITS[_RANK_BITS[1] >> band & 1] & ~(1 << band)
        index = self.first_link[satellite] - 1
        while index >= 0 and not others >> self.band[index] & 1:
            index = self.next_link[index] - 1
        return index

    def _is_used(self, satellite: int, band: int) -> bool:
        """A first band serves a rover alone too; a second is worth room only if both have it."""
        rank, shared = _RANK_BITS[1] >> band & 1, self.shared[SYSTEM_OF[satellite]]
        is_shared = shared >> band & 1
        if rank and not is_shared and any(self.shared):
            return False
        is_before = True
        for other in BAND_CHOICES[rank]:
            if other == band:
                is_before = False
                continue
            is_better = (shared >> other & 1, is_before) > (is_shared, False)
            if is_better and self.find(satellite, other) >= 0:
                return False
        return True

    def keep(self, indices: "list[int]") -> None:
        """Remove all signals but these, which are in rising order."""
        for column in self._columns():
            for target, source in enumerate(indices):
                column[target] = column[source]
        self.count = len(indices)
        self.link()

    def link(self) -> None:
        """Make the chains anew, after the arrays have been filled directly."""
        first_link, next_link, satellite = self.first_link, self.next_link, self.satellite
        first_link[:] = bytes(256)
        for index in range(self.count):
            next_link[index] = first_link[satellite[index]]
            first_link[satellite[index]] = index + 1

    def add_from(self, other: "Epoch", at: int) -> None:
        index = self.add(other.satellite[at], other.band[at], other.mode[at], other.flags[at])
        if index >= 0:
            self.code_um[index], self.phase_um[index] = other.code_um[at], other.phase_um[at]
            self.lock_ms[index], self.lock_limit_ms[index] = (
                other.lock_ms[at],
                other.lock_limit_ms[at],
            )
            self.strength_dbhz[index] = other.strength_dbhz[at]

    def _columns(self) -> "tuple[Any, ...]":
        """The arrays that have an entry for each signal."""
        small = self.satellite, self.band, self.mode, self.flags, self.strength_dbhz, self.next_link
        return small + (self.code_um, self.phase_um, self.lock_ms, self.lock_limit_ms)

    def copy_from(self, other: "Epoch") -> None:
        """Signals beyond the capacity count as overflow."""
        self.start(other.time_ns, other.has_week)
        self.count = count = min(other.count, self.capacity)
        self.overflow, self.station = other.overflow + other.count - count, other.station
        for target, source in zip(self._columns(), other._columns()):
            memoryview(target)[:count][:] = memoryview(source)[:count]
        for index in range(count):  # a chain runs from its newest entry to older ones
            self.first_link[self.satellite[index]] = index + 1
