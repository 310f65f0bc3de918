"""The error of each measurement: the one source of weights, acceptance and reported accuracy.

    code  = white noise + lasting multipath
    phase = white noise + lasting multipath + the satellite's slant delay + the atmosphere

Every lasting part is a Gauss-Markov process. The sizes are learnt from the residuals.
"""

from tinyrtk.compat import const
from tinyrtk.estimation.atmosphere import Atmosphere, levelling_off
from tinyrtk.estimation.code_memory import CodeMemory
from tinyrtk.estimation.fit import TELLING, UNIT
from tinyrtk.estimation.residuals import CHANNELLED, CODE, PHASE, Residuals, integers
from tinyrtk.estimation.tuning import (
    ALONE_PHASE_UM,
    ALONE_SLOWNESS,
    ALONE_WALK_UM,
    CODE_DOUBLING_DB,
    CODE_MEMORY_MS,
    CODE_MM,
    CODE_RANGE_MM,
    MULTIPATH_MEMORY_MS,
    MULTIPATH_RANGE_UM,
    MULTIPATH_UM,
    NOISE_MEMORY_MS,
    PHASE_DOUBLING_DB,
    PHASE_RANGE_UM,
    PHASE_UM,
    PROCESS_STEP_MS,
    REFERENCE_DBHZ,
    SLANT_MEMORY_MS,
    SLANT_REACH_M,
    SLANT_UM_KM,
    STALE_UM_S,
)
from tinyrtk.estimation.variance import Component, renewal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from tinyrtk.estimation.fit import Fit
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options

_CHANNEL_BIAS_MM = const(3_000)  # of GLONASS code between unlike receivers; it never averages out
_LARGEST_UM = const(1_000_000_000)
_LARGEST_PHASE_UM = const(2_000_000)
# A unit normal's mean square in thousandths, when the square is cut off at 2 and at 4.
_CLIPPED_AT_2 = const(742)
_CLIPPED_AT_4 = const(921)


def _weakness(strength_dbhz: int, doubling_db: int) -> int:
    """A variance in 256ths, which is a half at the reference strength."""
    if not strength_dbhz:
        return 64
    lost_db = REFERENCE_DBHZ - strength_dbhz
    sixteenths = 16 * (-15 if lost_db < -15 else 30 if lost_db > 30 else lost_db) // doubling_db
    return (16 + (sixteenths & 15)) << (sixteenths >> 4) + 8 >> 5


