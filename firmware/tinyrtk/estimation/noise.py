"""How far to trust each measurement, and how the atmosphere varies; learnt from residuals."""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import CODE, PHASE, Residuals, integers
from tinyrtk.estimation.screening import UNIT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.screening import Screen
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options

_CODE_CM = 35
_PHASE_UM = 3000
_PHASE_LOW_UM = 2000
_CODE_MEMORY_MS = 40_000
_IONO_PPM10 = 15
_IONO_FLOOR_UM = 2000
_IONO_MEMORY_MS = 600_000
_AGE_UM_S = 1000
_AMB_DRIFT = 0
_WEAK_DBHZ = 38
_TROPO = 5
_LEARN_MS = 120_000
_BIAS_UM = 4000
_WALK_MS = 5000

_EVEN = const(64)  # the shape of a strong signal at the zenith
_DRIFT_STEP_MS = const(900)
_MOST_VARIANCE = const(1 << 28)


class Component:
    """A variance factor: squared residuals over redundancy, both fading, within bounds."""

    def __init__(self, kernels: "Kernels", sigma: int, low: int, high: int, weight: int) -> None:
        self._kernels = kernels
        self._prior = (sigma, weight)
        self._bounds = (low, high)
        self.reset()

    def reset(self) -> None:
        self.sigma = self._prior[0]
        self._squares = self._redundancy = self._kernels.zero

    def learn(self, squares: float, redundancy: float, interval_ms: int, memory_ms: int) -> None:
        """`squares` is in units of the present variance."""
        kernels, (sigma, weight) = self._kernels, self._prior
        keep = kernels.real(memory_ms) / (memory_ms + interval_ms)
        self._squares = self._squares * keep + squares * self.sigma * self.sigma
        self._redundancy = self._redundancy * keep + redundancy
        prior = kernels.real(sigma) * sigma * weight
        estimate = int(kernels.sqrt((self._squares + prior) / (self._redundancy + weight)))
        self.sigma = max(self._bounds[0], min(self._bounds[1], estimate))


class NoiseModel:
    """The filter reads the public attributes. Deviations are integers; 0 leaves a row out."""

    acceleration_m2_s3 = 4  # of the constant-velocity model: a car's

    def __init__(self, options: "Options", kernels: "Kernels") -> None:
        signals = options.satellites * options.bands
        self.code_um = integers(signals)
        self.phase_um = integers(signals)
        self.bias_um = integers(signals)  # the part of the phase's error that does not average
        self.ionosphere_um = integers(options.satellites)
        self.ionosphere_memory_ms = _IONO_MEMORY_MS
        self.troposphere_um = 1
        self.troposphere_memory_ms = 3_600_000
        self.ambiguity_drift_um = 0  # over `drift_ms`
        self.drift_ms = 0  # the time over which the slow states drift at this epoch, or 0
        self._kernels = kernels
        self._shape = integers(signals)  # variance against a strong signal at the zenith
        self._scatter_cm2 = integers(signals)  # running mean square of each code's residual
        self._slant = integers(options.satellites)
        self._satellite = bytearray(options.satellites)
        self.code = Component(kernels, _CODE_CM, 10, 3_000, 8)
        self.phase = Component(kernels, _PHASE_UM, _PHASE_LOW_UM, 8_000, 30)
        self.ionosphere = Component(kernels, _IONO_PPM10 * 100, 300, 10_000, 8)  # um/km
        self.reset()

    def reset(self) -> None:
        self._pending_ms = self._unwalked_ms = 0
        self._inflation = 16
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
        self._inflation = self._root(256 + 256 * memory_ms // interval_ms) if has_memory else 16
        aged = residuals.base_age_ms * _AGE_UM_S // 100_000 if differential else 50
        code_cm2 = self.code.sigma * self.code.sigma
        phase_variance = (self.phase.sigma // 10) ** 2 // 100  # in (0.1 mm)^2
        for signal, flags in enumerate(residuals.flags):
            self.code_um[signal] = self.phase_um[signal] = 0
            if not flags & CODE:
                continue
            sine = max(residuals.sine_elevation_ppm[signal // residuals.bands] // 1_000, 50)
            low = _EVEN // 2 + _EVEN // 2 * 1_000_000 // (sine * sine)
            weak = 0
            if residuals.strength_dbhz[signal]:
                # Thermal noise doubles with every 3 dB lost.
                thirds = max(0, min(45, _WEAK_DBHZ + 18 - residuals.strength_dbhz[signal]))
                weak = ((4 + thirds % 3) << thirds // 3) // 4
            self._shape[signal] = shape = min(low + weak, 1 << 13)
            variance_cm2 = max(code_cm2 // 8 * shape // (_EVEN // 8), self._scatter_cm2[signal])
            self.code_um[signal] = min(
                self._root(variance_cm2) * self._inflation // 16 * 10_000, 1_000_000_000
            )
            if flags & PHASE:
                shape = min(low + weak // 2, 1 << 12)
                stale = aged * aged * low // _EVEN
                self.phase_um[signal] = self._root(phase_variance * shape // _EVEN + stale) * 100
                self.bias_um[signal] = _BIAS_UM * self._root(shape * 4) // 16

    def _assess_atmosphere(self, residuals: Residuals) -> None:
        self._pending_ms += residuals.interval_ms
        self.drift_ms = self._pending_ms if self._pending_ms >= _DRIFT_STEP_MS else 0
        self._pending_ms -= self.drift_ms
        baseline_m = min(residuals.baseline_m, 300_000)
        if residuals.differential:
            self._zenith_um = self.ionosphere.sigma // 10 * baseline_m // 100
            self.troposphere_um = 500 + baseline_m * _TROPO // 10
            self.ionosphere_memory_ms = _IONO_MEMORY_MS
            drift_um = _AMB_DRIFT
        else:
            self._zenith_um = 1_000_000
            self.troposphere_um = 100_000
            self.ionosphere_memory_ms = 7_200_000
            drift_um = 2_000
        self._unwalked_ms += self.drift_ms
        self.ambiguity_drift_um = 0
        if self._unwalked_ms >= _WALK_MS:
            self.ambiguity_drift_um = drift_um * self._root(self._unwalked_ms * 10) // 100
            self._unwalked_ms = 0
        for slot, satellite in enumerate(residuals.satellite):
            if satellite != self._satellite[slot]:
                self._satellite[slot] = satellite
                for signal in range(slot * residuals.bands, (slot + 1) * residuals.bands):
                    self._scatter_cm2[signal] = 0
            # A thin shell's obliquity in sixteenths, to a tenth.
            sine = max(residuals.sine_elevation_ppm[slot], 0) // 1_000
            self._slant[slot] = slant = 12 + 10_000 // (sine + 250) - 4
            self.ionosphere_um[slot] = (self._zenith_um + _IONO_FLOOR_UM) * slant // 16

    def geometry_free_step_um(self, slot: int, interval_ms: int) -> int:
        """How far noise and the ionosphere may move a satellite's two bands apart."""
        ionosphere_um = self.ionosphere_um[slot] // 64 * min(interval_ms // 1_000 + 1, 64)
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
                real(squares[index]) / UNIT, real(redundancy[index]) / UNIT, interval_ms, _LEARN_MS
            )
