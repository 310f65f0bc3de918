"""The difference of a satellite's two phases: free of position, it shows slips and ionosphere."""

from tinyrtk.compat import const
from tinyrtk.estimation.noise import IONOSPHERE_MEMORY_MS
from tinyrtk.estimation.residuals import PHASE, Residuals, integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.noise import NoiseModel

_JUMP_UM = const(40_000)  # one cycle on each band moves it by 48 mm or more
_WINDOW_MS = const(60_000)  # long enough for the ionosphere's change to exceed the noise
_LAST_EPOCH = const(1)
_WINDOW_START = const(2)


class GeometryFree:
    """For two bands only."""

    def __init__(self, slots: int) -> None:
        self._last_um = integers(slots)
        self._window_um = integers(slots)
        self._known = bytearray(slots)  # which of the two are of the present arcs
        self._window_ms = 0

    def restart(self, signal: int) -> None:
        self._known[signal >> 1] = 0

    def find_slips(self, residuals: Residuals, noise: "NoiseModel", ended: bytearray) -> None:
        """End both arcs of a satellite whose bands jumped apart, as either may be at fault."""
        seconds = min(residuals.interval_ms // 1_000 + 1, 128)
        for slot, known in enumerate(self._known):
            first = 2 * slot
            if (
                known & _LAST_EPOCH
                and _has_both(residuals, first)
                and not any(ended[first : first + 2])
            ):
                allowed_um = _JUMP_UM + noise.ionosphere_um[slot] // 128 * seconds
                allowed_um += 2 * max(noise.phase_um[first], noise.phase_um[first + 1])
                if abs(_apart_um(residuals, first) - self._last_um[slot]) > allowed_um:
                    ended[first] = ended[first + 1] = 1

    def learn(
        self,
        residuals: Residuals,
        noise: "NoiseModel",
        solver: "FloatFilter",
        fixed: "bytes | bytearray",
    ) -> None:
        """Once a minute, size the ionosphere from its changes and, where `fixed`, its values."""
        for slot in range(residuals.slots):
            self._known[slot] &= _WINDOW_START
            if _has_both(residuals, 2 * slot):
                self._known[slot] |= _LAST_EPOCH
                self._last_um[slot] = _apart_um(residuals, 2 * slot)
        self._window_ms += residuals.interval_ms
        if not residuals.differential or (self._window_ms < _WINDOW_MS and residuals.interval_ms):
            return
        real = solver.kernels.real
        squares = redundancy = solver.kernels.zero
        for slot, known in enumerate(self._known):
            self._known[slot] = _LAST_EPOCH | _WINDOW_START if known & _LAST_EPOCH else 0
            if not known & _LAST_EPOCH:
                continue
            first, sigma_um = 2 * slot, noise.ionosphere_um[slot]
            factor_ppm = residuals.ionosphere_ppm[first + 1] - residuals.ionosphere_ppm[first]
            level = real(sigma_um) * factor_ppm / 1_000_000
            level *= level
            other = solver.kernels.zero
            for signal in (first, first + 1):
                other += real(noise.phase_um[signal]) * noise.phase_um[signal]
                other += real(noise.bias_um[signal]) * noise.bias_um[signal]
            if known & _WINDOW_START:
                change = real(self._last_um[slot] - self._window_um[slot])
                drift = level * self._window_ms / (self._window_ms + IONOSPHERE_MEMORY_MS)
                share = drift / (drift + other)
                squares += share * min(change * change / (drift + other) / 2, 25)
                redundancy += share
            self._window_um[slot] = self._last_um[slot]
            if fixed and fixed[first] and fixed[first + 1]:
                # A value is little news a minute after the last, and the clocks take a share.
                value = solver.trial[solver.ionosphere[slot]] * 1_000_000 / sigma_um
                squares += value * value / 4
                redundancy += level / (level + other) / 5
        noise.ionosphere.learn(squares, redundancy, self._window_ms)
        self._window_ms = 0


def _has_both(residuals: Residuals, first: int) -> int:
    return residuals.flags[first] & residuals.flags[first + 1] & PHASE


def _apart_um(residuals: Residuals, first: int) -> int:
    return residuals.phase_um[first] - residuals.phase_um[first + 1]
