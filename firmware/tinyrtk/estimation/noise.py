"""How far to trust each measurement, and how the atmosphere varies; learnt from residuals."""

from tinyrtk.compat import const
from tinyrtk.estimation.code_memory import CodeMemory
from tinyrtk.estimation.residuals import CODE, PHASE, Residuals, integers
from tinyrtk.estimation.screening import UNIT
from tinyrtk.estimation.variance import Component

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.float_filter import FloatFilter
    from tinyrtk.estimation.screening import Screen
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options

# Deviations are between receivers, for a strong signal at the zenith.
_CODE_MM = const(400)
PHASE_UM = const(2_500)
_MULTIPATH_UM = const(1_700)
_ANTENNA_UM = const(1_000)
_IONOSPHERE_UM_KM = const(1_500)
_STALE_UM_S = const(1_000)  # how fast an old base epoch loses its worth
# How long each error lasts.
_CODE_MEMORY_MS = const(150_000)
_MULTIPATH_MEMORY_MS = const(100_000)
IONOSPHERE_MEMORY_MS = const(1_800_000)
_LEARNING_MEMORY_MS = const(120_000)
# The strengths at which a signal's weakness counts as much as a high satellite's elevation.
_NOISE_DBHZ = const(42)
_MULTIPATH_DBHZ = const(51)
# With no base, the broadcast orbits, clocks and ionosphere are the errors.
_ALONE_PHASE_UM = const(5_000)
_ALONE_IONOSPHERE_UM = const(1_000_000)
_ALONE_TROPOSPHERE_UM = const(100_000)
_ALONE_WALK_UM = const(2_000)  # in one second
_ALONE_CODE_MEMORY_MS = const(300_000)
_ALONE_IONOSPHERE_MEMORY_MS = const(7_200_000)

_DRIFT_MS = const(4_900)  # slow states drift in steps of at least this, whatever the rate
_LONGEST_BASELINE_M = const(200_000)  # beyond it, the two skies have nothing more in common
_LARGEST_UM = const(1_000_000_000)
_ROUGH_PHASE_UM = const(2_200)  # noisier phase has more multipath too, by up to a half
_CLIPPED_MEAN = const(742)  # in thousandths: of a unit normal's square, cut off at 2


