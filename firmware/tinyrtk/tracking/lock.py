"""Whether one receiver has kept phase lock on each followed signal."""

from tinyrtk.compat import const, machine_words
from tinyrtk.epoch import HALF_CYCLE, HALF_SUBTRACTED, HAS_PHASE, LOCK_UNBOUNDED_MS, LOST_LOCK
from tinyrtk.estimation.residuals import integers
from tinyrtk.signals import SYSTEM_OF, WEEK_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.epoch import Epoch

ALL_SYSTEMS = const(255)
_TOLERANCE_MS = const(50)  # receivers update lock time a little apart from the time tag
# A signal's history is three words. The first has the tracking mode and the flags of the last
# usable phase, without HAS_PHASE if a later epoch had none; it is 0 before the first phase.
_WIDTH = const(3)
_SEEN_MS = const(1)
_LOCK_MS = const(2)
_MODE_BITS = const(255 << 8)
_HAD_PHASE = const(1 << 16)


class LockMonitor:
    """Sees every epoch, solved or not; `broken` stays set until the arc has been restarted.

    `satellite` says what each slot follows, and `band` what each of its one or two signals does.
    """

    def __init__(self, satellite: bytearray, band: bytearray) -> None:
        self.entry = integers(len(band))  # each signal's index in the latest epoch, or -1
        self.broken = bytearray(len(band))
        self.history = integers(_WIDTH * len(band))
        self._satellite = satellite
        self._band = band
        self._slot_shift = len(band) // len(satellite) - 1

    def forget(self, signal: int) -> None:
        self.entry[signal] = -1
        self.broken[signal] = 1
        self.history[_WIDTH * signal] = 0

    def has_phase(self, signal: int) -> int:
        return self.history[_WIDTH * signal] & HAS_PHASE

    @machine_words
    def observe(self, epoch: "Epoch", now_ms: int, fresh: int, first: int, end: int) -> None:
        """Follow a range of signals into an epoch.

        `fresh` has a bit for each system that is new; the others may only have changed place.
        """
        history: Words = self.history
        entry: Words = self.entry
        broken: bytearray = self.broken
        satellites: bytearray = self._satellite
        bands: bytearray = self._band
        slot_shift: int = self._slot_shift
        system_of: bytes = SYSTEM_OF
        first_link: bytearray = epoch.first_link
        next_link: bytearray = epoch.next_link
        its_bands: bytearray = epoch.band
        its_modes: bytearray = epoch.mode
        its_flags: bytearray = epoch.flags
        locks_ms: Words = epoch.lock_ms
        limits_ms: Words = epoch.lock_limit_ms
        for signal in range(first, end):
            satellite = satellites[signal >> slot_shift]
            index = first_link[satellite] - 1
            while index >= 0 and its_bands[index] != bands[signal]:
                index = next_link[index] - 1
            entry[signal] = index
            now = 0
            if index >= 0:
                if not fresh >> system_of[satellite] & 1:
                    continue
                now = _HAD_PHASE | its_modes[index] << 8 | its_flags[index]
            at = _WIDTH * signal
            before = history[at]
            slips = now & LOST_LOCK
            if now & HAS_PHASE:
                lock_ms = locks_ms[index] & LOCK_UNBOUNDED_MS
                if before:
                    # Resolving the half cycle may have moved the phase.
                    slips |= (before ^ now) & (_MODE_BITS | HALF_SUBTRACTED | before & HALF_CYCLE)
                    gap_ms = now_ms - history[at + _SEEN_MS] + WEEK_MS // 2
                    gap_ms = gap_ms % WEEK_MS - WEEK_MS // 2
                    limit_ms = limits_ms[index] & LOCK_UNBOUNDED_MS
                    if limit_ms != LOCK_UNBOUNDED_MS:
                        slips |= limit_ms + _TOLERANCE_MS - gap_ms < history[at + _LOCK_MS]
                    elif lock_ms:  # only this can vouch for an epoch in which the phase was missing
                        slips |= lock_ms < gap_ms
                    else:
                        slips |= ~before & HAS_PHASE
                history[at] = now
                history[at + _SEEN_MS] = now_ms
                history[at + _LOCK_MS] = lock_ms
            else:
                history[at] = before & ~HAS_PHASE
            if slips:
                broken[signal] = 1
