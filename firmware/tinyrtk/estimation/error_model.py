"""The error of each measurement: the one source of weights, acceptance and reported accuracy.

    code  = white noise + lasting multipath
    phase = white noise + lasting multipath + the satellite's slant delay + the atmosphere

Every lasting part is a Gauss-Markov process. The sizes are learnt from the residuals.
"""

from tinyrtk.compat import const, machine_words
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

    from tinyrtk.compat import Words
    from tinyrtk.estimation.fit import Fit
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options

_CHANNEL_BIAS_MM = const(3_000)  # of GLONASS code between unlike receivers; it never averages out
_LARGEST_UM = const(1_000_000_000)
_LARGEST_PHASE_UM = const(2_000_000)
# A unit normal's mean square in thousandths, when the square is cut off at 2 and at 4.
_CLIPPED_AT_2 = const(742)
_CLIPPED_AT_4 = const(921)
_USUAL_ROOT = const(24)


@machine_words
def _root(value: int) -> int:
    """Rounded down. Newton's method, from a guess that suits a strong signal."""
    root, last = (_USUAL_ROOT + value // _USUAL_ROOT) >> 1, _LARGEST_UM
    while 0 < root < last:
        root, last = (root + value // root) >> 1, root
    return last if root else 0


@machine_words
def _shape(low: int, strength_dbhz: int, doubling_db: int) -> int:
    """A deviation in 16ths. Weakness adds half a unit of variance at the reference strength."""
    if not strength_dbhz:
        return _root(low + 64)
    lost_db = REFERENCE_DBHZ - strength_dbhz
    sixteenths = 16 * (-15 if lost_db < -15 else 30 if lost_db > 30 else lost_db) // doubling_db
    return _root(low + ((16 + (sixteenths & 15)) << (sixteenths >> 4) + 8 >> 5))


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
        for slot, satellite in enumerate(residuals.satellite) if is_new_sky else ():
            if satellite != self._satellite[slot]:
                self._forget(slot, residuals.bands)
                self._satellite[slot] = satellite
        for slot in range(residuals.slots if slant_um or any(self.slant_um) else 0):
            mapped_um = slant_um * (residuals.wet_mapping_ppm[slot] // 1_000) // 1_000
            self.slant_um[slot] = mapped_um and max(mapped_um, self._seen_slant_um[slot])
        self._assess_signals(residuals, inflation, multipath_um)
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

    @machine_words
    def _assess_signals(self, residuals: Residuals, inflation: int, multipath_um: int) -> None:
        """`low` is the variance that a satellite's elevation gives it, in 256ths."""
        flags: bytearray = residuals.flags
        strength_dbhz: bytearray = residuals.strength_dbhz
        sine_ppm: Words = residuals.sine_elevation_ppm
        age_ms: Words = residuals.age_ms
        scatter_um: Words = self._scatter_um
        expected_um: Words = self._expected_um
        codes_um: Words = self.code_um
        phases_um: Words = self.phase_um
        lastings_um: Words = self.multipath_um
        expected_lasting_um: Words = self._expected_multipath_um
        seen_um: Words = self._seen_multipath_um
        bands: int = residuals.bands
        has_base: bool = residuals.differential
        code_mm: int = self.code.sigma
        white_um: int = self.phase.sigma
        for signal in range(len(self.code_um)):
            codes_um[signal] = phases_um[signal] = 0
            if not flags[signal] & CODE:
                continue
            slot, label = signal // bands, 2 * signal
            sine = max(sine_ppm[slot] // 1_000, 100)
            low = 26 + 166_000_000 // (sine * sine)  # 0.1 + 0.65 / sine^2
            code_um = code_mm * _shape(low, strength_dbhz[signal], CODE_DOUBLING_DB) >> 4
            if flags[signal] & CHANNELLED:
                code_um = 2 * code_um + _CHANNEL_BIAS_MM  # it has half the chip rate, too
            expected_um[label] = code_um = min(code_um, _LARGEST_UM // 1_000) * 1_000
            sigma_um = max(code_um, scatter_um[label]) >> 4
            fits = sigma_um < _LARGEST_UM // inflation
            codes_um[signal] = sigma_um * inflation if fits else _LARGEST_UM
            if not flags[signal] & PHASE:
                continue
            shape: int = _shape(low, strength_dbhz[signal], PHASE_DOUBLING_DB)
            phase_um, extra_um = white_um * shape >> 4, age_ms[slot] * STALE_UM_S // 1_000
            if not has_base:  # a code that is far off points to a bad orbit, which drifts too
                extra_um = ALONE_PHASE_UM + (max(scatter_um[label] - code_um - code_um, 0) >> 3)
            if extra_um:
                extra = min(extra_um // 160 * _root(low + 102) // 10, _LARGEST_PHASE_UM // 100)
                phase_um //= 100
                phase_um = _root(extra * extra + phase_um * phase_um) * 100
            expected_um[label + 1] = phase_um
            expected_lasting_um[signal] = lasting_um = multipath_um * shape >> 4
            if scatter_um[label + 1] > phase_um:
                rough_um = min(scatter_um[label + 1], _LARGEST_PHASE_UM)
                lasting_um, phase_um = lasting_um * (16 * rough_um // phase_um) >> 4, rough_um
            phases_um[signal], lastings_um[signal] = phase_um, max(seen_um[signal], lasting_um)

    def _assess_step(self, residuals: Residuals) -> None:
        kernels = self._kernels
        share = renewal(kernels, self.step_ms, SLANT_MEMORY_MS)
        for slot, slant_um in enumerate(self.slant_um):
            self.slant_step_um[slot] = slant_um and 1 + int(share * slant_um)
        share = renewal(kernels, self.step_ms, MULTIPATH_MEMORY_MS)
        alone_um = ALONE_WALK_UM * _root(10 * self.step_ms) // 100
        for signal, multipath_um in enumerate(self.multipath_um):
            walk_um = 1 + int(share * multipath_um)
            self.walk_um[signal] = walk_um if residuals.differential else alone_um

    def distrust(self, label: int, factor: int) -> None:
        """Widen one row of this epoch by a factor in parts of `UNIT`."""
        sigmas_um = self.phase_um if label & 1 else self.code_um
        sigmas_um[label >> 1] = min(sigmas_um[label >> 1] * factor // UNIT, _LARGEST_UM)

    def learn(self, fit: "Fit", interval_ms: int) -> None:
        """Update the white noise and each signal's scatter from the float filter's residuals."""
        real, sums = self._kernels.real, integers(4)
        release = max(32, 256 * interval_ms // (interval_ms + NOISE_MEMORY_MS // 2))
        self._sum_residuals(fit, fit.runs[-1] if fit.runs else 0, release, sums)
        for index, component in enumerate((self.code, self.phase)):
            unclipped = real(sums[index]) * 1_000 / (_CLIPPED_AT_2 * UNIT)
            component.learn(unclipped, real(sums[2 + index]) / UNIT, interval_ms)

    @machine_words
    def _sum_residuals(self, fit: "Fit", rows: int, release: int, sums: "Words") -> None:
        """`sums` takes the squares of code and of phase, and then their redundancies."""
        labels: bytearray = fit.labels
        redundancy: Words = fit.redundancy
        residual: Words = fit.residual
        codes_um: Words = self.code_um
        phases_um: Words = self.phase_um
        scatter_um: Words = self._scatter_um
        expected_um: Words = self._expected_um
        flags: bytearray = self._flags
        memory = self._code_memory
        attack = max(release, 96)
        for row in range(rows):
            label, part, size = labels[row], redundancy[row], abs(residual[row])
            if part < TELLING:
                continue
            signal, is_phase = label >> 1, label & 1
            sigma_um = phases_um[signal] if is_phase else codes_um[signal]
            miss_um = min(sigma_um // UNIT + 1, _LARGEST_UM // 2 // (size + 1)) * size
            # Quick to rise and slow to fall, scaled so that it meets the model on normal errors.
            change_um = miss_um - (miss_um >> 3) - scatter_um[label]
            scatter_um[label] += (change_um >> 8) * (attack if change_um > 0 else release)
            if not is_phase and flags[signal] & CHANNELLED:
                continue  # its wide deviation would make the other codes look better than they are
            # Clipped, so that a third of the signals may be far off and not be learnt.
            size = miss_um // ((expected_um[label] >> 6) + 1)
            if size > 256:
                size = 256
            square = size * size >> 4
            sums[is_phase] += square if square < 2 * part else 2 * part
            sums[2 + is_phase] += part
            if not is_phase:
                memory.note(signal, size if residual[row] > 0 else -size)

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
