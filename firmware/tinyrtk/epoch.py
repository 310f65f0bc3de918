"""One receiver's observations at one instant, in storage that is allocated once."""

from array import array

from tinyrtk.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HAS_CODE = const(1)
HAS_PHASE = const(2)
LOST_LOCK = const(4)  # the receiver says that phase may have slipped since its last epoch
HALF_CYCLE = const(8)  # phase may be off by half a cycle
HALF_SUBTRACTED = const(16)  # u-blox took half a cycle off the phase; a change is a slip

LOCK_UNBOUNDED_MS = const(0x3FFFFFFF)
MOST_SIGNALS = const(255)

# Where a band has several tracking modes, the ones that most satellites offer come first.
_PREFERRED_MODES = (b"CXBPLSDWYZ", b"IXQ", b"WPYDLXSC", b"IXQ", b"QXIPD", b"QIXDPZ")


def _preference(band: int, mode: int, flags: int) -> int:
    rank = _PREFERRED_MODES[band].find(bytes((mode,)))
    return (32 if flags & HAS_PHASE else 0) - (16 if rank < 0 else rank)


class Epoch:
    """Parallel arrays, one entry for each satellite and band; `count` of them are in use.

    `time_ns` is the receiver's tag in GPS time since 1980-01-06, or only the time of week while
    `has_week` is false. Phase is cycles times wavelength and has the sign of the code. `mode`
    is the RINEX 3 attribute letter as a byte. The true lock time lies between `lock_ms` and
    `lock_limit_ms`. `strength_dbhz` is 0 when unknown.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.time_ns = 0
        self.has_week = False
        self.count = 0
        self.overflow = 0  # signals of this epoch that found no room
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

    def find(self, satellite: int, band: int) -> int:
        """The index of a signal, or -1."""
        index = self.first_link[satellite] - 1
        while index >= 0 and self.band[index] != band:
            index = self.next_link[index] - 1
        return index

    def add(self, satellite: int, band: int, mode: int, flags: int) -> int:
        """Claim an entry for the caller to fill; -1 if it is full or has a better mode."""
        link = self.first_link[satellite]
        index = self.find(satellite, band) if link else -1
        if index >= 0:
            held = _preference(band, self.mode[index], self.flags[index])
            if _preference(band, mode, flags) < held:
                return -1
        elif self.count == self.capacity:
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

    def _columns(self) -> "tuple[Any, ...]":
        """The arrays that have an entry for each signal."""
        small = self.satellite, self.band, self.mode, self.flags, self.strength_dbhz, self.next_link
        return small + (self.code_um, self.phase_um, self.lock_ms, self.lock_limit_ms)

    def copy_from(self, other: "Epoch") -> None:
        """Signals beyond the capacity count as overflow."""
        self.start(other.time_ns, other.has_week)
        self.count = count = min(other.count, self.capacity)
        self.overflow = other.count - count
        for target, source in zip(self._columns(), other._columns()):
            memoryview(target)[:count][:] = memoryview(source)[:count]
        for index in range(count):  # a chain runs from its newest entry to older ones
            self.first_link[self.satellite[index]] = index + 1