def _weakness(strength_dbhz: int, reference_dbhz: int) -> int:
    """A variance in 256ths: a half at the reference, doubling with every 3 dB lost."""
    thirds = reference_dbhz + 15 - strength_dbhz
    thirds = 0 if thirds < 0 else 45 if thirds > 45 else thirds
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
        self.drift_ms = 0  # the time over which the slow states drift at this epoch, or 0
        self.ambiguity_drift_um = 0
        self.code = Component(kernels, _CODE_MM, 3, (100, 30_000), _LEARNING_MEMORY_MS)
        self.phase = Component(kernels, PHASE_UM, 30, (1_500, 8_000), _LEARNING_MEMORY_MS)
        self.ionosphere = Component(
            kernels, _IONOSPHERE_UM_KM, 8, (300, 12_000), IONOSPHERE_MEMORY_MS
        )
        self._kernels = kernels
        # For code and phase in turn: the model's deviation, and what recent residuals showed.
        self._expected_um = integers(2 * signals)
        self._scatter_um = integers(2 * signals)
        self._code_memory = CodeMemory(signals, kernels)
        self._roughness = 64
        self._satellite = bytearray(slots)
        self.reset()

    def reset(self) -> None:
        self._undrifted_ms = 0
        self._code_memory.reset()
        self._satellite[:] = bytes(len(self._satellite))
        for component in (self.code, self.phase, self.ionosphere):
            component.reset()

    def _root(self, value: int) -> int:
        return int(self._kernels.sqrt(self._kernels.real(value)))

    def assess(self, residuals: Residuals, has_memory: bool) -> None:
        """Set this epoch's deviations. `has_memory`: the filter still holds earlier code."""
        self._assess_time(residuals)
        memory_ms = _CODE_MEMORY_MS if residuals.differential else _ALONE_CODE_MEMORY_MS
        inflation = self._code_memory.inflation(residuals.interval_ms, memory_ms, has_memory)
        self._roughness = max(64, min(96, 64 * self.phase.sigma // _ROUGH_PHASE_UM))
        for slot, satellite in enumerate(residuals.satellite):
            if satellite != self._satellite[slot]:
                self._satellite[slot] = satellite
                for row in range(2 * slot * residuals.bands, 2 * (slot + 1) * residuals.bands):
                    self._scatter_um[row] = 0
                    self._code_memory.restart(row >> 1)
            self._assess_ionosphere(residuals, slot)
            self._assess_signals(residuals, slot, inflation)

    def _assess_time(self, residuals: Residuals) -> None:
        self._undrifted_ms += residuals.interval_ms
        self.drift_ms = self._undrifted_ms if self._undrifted_ms >= _DRIFT_MS else 0
        self._undrifted_ms -= self.drift_ms
        self.ambiguity_drift_um = 0
        # Half a millimetre a kilometre, and less beyond 20 km: weather has a size.
        baseline_m = min(residuals.baseline_m, _LONGEST_BASELINE_M)
        self.troposphere_um = 500 + min(baseline_m // 2, 6_000 + baseline_m // 5)
        if not residuals.differential:
            self.troposphere_um = _ALONE_TROPOSPHERE_UM
            self.ambiguity_drift_um = _ALONE_WALK_UM * self._root(10 * self.drift_ms) // 100

    def _assess_ionosphere(self, residuals: Residuals, slot: int) -> None:
        zenith_um, memory_ms = _ALONE_IONOSPHERE_UM, _ALONE_IONOSPHERE_MEMORY_MS
        if residuals.differential:
            baseline_m = min(residuals.baseline_m, _LONGEST_BASELINE_M)
            zenith_um = 500 + self.ionosphere.sigma // 10 * baseline_m // 100
            memory_ms = IONOSPHERE_MEMORY_MS
        # A thin shell's obliquity, roughly, in sixteenths.
        slant = min(20_000 // (max(residuals.sine_elevation_ppm[slot], 0) // 1_000 + 250), 48)
        self.ionosphere_um[slot] = zenith_um * slant // 16
        self.ionosphere_memory_ms[slot] = memory_ms

    def _assess_signals(self, residuals: Residuals, slot: int, inflation: int) -> None:
        """Shapes are variances in 256ths, and their roots deviations in 16ths."""
        flags, first = residuals.flags, slot * residuals.bands
        last = first + residuals.bands - 1
        sine = max(residuals.sine_elevation_ppm[slot] // 1_000, 100)
        low = 128_000_000 // (sine * sine)
        is_alone = first == last or not flags[first] & flags[last] & PHASE
        stale_um = residuals.base_age_ms * _STALE_UM_S // 1_000
        for signal in range(first, last + 1):
            self.code_um[signal] = self.phase_um[signal] = 0
            if not flags[signal] & CODE:
                continue
            strength = residuals.strength_dbhz[signal]
            spread = self._root(low + (64 + _weakness(strength, _NOISE_DBHZ) if strength else 128))
            expected_um = self._expected_um[2 * signal] = self.code.sigma * spread // 16 * 1_000
            sigma_um = max(expected_um, self._scatter_um[2 * signal]) // 16
            self.code_um[signal] = min(sigma_um, _LARGEST_UM // inflation) * inflation
            if not flags[signal] & PHASE:
                continue
            expected_um = self.phase.sigma * spread // 16
            if stale_um or not residuals.differential:
                # With no base, a code that is far off points to a bad orbit, which drifts too.
                alone_um = (
                    _ALONE_PHASE_UM + max(0, 16 * sigma_um - 2 * self._expected_um[2 * signal]) // 8
                )
                extra = (stale_um or alone_um) // 160 * self._root(low + 128) // 10
                expected_um = self._root(min(extra, 20_000) ** 2 + (expected_um // 100) ** 2) * 100
            self._expected_um[2 * signal + 1] = expected_um
            self.phase_um[signal] = max(expected_um, self._scatter_um[2 * signal + 1])
            spread = self._root(low + (_weakness(strength, _MULTIPATH_DBHZ) if strength else low))
            spread = spread * self._roughness // 64
            self.bias_um[signal] = (_ANTENNA_UM if is_alone else _MULTIPATH_UM) * spread // 16
            if is_alone:
                self._add_multipath(slot, _MULTIPATH_UM * spread // 16)

    def _add_multipath(self, slot: int, multipath_um: int) -> None:
        """On one band, the ionosphere's state can follow the phase's slow multipath as well."""
        real = self._kernels.real
        slow, quick = real(self.ionosphere_um[slot]), real(multipath_um)
        slow, quick = slow * slow, quick * quick
        rate = slow / self.ionosphere_memory_ms[slot] + quick / _MULTIPATH_MEMORY_MS
        self.ionosphere_um[slot] = int(self._kernels.sqrt(slow + quick))
        self.ionosphere_memory_ms[slot] = int((slow + quick) / rate)

    def distrust(self, signal: int, residual: int, redundancy: int) -> None:
        """Widen an outlying code until its error is one deviation."""
        factor = abs(residual) // max(redundancy, UNIT // 8) + 1
        self.code_um[signal] = min(self.code_um[signal], _LARGEST_UM // factor) * factor

    def learn(self, residuals: Residuals, solver: "FloatFilter", screen: "Screen") -> None:
        """Update the variance components and each signal's scatter from an accepted epoch."""
        squares, redundancy = [0, 0], [0, 0]
        release = max(32, 256 * residuals.interval_ms // (residuals.interval_ms + 10_000))
        for row in range(solver.runs[-1] if solver.runs else 0):
            which, part = solver.rows[row], screen.redundancy[row]
            is_phase = which & 1
            if part < UNIT // 16:
                continue
            sigma_um = (self.phase_um if is_phase else self.code_um)[which >> 1]
            size = abs(screen.residual[row])
            miss_um = min(sigma_um // UNIT + 1, _LARGEST_UM // 2 // (size + 1)) * size
            # Quick to rise and slow to fall, scaled so that it meets the model on normal errors.
            change_um = miss_um - miss_um // 8 - self._scatter_um[which]
            self._scatter_um[which] += (
                change_um // 256 * (max(release, 96) if change_um > 0 else release)
            )
            # Clipped, so that a third of the signals may be far off and not be learnt.
            size = min(miss_um // (self._expected_um[which] // 64 + 1), 256)
            squares[is_phase] += min(size * size // 16, 2 * part)
            redundancy[is_phase] += part
            if not is_phase:
                self._code_memory.note(which >> 1, size if screen.residual[row] > 0 else -size)
        real = self._kernels.real
        for index, component in enumerate((self.code, self.phase)):
            unclipped = real(squares[index]) * 1_000 / (_CLIPPED_MEAN * UNIT)
            component.learn(unclipped, real(redundancy[index]) / UNIT, residuals.interval_ms)
