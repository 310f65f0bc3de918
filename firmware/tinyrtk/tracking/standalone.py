"""The rover's position from its own code, while the estimator is busy with the baseline."""

from tinyrtk.compat import const
from tinyrtk.epoch import HAS_CODE, HAS_PHASE, LOST_LOCK
from tinyrtk.estimation.residuals import integers
from tinyrtk.signals import FREQUENCY_KHZ, L1, SYSTEM_LETTERS, SYSTEM_OF
from tinyrtk.tracking.excess import longs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.epoch import Epoch
    from tinyrtk.kernels import Kernels
    from tinyrtk.solution import Solution
    from tinyrtk.tracking.front_end import FrontEnd

    Row = tuple[int, int, int, int]  # slot, system, weight, and code less model in millimetres

_SIZE = 3 + len(SYSTEM_LETTERS)  # the position, and a clock for each system
_SMOOTHING_MS = const(60_000)  # the ionosphere moves code and phase apart by centimetres in it
_JUMP_UM = const(8_000_000)  # of code against phase: a slip, or a step of the clock
_ZENITH_WEIGHT = const(1_000)  # for a deviation of 1 m: broadcast orbit, clock and ionosphere
_STALE_FACTOR = const(10)  # for an orbit that is good enough only between two receivers
_OUTLIER = const(6_000_000)  # a weighted residual of six deviations
_MOST_OUTLIERS = const(3)
_LARGEST_MM = const(500_000)
_LOST_SIGMA_M = const(500)
_MILLION = const(1_000_000)


