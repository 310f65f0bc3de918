"""How much news one more epoch of code brings, when part of its error stays from the last."""

from tinyrtk.compat import const, machine_words
from tinyrtk.estimation.residuals import integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.kernels import Kernels

_MOST_WHITE = const(205)  # in 256ths: some of the error always lasts
_SETTLED = const(4)  # after this many memories, each epoch is worth the same


class CodeMemory:
    """The error is white noise plus multipath that lasts; the residuals show the share of each.

    The mean of n epochs over t seconds has the variance white / n + lasting / (1 + t / T).
    Each epoch is given the weight that keeps the filter's information equal to the inverse.
    """

    def __init__(self, signals: int, kernels: "Kernels") -> None:
        self._kernels = kernels
        self._last = integers(signals)
        self.reset()

    def reset(self) -> None:
        self._epochs = self._elapsed_ms = 0
        self._changes, self._sizes = 200, 256  # a prior of a third white, worth a few residuals

    def restart(self, signal: int) -> None:
        self._last[signal] = 0

    @machine_words
    def note(self, signal: int, residual: int) -> None:
        """`residual` is a small multiple of the expected deviation, in 64ths."""
        lasts: Words = self._last
        last, lasts[signal] = lasts[signal], residual
        if last:
            sizes = self._sizes + (abs(residual) + abs(last) >> 1)
            halves = sizes > 50_000
            self._changes = self._changes + abs(residual - last) >> halves
            self._sizes = sizes >> halves

    def inflation(self, interval_ms: int, memory_ms: int, has_memory: bool) -> int:
        """By how many 16ths to multiply this epoch's deviations."""
        if not has_memory:
            self._epochs, self._elapsed_ms = 1, 0
            return 16
        if self._elapsed_ms < _SETTLED * memory_ms:
            self._epochs += 1
            self._elapsed_ms += interval_ms
        real, epochs = self._kernels.real, max(self._epochs, 2)
        white = real(min((self._changes * 181 // self._sizes) ** 2 // 256, _MOST_WHITE)) / 256
        step = real(max(interval_ms, 1)) / memory_ms
        span = 1 + max(step, real(self._elapsed_ms) / memory_ms)
        variance = white / epochs + (1 - white) / span
        fall = white / epochs / (epochs - 1) + (1 - white) * step / span / (span - step)
        return max(16, int(self._kernels.sqrt(variance * (variance + fall) / fall) * 16))
