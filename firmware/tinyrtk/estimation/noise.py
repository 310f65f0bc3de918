"""How far to trust each measurement, and how the atmosphere varies; learnt from residuals."""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import CODE, NEW_ARC, PHASE, Residuals, integers
from tinyrtk.estimation.screening import UNIT
from tinyrtk.estimation.variance import Component

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.screening import Screen
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options

_CODE_CM = 40
_CODE_W = 3
_PHASE_UM = 2500
_PHASE_LOW_UM = 1500
_CODE_MEMORY_MS = 60_000
_IONO_UM_KM = 1500
_IONO_FLOOR_UM = 500
_IONO_MEMORY_MS = 1_800_000
_AGE_UM_S = 1000
_AMB_DRIFT = 0
_WALK_MS = 5000
_ROUGH = 2500
_STRONG_DBHZ = 48
_CODE_DBHZ = 42
_TROPO = 5
_LEARN_MS = 120_000
_MULTIPATH_UM = 2000
_MULTIPATH_MS = 100_000
_BIAS_UM = 1500
_WINDOW_MS = 60_000

_EVEN = const(64)  # the shape of a strong signal at the zenith
_DRIFT_STEP_MS = const(900)
_MOST_VARIANCE = const(1 << 29)


def _weakness(strength_dbhz: int, strong_dbhz: int) -> int:
    """Half of `_EVEN` at the strong level, doubling with every 3 dB lost."""
    thirds = max(0, min(33, strong_dbhz + 9 - strength_dbhz))
    return (4 + thirds % 3) << thirds // 3


