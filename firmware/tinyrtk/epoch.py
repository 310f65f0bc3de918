"""One receiver's observations at one instant, in storage that is allocated once."""

from array import array

from tinyrtk.compat import const, machine_words
from tinyrtk.signals import BAND_CHOICES, GLONASS, GLONASS_ORIGIN, SYSTEM_LETTERS, week_time_ms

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
_NO_LINKS = bytes(256)

# Where a band has several tracking modes, the ones that most satellites offer come first.
_PREFERRED_MODES = (
    b"CEXBPLSDWYZ"
    b"IXQ--------"
    b"WPYDLXSC---"
    b"IXQ--------"
    b"QXIPD------"
    b"QIXDPZ-----"
    b"CP---------"
    b"CP---------"
)  # fmt: skip
_MODES_A_BAND = const(11)


def _preference(band: int, mode: int, flags: int) -> int:
    rank = 0
    while rank < _MODES_A_BAND and _PREFERRED_MODES[band * _MODES_A_BAND + rank] != mode:
        rank += 1
    return (32 if flags & HAS_PHASE else 0) - rank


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
        self._room = capacity  # for entries that need no choice; none once it has been full
        self._crowding: Any = None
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
        small = self.satellite, self.band, self.mode, self.flags, self.strength_dbhz, self.next_link
        self._columns: Any = small + (self.code_um, self.phase_um, self.lock_ms, self.lock_limit_ms)

    def start(self, time_ns: int, has_week: bool = True) -> None:
        """Empty the epoch and give it a new time."""
        self.first_link[:] = _NO_LINKS
        self.time_ns = time_ns
        self.has_week = has_week
        self.count = self.overflow = 0
        self.had_unwanted = False
        self.station = NO_STATION

    def want(self, systems: str, bands: int) -> None:
        """Leave out from now on what a solution with these options cannot use."""
        bits = sum([1 << band for row in BAND_CHOICES[:bands] for band in row])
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
        index = self.claim(satellite, band, mode, flags)
        if index >= 0:
            self.strength_dbhz[index] = self.lock_ms[index] = 0
            self.lock_limit_ms[index] = LOCK_UNBOUNDED_MS
        return index

    @machine_words
    def claim(self, satellite: int, band: int, mode: int, flags: int) -> int:
        """As `add`, for a caller that also fills the strength and both lock times."""
        system = GLONASS if satellite > GLONASS_ORIGIN else satellite >> 6
        wanted: bytes = self.wanted
        if not wanted[system] >> band & 1:
            self.had_unwanted = True
            return -1
        offered: bytearray = self.offered
        first_link: bytearray = self.first_link
        next_link: bytearray = self.next_link
        bands: bytearray = self.band
        offered[system] |= 1 << band
        link = first_link[satellite]
        while link and bands[link - 1] != band:
            link = next_link[link - 1]
        count: int = self.count
        index = count
        if link or count >= self._room:
            index = self._contest(link - 1, satellite, band, mode, flags)
            if index < 0:
                return -1
            count = self.count
        if index == count:
            self.count = count + 1
            column: bytearray = self.satellite
            column[index] = satellite
            next_link[index] = first_link[satellite]
            first_link[satellite] = index + 1
        bands[index] = band
        column = self.mode
        column[index] = mode
        column = self.flags
        column[index] = flags
        return index

    def _contest(self, index: int, satellite: int, band: int, mode: int, flags: int) -> int:
        """The index, or -1, for a signal that is held at `index` or for which room is short."""
        if index >= 0:
            held = _preference(band, self.mode[index], self.flags[index])
            return -1 if _preference(band, mode, flags) < held else index
        if self._room:
            from tinyrtk.crowding import Crowding

            self._room, self._crowding = 0, Crowding(self)
        index = self._crowding.place(satellite, band)
        return index

    def keep(self, indices: "list[int]") -> None:
        """Remove all signals but these, which are in rising order."""
        for column in self._columns:
            for target, source in enumerate(indices):
                column[target] = column[source]
        self.count = len(indices)
        self.link()

    def link(self) -> None:
        """Make the chains anew, after the arrays have been filled directly."""
        first_link, next_link, satellite = self.first_link, self.next_link, self.satellite
        first_link[:] = _NO_LINKS
        for index in range(self.count):
            next_link[index] = first_link[satellite[index]]
            first_link[satellite[index]] = index + 1

    def add_from(self, other: "Epoch", at: int) -> None:
        index = self.claim(other.satellite[at], other.band[at], other.mode[at], other.flags[at])
        if index >= 0:
            self.code_um[index], self.phase_um[index] = other.code_um[at], other.phase_um[at]
            self.lock_ms[index], self.lock_limit_ms[index] = (
                other.lock_ms[at],
                other.lock_limit_ms[at],
            )
            self.strength_dbhz[index] = other.strength_dbhz[at]

    def copy_from(self, other: "Epoch") -> None:
        """Signals beyond the capacity count as overflow."""
        self.start(other.time_ns, other.has_week)
        self.count = min(other.count, self.capacity)
        self.overflow, self.station = other.overflow + other.count - self.count, other.station
        if self.capacity == other.capacity:  # whole arrays are copied with no temporaries
            self.first_link[:] = other.first_link
            for at in range(len(self._columns)):
                self._columns[at][:] = other._columns[at]
        else:
            for at in range(len(self._columns)):
                self._columns[at][: self.count] = other._columns[at][: self.count]
            self.link()
