"""The mean of an antenna's fixed positions, while it stands still."""

from tinyrtk.estimation.tuning import HELD_SQUARED, MULTIPATH_MEMORY_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.kernels import Kernels


class StaticMean:
    """Each fixed position has that epoch's lasting errors, which only time averages away."""

    def __init__(self, kernels: "Kernels") -> None:
        self._kernels = kernels
        self._origin_um = [0, 0, 0]
        self._mean_um = [kernels.zero] * 3
        self._weight = kernels.zero  # the sum of time over variance
        self._span_ms = 0

    def reset(self) -> None:
        self._weight, self._span_ms = self._kernels.zero, 0

    def shift(self, shift_um: "list[int]") -> None:
        for axis in range(3):
            self._origin_um[axis] += shift_um[axis]

    def add(
        self, position_um: "list[int]", variance_m2: float, interval_ms: int, is_fresh: bool
    ) -> float:
        """Replace a position by the mean; returns by how much to multiply its variance.

        If `is_fresh` integers disagree with the mean, one of the two is wrong, and it restarts.
        """
        real, mean_um = self._kernels.real, self._mean_um
        if (
            is_fresh
            and self._weight
            and self._distance_m2(position_um) > variance_m2 * HELD_SQUARED
        ):
            self.reset()
        if not self._weight:
            self._origin_um[:] = position_um
            mean_um[:] = [self._kernels.zero] * 3
        interval_ms = max(1, min(interval_ms, MULTIPATH_MEMORY_MS))
        weight = interval_ms / variance_m2
        self._weight += weight
        self._span_ms += interval_ms
        for axis in range(3):
            offset_um = real(position_um[axis] - self._origin_um[axis])
            mean_um[axis] += (offset_um - mean_um[axis]) * weight / self._weight
            position_um[axis] = self._origin_um[axis] + int(mean_um[axis])
        span_s, memory_s = real(self._span_ms // 100) / 10, MULTIPATH_MEMORY_MS // 1_000
        usual_m2 = (span_s * 1_000 + 100) / self._weight
        return usual_m2 / variance_m2 * memory_s / (span_s / 2 + memory_s)

    def _distance_m2(self, position_um: "list[int]") -> float:
        total = self._kernels.zero
        for axis in range(3):
            apart_mm = (
                position_um[axis] - self._origin_um[axis] - int(self._mean_um[axis])
            ) // 1_000
            apart = self._kernels.real(apart_mm) / 1_000
            total += apart * apart
        return total