class NoiseModel:
    """The filter reads the public attributes. Deviations are integers; 0 leaves a row out."""

    acceleration_m2_s3 = 4  # of the constant-velocity model: a car's

    def __init__(self, options: "Options", kernels: "Kernels") -> None:
        slots, signals = options.satellites, options.satellites * options.bands
        self.code_um = integers(signals)
        self.phase_um = integers(signals)
        self.bias_um = integers(signals)  # the part of the phase's error that does not average
        self.ionosphere_um = integers(slots)
        self.ionosphere_memory_ms = integers(slots)
        self.troposphere_um = 1
        self.troposphere_memory_ms = 3_600_000
        self.ambiguity_drift_um = 0  # over `drift_ms`
        self.drift_ms = 0  # the time over which the slow states drift at this epoch, or 0
        self._kernels = kernels
        self._shape = integers(signals)  # variance against a strong signal at the zenith
        self._scatter_cm2 = integers(signals)  # running mean square of each code's residual
        self._satellite = bytearray(slots)
        self._window_um = integers(slots)
        self._in_window = bytearray(slots)
        self.code = Component(kernels, _CODE_CM, _CODE_W, (10, 3_000), _LEARN_MS)
        self.phase = Component(kernels, _PHASE_UM, 30, (_PHASE_LOW_UM, 8_000), _LEARN_MS)
        self.ionosphere = Component(kernels, _IONO_UM_KM, 8, (300, 12_000), 1_800_000)
        self.reset()

    def reset(self) -> None:
        self._pending_ms = self._unwalked_ms = self._window_ms = 0
        self._satellite[:] = bytes(len(self._satellite))
        for component in (self.code, self.phase, self.ionosphere):
            component.reset()

    def _root(self, value: int) -> int:
        return int(self._kernels.sqrt(self._kernels.real(min(value, _MOST_VARIANCE))))

    def assess(self, residuals: Residuals, has_memory: bool) -> None:
        """Set this epoch's deviations. `has_memory`: phase carries earlier code forward."""
        self._assess_atmosphere(residuals)
        differential, interval_ms = residuals.differential, max(residuals.interval_ms, 1)
        # Errors that last T seconds carry, at intervals of t, only t / T of their information.
        memory_ms = _CODE_MEMORY_MS if differential else 300_000
        inflation = self._root(256 + 256 * memory_ms // interval_ms) if has_memory else 16
        aged = residuals.base_age_ms * _AGE_UM_S // 100_000 if differential else 50
        code_cm2 = self.code.sigma * self.code.sigma
        phase_variance = (self.phase.sigma // 10) ** 2 // 100  # in (0.1 mm)^2
        flags, bands = residuals.flags, residuals.bands
        for slot in range(residuals.slots):
            sine = max(residuals.sine_elevation_ppm[slot] // 1_000, 100)
            low = _EVEN // 2 * 1_000_000 // (sine * sine)
            phases = multipath_um = 0
            for signal in range(slot * bands, (slot + 1) * bands):
                phases += flags[signal] & PHASE > 0
            for signal in range(slot * bands, (slot + 1) * bands):
                self.code_um[signal] = self.phase_um[signal] = 0
                if not flags[signal] & CODE:
                    continue
                strength = max(
                    residuals.strength_dbhz[signal], residuals.strength_dbhz[slot * bands] - 6
                )
                shape = low + (_weakness(strength, _CODE_DBHZ) + 16 if strength > 0 else _EVEN // 2)
                self._shape[signal] = shape
                variance_cm2 = max(code_cm2 // 8 * shape // (_EVEN // 8), self._scatter_cm2[signal])
                self.code_um[signal] = (
                    min(self._root(variance_cm2) * inflation // 16, 100_000) * 10_000
                )
                if not flags[signal] & PHASE:
                    continue
                stale = aged * aged * (low + _EVEN // 2) // _EVEN
                self.phase_um[signal] = self._root(phase_variance * shape // _EVEN + stale) * 100
                shape = low + (_weakness(strength, _STRONG_DBHZ) if strength > 0 else low)
                spread = self._root(shape * 4)
                self.bias_um[signal] = (_BIAS_UM if phases == 1 else _MULTIPATH_UM) * spread // 16
                multipath_um = _MULTIPATH_UM * spread // 16
            if phases == 1:
                self._add_multipath(slot, multipath_um)

    def _add_multipath(self, slot: int, multipath_um: int) -> None:
        real = self._kernels.real
        slow, quick = real(self.ionosphere_um[slot]), real(multipath_um)
        slow, quick = slow * slow, quick * quick
        rate = slow / self.ionosphere_memory_ms[slot] + quick / _MULTIPATH_MS
        self.ionosphere_um[slot] = int(self._kernels.sqrt(slow + quick))
        self.ionosphere_memory_ms[slot] = int((slow + quick) / rate)

    def _assess_atmosphere(self, residuals: Residuals) -> None:
        self._pending_ms += residuals.interval_ms
        self.drift_ms = self._pending_ms if self._pending_ms >= _DRIFT_STEP_MS else 0
        self._pending_ms -= self.drift_ms
        baseline_m = min(residuals.baseline_m, 300_000)
        if residuals.differential:
            zenith_um = self.ionosphere.sigma // 10 * baseline_m // 100
            self.troposphere_um = 500 + baseline_m * _TROPO // 10
            memory_ms, drift_um = (
                _IONO_MEMORY_MS,
                max(0, self.phase.sigma - _ROUGH) * _AMB_DRIFT // 100,
            )
        else:
            zenith_um = 1_000_000
            self.troposphere_um = 100_000
            memory_ms, drift_um = 7_200_000, 2_000
        self._unwalked_ms += self.drift_ms
        self.ambiguity_drift_um = 0
        if self._unwalked_ms >= _WALK_MS:
            self.ambiguity_drift_um = drift_um * self._root(self._unwalked_ms * 10) // 100
            self._unwalked_ms = 0
        for slot, satellite in enumerate(residuals.satellite):
            if satellite != self._satellite[slot]:
                self._satellite[slot] = satellite
                self._in_window[slot] = 0
                for signal in range(slot * residuals.bands, (slot + 1) * residuals.bands):
                    self._scatter_cm2[signal] = 0
            # A thin shell's obliquity in sixteenths, to a tenth.
            sine = max(residuals.sine_elevation_ppm[slot], 0) // 1_000
            slant = min(20_000 // (sine + 250), 48)
            self.ionosphere_um[slot] = (zenith_um + _IONO_FLOOR_UM) * slant // 16
            self.ionosphere_memory_ms[slot] = memory_ms

    def geometry_free_step_um(self, slot: int, interval_ms: int) -> int:
        """How far noise and the ionosphere may move a satellite's two bands apart."""
        ionosphere_um = self.ionosphere_um[slot] // 128 * min(interval_ms // 1_000 + 1, 128)
        return ionosphere_um + 2 * max(self.phase_um[2 * slot], self.phase_um[2 * slot + 1])

    def distrust(self, signal: int, residual: int, redundancy: int) -> None:
        """Widen an outlying code until its error is one deviation."""
        factor = min(abs(residual) // max(redundancy, UNIT // 8) + 1, 100)
        self.code_um[signal] = min(self.code_um[signal] // 1_000 * factor, 1_000_000) * 1_000

    def learn(self, residuals: Residuals, solver: "FloatFilter", screen: "Screen") -> None:
        """Update the variance components from an accepted epoch."""
        real, interval_ms = self._kernels.real, residuals.interval_ms
        squares, redundancy = [0, 0], [0, 0]
        code_cm2 = self.code.sigma * self.code.sigma
        gain = max(32, 256 * interval_ms // (interval_ms + 10_000))
        for row in range(solver.runs[-1] if solver.runs else 0):
            signal, is_phase = solver.rows[row] >> 1, solver.rows[row] & 1
            residual = screen.residual[row]
            if is_phase:
                square = residual * residual // UNIT
            else:
                miss_cm = min(abs(residual) * (self.code_um[signal] // 10_000) // UNIT, 2_000)
                miss_cm2 = miss_cm * miss_cm
                self._scatter_cm2[signal] += (miss_cm2 - self._scatter_cm2[signal]) * gain // 256
                square = miss_cm2 * UNIT // max(code_cm2 // 8 * self._shape[signal] // 8, 1)
            squares[is_phase] += min(square, 9 * UNIT)
            redundancy[is_phase] += screen.redundancy[row]
        for index, component in enumerate((self.code, self.phase)):
            component.learn(
                real(squares[index]) / UNIT, real(redundancy[index]) / UNIT, interval_ms
            )

    def learn_ionosphere(
        self,
        residuals: Residuals,
        solver: "FloatFilter",
        fixed: "list[list[int]]",
        restarted: bytearray,
    ) -> None:
        if residuals.bands < 2 or not residuals.differential:
            return
        real, flags = self._kernels.real, residuals.flags
        for slot in range(residuals.slots):
            if restarted[2 * slot] or restarted[2 * slot + 1]:
                self._in_window[slot] = 0
        self._window_ms += residuals.interval_ms
        if self._window_ms < _WINDOW_MS and residuals.interval_ms:
            return
        squares = redundancy = self._kernels.zero
        for slot in range(residuals.slots):
            first = 2 * slot
            had = self._in_window[slot]
            self._in_window[slot] = flags[first] & flags[first + 1] & PHASE
            if not self._in_window[slot]:
                continue
            apart_um = residuals.phase_um[first] - residuals.phase_um[first + 1]
            change = real(apart_um - self._window_um[slot])
            self._window_um[slot] = apart_um
            level = (
                real(self.ionosphere_um[slot])
                * (residuals.ionosphere_ppm[first + 1] - residuals.ionosphere_ppm[first])
                / 1_000_000
            )
            level *= level
            noise = self._kernels.zero
            for sigma_um in (
                self.phase_um[first],
                self.phase_um[first + 1],
                self.bias_um[first],
                self.bias_um[first + 1],
            ):
                noise += real(sigma_um) * sigma_um
            if had:
                drift = level * self._window_ms / (self._window_ms + _IONO_MEMORY_MS)
                share = drift / (drift + noise)
                squares += share * min(change * change / (drift + noise) / 2, 25)
                redundancy += share
            if sum(first in group or first + 1 in group for group in fixed) == 2:
                found = solver.trial[solver.ionosphere[slot]] * 1_000_000 / self.ionosphere_um[slot]
                squares += found * found / 4
                redundancy += level / (level + noise) / 5
        self.ionosphere.learn(squares, redundancy, self._window_ms)
        self._window_ms = 0
