"""Whether one receiver has kept phase lock on each followed signal."""

from tinyrtk.compat import const
from tinyrtk.epoch import (
    HALF_CYCLE,
    HALF_SUBTRACTED,
    HAS_PHASE,
    LOCK_UNBOUNDED_MS,
    LOST_LOCK,
    Epoch,
)
from tinyrtk.estimation.residuals import integers
from tinyrtk.signals import elapsed_ms

_TOLERANCE_MS = const(50)  # receivers update lock time a little apart from the time tag


class LockMonitor:
    """Sees every epoch, solved or not; `broken` stays set until the arc has been restarted."""

    def __init__(self, signals: int) -> None:
        self.entry = integers(signals)  # each signal's index in the latest epoch, or -1
        self.broken = bytearray(signals)
        self._flags = bytearray(signals)  # at the last usable phase; 0 before the first
        self._missed = bytearray(signals)
        self._mode = bytearray(signals)
        self._seen_ms = integers(signals)
        self._lock_ms = integers(signals)

    def forget(self, signal: int) -> None:
        self.entry[signal] = -1
        self.broken[signal] = 1
        self._flags[signal] = 0

    def observe(self, signal: int, epoch: Epoch, index: int, now_ms: int) -> None:
        self.entry[signal] = index
        flags = epoch.flags[index] if index >= 0 else 0
        if flags & LOST_LOCK:
            self.broken[signal] = 1
        if not flags & HAS_PHASE:
            self._missed[signal] = 1
            return
        if self._flags[signal] and not self._continues(signal, epoch, index, now_ms):
            self.broken[signal] = 1
        self._flags[signal] = flags
        self._missed[signal] = 0
        self._mode[signal] = epoch.mode[index]
        self._seen_ms[signal] = now_ms
        self._lock_ms[signal] = epoch.lock_ms[index]

    def has_phase(self, signal: int) -> bool:
        return self.entry[signal] >= 0 and not self._missed[signal]

    def would_keep(self, signal: int, epoch: Epoch, index: int, now_ms: int) -> bool:
        """Whether `observe` would find a phase that continues the last one."""
        is_clean = index >= 0 and epoch.flags[index] & (HAS_PHASE | LOST_LOCK) == HAS_PHASE
        return is_clean and self._continues(signal, epoch, index, now_ms)

    def _continues(self, signal: int, epoch: Epoch, index: int, now_ms: int) -> bool:
        before, flags = self._flags[signal], epoch.flags[index]
        if epoch.mode[index] != self._mode[signal] or (before ^ flags) & HALF_SUBTRACTED:
            return False
        if before & ~flags & HALF_CYCLE:  # resolving the half cycle may have moved the phase
            return False
        gap_ms = elapsed_ms(now_ms, self._seen_ms[signal])
        limit_ms = epoch.lock_limit_ms[index]
        if limit_ms == LOCK_UNBOUNDED_MS:
            # Only a lock time can vouch for an epoch in which the phase was missing.
            lock_ms = epoch.lock_ms[index]
            return lock_ms >= gap_ms if lock_ms else not self._missed[signal]
        return limit_ms + _TOLERANCE_MS - gap_ms >= self._lock_ms[signal]
