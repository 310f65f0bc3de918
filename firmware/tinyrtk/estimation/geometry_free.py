"""The difference of a satellite's two phases: free of position, it shows the ionosphere move."""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import PHASE, Residuals, integers
from tinyrtk.estimation.tuning import (
    IONOSPHERE_MEMORY_MS,
    LEVEL_MEMORY_MS,
    MULTIPATH_MEMORY_MS,
    SLIP_SQUARED,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.error_model import ErrorModel
    from tinyrtk.kernels import Kernels

_WINDOW_MS = const(55_000)  # about a minute, at any rate
_FEWEST_SATELLITES = const(3)  # for their median to be the receivers' own drift


class GeometryFree:
    """The ionosphere moves smoothly, so each value is compared with a mean of many minutes."""

    def __init__(self, slots: int, kernels: "Kernels") -> None:
        self._kernels = kernels
        self._mean_um = integers(slots)
        self._lag_ms = integers(slots)  # the mean's age plus one, or 0 where there is none
        self._window_ms = 0

    def learn(self, residuals: Residuals, restarted: bytearray, errors: "ErrorModel") -> None:
        for slot in range(residuals.slots):
            if restarted[2 * slot] or restarted[2 * slot + 1]:
                self._lag_ms[slot] = 0
        self._window_ms += residuals.interval_ms
        window_ms = self._window_ms
        if not residuals.differential or (window_ms < _WINDOW_MS and residuals.interval_ms):
            return
        self._window_ms = 0
        gain = 256 * window_ms // (window_ms + LEVEL_MEMORY_MS // 2)
        changes, pairs = [], 0
        for slot in range(residuals.slots):
            errors.atmosphere.changed_um[slot] -= errors.atmosphere.changed_um[slot] * gain >> 8
            if not residuals.flags[2 * slot] & residuals.flags[2 * slot + 1] & PHASE:
                self._lag_ms[slot] = 0
                continue
            pairs += 1
            apart_um = residuals.phase_um[2 * slot] - residuals.phase_um[2 * slot + 1]
            if self._lag_ms[slot]:
                change_um, lag_ms = apart_um - self._mean_um[slot], self._lag_ms[slot] + window_ms
                changes.append((change_um, slot, lag_ms))
                self._mean_um[slot] += change_um * gain >> 8
                self._lag_ms[slot] = lag_ms - (lag_ms * gain >> 8)
            else:
                self._mean_um[slot], self._lag_ms[slot] = apart_um, 1
        errors.atmosphere.has_two_bands = pairs >= _FEWEST_SATELLITES
        if len(changes) >= _FEWEST_SATELLITES and errors.atmosphere.is_measurable():
            self._size_ionosphere(residuals, sorted(changes), errors, window_ms)

    def _size_ionosphere(
        self,
        residuals: Residuals,
        changes: "list[tuple[int, int, int]]",
        errors: "ErrorModel",
        window_ms: int,
    ) -> None:
        kernels, real, air = self._kernels, self._kernels.real, errors.atmosphere
        common_um = (changes[len(changes) // 2][0] + changes[(len(changes) - 1) // 2][0]) // 2
        squares = redundancy = kernels.zero
        for change_um, slot, lag_ms in changes:
            first = 2 * slot
            factor = real(residuals.ionosphere_ppm[first + 1] - residuals.ionosphere_ppm[first])
            factor /= 1_000_000
            # Variances of the change; from a mean, a walk is 0.6 of what it is from one value.
            level = factor * air.delay_um(slot, air.activity.sigma)
            moving = level * level * lag_ms / (lag_ms + IONOSPHERE_MEMORY_MS) * 6 / 5
            other = kernels.zero
            for signal in (first, first + 1):
                noise, lasting = real(errors.phase_um[signal]), real(errors.multipath_um[signal])
                other += noise * noise * 2
                other += lasting * lasting * 2 * lag_ms / (lag_ms + MULTIPATH_MEMORY_MS)
            change = real(change_um - common_um)
            change *= change
            share = moving / (moving + other)
            squares += share * min(change / (moving + other), SLIP_SQUARED)
            redundancy += share
            if change > other * 2:
                moved_um = int(min(kernels.sqrt(change - other * 2) / factor, air.widest_um[slot]))
                air.changed_um[slot] = max(air.changed_um[slot], moved_um)
        air.activity.learn(squares, redundancy, window_ms)