class ErrorModel:
    """The public arrays are deviations. For code and phase, 0 leaves a row out."""

    def __init__(self, options: "Options", kernels: "Kernels") -> None:
        slots, signals = options.satellites, options.satellites * options.bands
        self.code_um = integers(signals)  # raised by as much as it repeats earlier code
        self.phase_um = integers(signals)  # the white part
        self.multipath_um = integers(signals)
        self.slant_um = integers(slots)  # the same on both bands; 0 where it is negligible
        self.atmosphere = Atmosphere(slots, kernels, options.method == "rtk")
        self.step_ms = 0  # the time for which process noise is due at this epoch, or 0
        self.walk_um = integers(signals)  # the process noise of multipath, and of slant delays
        self.slant_step_um = integers(slots)
        self.code = Component(kernels, CODE_MM, 3, CODE_RANGE_MM, NOISE_MEMORY_MS)
        self.phase = Component(kernels, PHASE_UM, 30, PHASE_RANGE_UM, NOISE_MEMORY_MS)
        self.multipath = Component(
            kernels, MULTIPATH_UM, 10, MULTIPATH_RANGE_UM, MULTIPATH_MEMORY_MS
        )
        self._kernels = kernels
        # For code and phase in turn: the model's deviation, and what recent residuals showed.
        self._expected_um = integers(2 * signals)
        self._scatter_um = integers(2 * signals)
        # The same for multipath, from the residuals of fixed solutions.
        self._expected_multipath_um = integers(signals)
        self._seen_multipath_um = integers(signals)
        self._seen_slant_um = integers(slots)
        self._code_memory = CodeMemory(signals, kernels)
        self._satellite = bytearray(slots)
        self._flags = bytearray()  # of the last assessed epoch
        self.reset()

    def reset(self) -> None:
        self._unstepped_ms = 0
        self._code_memory.reset()
        self._satellite[:] = bytes(len(self._satellite))
        for part in (self.code, self.phase, self.multipath, self.atmosphere):
            part.reset()

    def _root(self, value: int) -> int:
        return int(self._kernels.sqrt(self._kernels.real(value)))

    def assess(self, residuals: Residuals, has_memory: bool) -> None:
        """Set this epoch's deviations. `has_memory`: the filter still holds earlier code."""
        self._flags = residuals.flags
        self._unstepped_ms += residuals.interval_ms
        self.step_ms = self._unstepped_ms if self._unstepped_ms >= PROCESS_STEP_MS else 0
        self._unstepped_ms -= self.step_ms
        memory_ms = CODE_MEMORY_MS * (1 if residuals.differential else ALONE_SLOWNESS)
        inflation = self._code_memory.inflation(residuals.interval_ms, memory_ms, has_memory)
        slant_um = levelling_off(SLANT_UM_KM, min(residuals.baseline_m, 1 << 20), SLANT_REACH_M)
        slant_um = slant_um if slant_um * 6 > MULTIPATH_UM else 0
        self.multipath.expect(MULTIPATH_UM * min(self.code.sigma, CODE_MM) // CODE_MM)
        # Where the phase is noisy, the surroundings reflect too.
        multipath_um = max(self.multipath.sigma, self.phase.sigma * 6 // 5)
        is_new_sky = residuals.satellite != self._satellite
        for slot, satellite in enumerate(residuals.satellite):
            if satellite != self._satellite[slot]:
                self._forget(slot, residuals.bands)
                self._satellite[slot] = satellite
            mapped_um = slant_um * (residuals.wet_mapping_ppm[slot] // 1_000) // 1_000
            self.slant_um[slot] = mapped_um and max(mapped_um, self._seen_slant_um[slot])
            self._assess_signals(residuals, slot, inflation, multipath_um)
        if self.step_ms or is_new_sky:
            self.atmosphere.assess(residuals, self.step_ms)
        if self.step_ms:
            self._assess_step(residuals)

    def _forget(self, slot: int, bands: int) -> None:
        self.atmosphere.changed_um[slot] = self._seen_slant_um[slot] = 0
        for signal in range(slot * bands, (slot + 1) * bands):
            self._scatter_um[2 * signal] = self._scatter_um[2 * signal + 1] = 0
            self._seen_multipath_um[signal] = 0
            self._code_memory.restart(signal)

    def _assess_signals(
        self, residuals: Residuals, slot: int, inflation: int, multipath_um: int
    ) -> None:
        """Shapes are variances in 256ths, and their roots deviations in 16ths."""
        flags, scatter_um = residuals.flags, self._scatter_um
        sine = residuals.sine_elevation_ppm[slot] // 1_000
        low = 26 + 166_000_000 // (sine * sine if sine > 100 else 10_000)  # 0.1 + 0.65 / sine^2
        stale_um = residuals.age_ms[slot] * STALE_UM_S // 1_000 if residuals.differential else 0
        for signal in range(slot * residuals.bands, (slot + 1) * residuals.bands):
            self.code_um[signal] = self.phase_um[signal] = 0
            if not flags[signal] & CODE:
                continue
            strength = residuals.strength_dbhz[signal]
            shape = self._root(low + _weakness(strength, CODE_DOUBLING_DB))
            code_um = self.code.sigma * shape // 16
            if flags[signal] & CHANNELLED:
                code_um = 2 * code_um + _CHANNEL_BIAS_MM  # it has half the chip rate, too
            code_um = code_um * 1_000 if code_um < _LARGEST_UM // 1_000 else _LARGEST_UM
            self._expected_um[2 * signal] = code_um
            excess_um = scatter_um[2 * signal] - code_um
            sigma_um = (code_um + excess_um if excess_um > 0 else code_um) // 16
            fits = sigma_um < _LARGEST_UM // inflation
            self.code_um[signal] = sigma_um * inflation if fits else _LARGEST_UM
            if not flags[signal] & PHASE:
                continue
            shape = self._root(low + _weakness(strength, PHASE_DOUBLING_DB))
            phase_um = self.phase.sigma * shape // 16
            if stale_um or not residuals.differential:
                # With no base, a code that is far off points to a bad orbit, which drifts too.
                extra = stale_um or ALONE_PHASE_UM + max(0, excess_um - code_um) // 8
                extra = min(extra // 160 * self._root(low + 102) // 10, _LARGEST_PHASE_UM // 100)
                phase_um = self._root(extra * extra + (phase_um // 100) ** 2) * 100
            self._expected_um[2 * signal + 1] = phase_um
            self._expected_multipath_um[signal] = lasting_um = multipath_um * shape // 16
            if scatter_um[2 * signal + 1] > phase_um:
                rough_um = min(scatter_um[2 * signal + 1], _LARGEST_PHASE_UM)
                lasting_um, phase_um = lasting_um * (16 * rough_um // phase_um) // 16, rough_um
            seen_um = self._seen_multipath_um[signal]
            self.phase_um[signal] = phase_um
            self.multipath_um[signal] = seen_um if seen_um > lasting_um else lasting_um

    def _assess_step(self, residuals: Residuals) -> None:
        kernels = self._kernels
        share = renewal(kernels, self.step_ms, SLANT_MEMORY_MS)
        for slot, slant_um in enumerate(self.slant_um):
            self.slant_step_um[slot] = slant_um and 1 + int(share * slant_um)
        share = renewal(kernels, self.step_ms, MULTIPATH_MEMORY_MS)
        alone_um = ALONE_WALK_UM * self._root(10 * self.step_ms) // 100
        for signal, multipath_um in enumerate(self.multipath_um):
            walk_um = 1 + int(share * multipath_um)
            self.walk_um[signal] = walk_um if residuals.differential else alone_um

    def distrust(self, label: int, factor: int) -> None:
        """Widen one row of this epoch by a factor in parts of `UNIT`."""
        sigmas_um = self.phase_um if label & 1 else self.code_um
        sigmas_um[label >> 1] = min(sigmas_um[label >> 1] * factor // UNIT, _LARGEST_UM)

    def learn(self, fit: "Fit", interval_ms: int) -> None:
        """Update the white noise and each signal's scatter from the float filter's residuals."""
        squares, redundancy = [0, 0], [0, 0]
        release = max(32, 256 * interval_ms // (interval_ms + NOISE_MEMORY_MS // 2))
        for row in fit.rows():
            label, part = fit.labels[row], fit.redundancy[row]
            is_phase = label & 1
            if part < TELLING:
                continue
            sigma_um = (self.phase_um if is_phase else self.code_um)[label >> 1]
            size = abs(fit.residual[row])
            miss_um = min(sigma_um // UNIT + 1, _LARGEST_UM // 2 // (size + 1)) * size
            # Quick to rise and slow to fall, scaled so that it meets the model on normal errors.
            change_um = miss_um - miss_um // 8 - self._scatter_um[label]
            gain = 96 if change_um > 0 and release < 96 else release
            self._scatter_um[label] += change_um // 256 * gain
            if not is_phase and self._flags[label >> 1] & CHANNELLED:
                continue  # its wide deviation would make the other codes look better than they are
            # Clipped, so that a third of the signals may be far off and not be learnt.
            size = min(miss_um // (self._expected_um[label] // 64 + 1), 256)
            squares[is_phase] += min(size * size // 16, 2 * part)
            redundancy[is_phase] += part
            if not is_phase:
                self._code_memory.note(label >> 1, size if fit.residual[row] > 0 else -size)
        real = self._kernels.real
        for index, component in enumerate((self.code, self.phase)):
            unclipped = real(squares[index]) * 1_000 / (_CLIPPED_AT_2 * UNIT)
            component.learn(unclipped, real(redundancy[index]) / UNIT, interval_ms)

    def learn_lasting(self, fit: "Fit", residuals: Residuals) -> None:
        """From how far the held signals miss their integers. The labels of `fit` are signals."""
        real, step_ms, bands = self._kernels.real, self.step_ms, residuals.bands
        squares = redundancy = self._kernels.zero
        for row in fit.rows():
            signal, part = fit.labels[row], fit.redundancy[row]
            if part < TELLING:
                continue
            test = real(fit.residual[row]) * fit.residual[row] / (part * UNIT)
            sigma_um = self.multipath_um[signal]
            # Multipath's share of the row's variance; the rest is a slant delay's.
            share = fit.weights[row] * sigma_um / residuals.wavelength_um[signal]
            share *= share
            if share * 2 < 1:
                slot = signal // bands
                self._note(self._seen_slant_um, slot, self.slant_um[slot], test)
                continue
            self._note(self._seen_multipath_um, signal, sigma_um, test)
            excess = real(sigma_um) / self._expected_multipath_um[signal]
            squares += min(test * excess * excess, 4) * share * part
            redundancy += share * part
        news = real(min(step_ms, MULTIPATH_MEMORY_MS // 10)) / (MULTIPATH_MEMORY_MS // 10) / UNIT
        self.multipath.learn(squares * news * 1_000 / _CLIPPED_AT_4, redundancy * news, step_ms)

    def _note(self, seen_um: "array[int]", index: int, sigma_um: int, test: float) -> None:
        """A fading root mean square, a little low so that normal errors leave the model alone."""
        real = self._kernels.real
        seen, shown = real(seen_um[index]), real(sigma_um)
        seen *= seen
        change = (shown * shown * test * 3 / 4 - seen) * self.step_ms
        seen_um[index] = int(self._kernels.sqrt(seen + change / (self.step_ms + CODE_MEMORY_MS)))

    def forget_lasting(self, signal: int, slot: int) -> None:
        """What a signal showed while it was held fades once it no longer is."""
        lost = 256 * self.step_ms // (self.step_ms + 2 * CODE_MEMORY_MS)
        self._seen_multipath_um[signal] -= self._seen_multipath_um[signal] * lost >> 8
        self._seen_slant_um[slot] -= self._seen_slant_um[slot] * lost >> 9