class Standalone:
    """Weighted least squares on each satellite's first code, smoothed by its phase."""

    def __init__(self, front_end: "FrontEnd", ionosphere_um: "Words", kernels: "Kernels") -> None:
        slots = front_end.residuals.slots
        self.signals: list[int] = []  # that the last position rests on
        self._front_end = front_end
        self._model = front_end.model
        self._ionosphere_um = ionosphere_um
        self._kernels = kernels
        self._arc = integers(slots)  # the satellite and band of each slot's smoothing
        self._age_ms = integers(slots)
        self._lock_ms = integers(slots)
        self._lead_um = longs(slots)  # the mean of code less phase
        self._triangle = kernels.matrix(_SIZE + 1, _SIZE + 1)
        self._block = kernels.matrix(slots, _SIZE + 1)
        self._zeros = kernels.vector(_SIZE)
        self._result = kernels.vector(_SIZE)

    def solve(self, epoch: "Epoch", interval_ms: int, solution: "Solution") -> bool:
        """Fill in position, covariance and satellites, from the rover's modelled ranges."""
        rows = self._rows(epoch, interval_ms)
        for attempt in range(_MOST_OUTLIERS + 1):
            spare = len(rows) - 3 - len({row[1] for row in rows})
            if spare < 0:
                return False
            step_um, misses = self._fit(rows)
            if max(misses) < _OUTLIER or spare < 2 or attempt == _MOST_OUTLIERS:
                break
            del rows[misses.index(max(misses))]
        squares = sum([min(miss // 10_000, 10_000) ** 2 >> 7 for miss in misses])  # 78 is one
        if not self._covariance(solution.covariance_m2, max(78, squares // (spare or 1))):
            return False
        at_um = self._front_end.rover.site.position_um
        solution.position_um[:] = [at_um[axis] + step_um[axis] for axis in range(3)]
        solution.satellites = len(rows)
        return True

    def _rows(self, epoch: "Epoch", interval_ms: int) -> "list[Row]":
        front_end, rows = self._front_end, []
        residuals, entry = front_end.residuals, front_end.rover.lock.entry
        origins_um: dict[int, int] = {}  # by system, to keep the numbers small
        self.signals = []
        self._model.allow_stale(False)
        rover, flags, bands = front_end.rover, epoch.flags, residuals.bands
        for slot in range(residuals.slots):
            if not rover.has_range[slot]:
                self._arc[slot] = 0
                continue
            signal = slot * bands
            if entry[signal] < 0 or not flags[entry[signal]] & HAS_CODE:
                signal += 1  # the range came from the second band
            index = entry[signal]
            satellite, band = epoch.satellite[index], epoch.band[index]
            factor = (FREQUENCY_KHZ[L1] // (FREQUENCY_KHZ[band] >> 8)) ** 2 >> 6  # 1,024 on L1
            miss_um = self._smoothed_um(slot, epoch, index, interval_ms) - rover.ranges_um[slot]
            miss_um -= self._ionosphere_um[slot] * factor >> 10
            miss_um -= self._model.code_delay_um(satellite, band)
            system = SYSTEM_OF[satellite]
            miss_mm = (miss_um - origins_um.setdefault(system, miss_um)) // 1_000
            weight = _ZENITH_WEIGHT * (residuals.sine_elevation_ppm[slot] // 1_000 + 300) // 1_300
            if not self._model.usable(satellite, epoch.time_ns):
                weight //= _STALE_FACTOR
            rows.append((slot, system, weight, max(-_LARGEST_MM, min(_LARGEST_MM, miss_mm))))
            self.signals.append(signal)
        self._model.allow_stale(True)
        return rows

    def _smoothed_um(self, slot: int, epoch: "Epoch", index: int, interval_ms: int) -> int:
        lead_um, lock_ms = epoch.code_um[index] - epoch.phase_um[index], epoch.lock_ms[index]
        arc = epoch.satellite[index] << 8 | epoch.band[index]
        if epoch.flags[index] & (HAS_PHASE | LOST_LOCK) != HAS_PHASE:
            arc = 0
        change_um = lead_um - self._lead_um[slot]
        goes_on = 0 < arc == self._arc[slot] and lock_ms >= self._lock_ms[slot]
        if goes_on and abs(change_um) < _JUMP_UM and 0 < interval_ms < _SMOOTHING_MS:
            age_ms = self._age_ms[slot] = min(self._age_ms[slot] + interval_ms, _SMOOTHING_MS)
            lead_um -= change_um * age_ms // (age_ms + interval_ms)
        else:
            self._age_ms[slot] = 0
        self._arc[slot], self._lock_ms[slot], self._lead_um[slot] = arc, lock_ms, lead_um
        return epoch.phase_um[index] + lead_um

    def _fit(self, rows: "list[Row]") -> "tuple[list[int], list[int]]":
        """The step from the site, and each residual's size in millionths of its deviation."""
        kernels, cells, result = self._kernels, self._block.cells, self._result
        gradient_ppm, stride = self._front_end.residuals.gradient_ppm, _SIZE + 1
        kernels.clear(self._block, 0, len(rows))
        for row, (slot, system, weight, miss_mm) in enumerate(rows):
            for axis in range(3):
                cells[row * stride + axis] = gradient_ppm[3 * slot + axis] * weight // 1_000
            cells[row * stride + 3 + system] = 1_000 * weight
            cells[row * stride + _SIZE] = miss_mm * weight
        kernels.clear(self._triangle, 0, stride)
        for column in range(_SIZE):
            self._triangle.cells[column * (stride + 1)] = 100  # keeps unseen clocks solvable
        kernels.absorb(self._triangle, self._block, len(rows), 0, _SIZE, stride)
        kernels.solve(self._triangle, _SIZE, self._zeros, result)
        steps_mm = [int(max(-1_000, min(1_000, part)) * 1_000) for part in result]
        misses = []
        for slot, system, weight, miss_mm in rows:
            along = sum([gradient_ppm[3 * slot + axis] * steps_mm[axis] for axis in range(3)])
            misses.append(abs(miss_mm - steps_mm[3 + system] - along // _MILLION) * weight)
        return [1_000 * step_mm for step_mm in steps_mm[:3]], misses

    def _covariance(self, covariance_m2: "list[float]", scale: int) -> bool:
        """Of the last fit, times `scale` / 78; false if that says nothing."""
        kernels, block, result, at = self._kernels, self._block, self._result, 0
        kernels.clear(block, 0, 3)
        for axis in range(3):
            block.cells[axis * (_SIZE + 2)] = _MILLION
        kernels.divide(block, 3, self._triangle, _SIZE)
        for left, right, count in ((0, 0, 3), (0, 1, 2), (2, 0, 1)):
            kernels.dot_rows(block, left, right, count, _SIZE, result)
            for index in range(count):
                covariance_m2[at + index] = result[index] * scale / 78
            at += count
        for axis in range(3):
            covariance_m2[axis] += self._model.lasting_error_m2
        variance_m2 = covariance_m2[0] + covariance_m2[1] + covariance_m2[2]
        return bool(variance_m2 < _LOST_SIGMA_M * _LOST_SIGMA_M)
