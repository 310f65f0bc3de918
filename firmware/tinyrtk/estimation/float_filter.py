"""The recursive float solution: position, atmosphere and ambiguities."""

from tinyrtk.compat import const, machine_words
from tinyrtk.estimation.fit import Fit
from tinyrtk.estimation.residuals import (
    CHANNELLED,
    CODE,
    NEW_ARC,
    PHASE,
    UNCALIBRATED,
    Residuals,
    integers,
)
from tinyrtk.estimation.square_root import SquareRootFilter
from tinyrtk.estimation.tuning import ACCELERATION_M2_S3, SETTLING_EPOCHS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.compat import Words
    from tinyrtk.estimation.error_model import ErrorModel
    from tinyrtk.estimation.observers import Observers
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options

# Deviations of new unknowns: wide enough to say nothing.
POSITION_PRIOR_M = const(4096)
VELOCITY_PRIOR_M_S = const(128)
AMBIGUITY_PRIOR_CYCLES = const(16384)
# Only differences of ambiguities are observable, so one in each group may start anywhere.
DATUM_CYCLES = const(1)
# Where wavelengths differ, that one is no longer free: it tilts the others by their channel.
CHANNELLED_DATUM_CYCLES = const(16)  # the error of the code that an arc starts from
UNCALIBRATED_DATUM_CYCLES = const(384)  # 2.5 cm for each channel, as between unlike receivers
_MOST_KEPT = const(3)  # measurements in a row that may keep the last redundancies
_MILLION = const(1_000_000)


class FloatFilter:
    """The unknowns, in order: position about the anchor (m), velocity (m/s) if modelled, zenith
    troposphere (m), each satellite's slant ionosphere (m), and the ambiguities (cycles).

    Code and phase enter as single differences. Each group of them has a clock of its own,
    eliminated on the way in, which equals double differencing with the full covariance.
    Each signal has an ambiguity of its own, so there is no reference satellite to lose.

    The filter knows how lasting errors change, but not how large they are: an ambiguity takes
    up its signal's multipath and so walks at random, and the atmosphere may be very large.
    """

    def __init__(self, options: "Options", kernels: "Kernels", observers: "Observers") -> None:
        self.is_static = options.mode == "static"
        self.has_velocity = not self.is_static and options.dynamics == "velocity"
        self.troposphere = 6 if self.has_velocity else 3  # its column
        signals = options.satellites * options.bands
        capacity = self.troposphere + 1 + options.satellites + signals
        self.kernels = kernels
        self.core = SquareRootFilter(kernels, capacity, 2 * signals)
        self.ionosphere = bytearray(options.satellites)  # each slot's column, or 0
        self.ambiguity = bytearray(signals)  # each signal's column, or 0
        self.groups: list[list[int]] = []  # this epoch's signals
        self.first_ambiguity = 0
        self.fit = Fit(kernels, 2 * signals)  # a row's label is 2 * signal, + 1 for phase
        self._measured = kernels.vector(capacity)  # the state after `measure`
        self._unsteady = 0  # measurements that need new redundancies; below 0, that have had none
        self._observers = observers
        # What the unknowns were last arranged for.
        self._satellite = bytearray(options.satellites)
        self._flags = bytearray(signals)
        self._group = integers(signals)

    def reset(self) -> None:
        self.core.size = 0
        self.ionosphere[:] = bytes(len(self.ionosphere))
        self.ambiguity[:] = bytes(len(self.ambiguity))
        self._observers.tell("reset")

    def predict(self, residuals: Residuals, moved_um: "list[int]", errors: "ErrorModel") -> None:
        """Step to the next epoch, whose anchor lies `moved_um` from the last."""
        core, real = self.core, self.kernels.real
        if self.is_static or self.has_velocity:
            for axis in range(3):
                millimetres, rest_um = divmod(moved_um[axis], 1_000)
                core.state[axis] -= real(millimetres) / 1_000 + real(rest_um) / _MILLION
        else:
            core.forget(3, real(1) / POSITION_PRIOR_M)
        lifted = core.size if errors.step_ms else self.troposphere if self.has_velocity else 0
        if lifted:
            core.lift(lifted)
            if self.has_velocity:
                self._coast(real(max(residuals.interval_ms, 1)) / 1_000, ACCELERATION_M2_S3)
            if errors.step_ms:
                self._add_process_noise(residuals, errors)
                self._unsettle(2)  # this one differs from the last, and the next from this
            core.settle(lifted)
        self._observers.tell("predict", moved_um)

    def _unsettle(self, measurements: int) -> None:
        self._unsteady = max(self._unsteady, measurements)

    def _coast(self, seconds: float, density: int) -> None:
        """White acceleration is exactly a kick at half time, and then a nudge of the position."""
        core, kernels, half = self.core, self.kernels, seconds / 2
        one, kick = kernels.real(1), kernels.sqrt(seconds * density)
        nudge = kernels.sqrt(seconds * density / 12) * seconds
        for axis in range(3):
            kernels.add_column(core.block, 6, axis + 3, axis, -half)
            core.drift(6, axis + 3, one, kick)
            kernels.add_column(core.block, 6, axis + 3, axis, -half)
            core.drift(6, axis, one, nudge)
            core.state[axis] += core.state[axis + 3] * seconds

    def _add_process_noise(self, residuals: Residuals, errors: "ErrorModel") -> None:
        core, real, air = self.core, self.kernels.real, errors.atmosphere
        self._gauss_markov(self.troposphere, air.zenith_step_um, air.widest_um[-1])
        for slot, column in enumerate(self.ionosphere):
            if column:
                self._gauss_markov(column, air.ionosphere_step_um[slot], air.widest_um[slot])
        one, wavelength_um, bands = real(1), residuals.wavelength_um, residuals.bands
        for signal, column in enumerate(self.ambiguity):
            if not column:
                continue
            slant_um, walk_um = errors.slant_step_um[signal // bands], errors.walk_um[signal]
            core.drift(column + 1, column, one, real(walk_um) / wavelength_um[signal])
            if not slant_um or (signal % bands < bands - 1 and self.ambiguity[signal + 1]):
                continue
            if signal % bands and self.ambiguity[signal - 1]:
                ratio = real(wavelength_um[signal - 1]) / wavelength_um[signal]
                cycles = real(slant_um) / wavelength_um[signal - 1]
                core.drift_pair(column + 1, column - 1, column, ratio, cycles)
            else:
                core.drift(column + 1, column, one, real(slant_um) / wavelength_um[signal])

    def _gauss_markov(self, column: int, step_um: int, steady_um: int) -> None:
        """Add noise, and decay by as much as keeps the deviation steady."""
        real = self.kernels.real
        share = real(step_um) / steady_um
        decay = self.kernels.sqrt(1 - share * share)
        self.core.drift(column + 1, column, decay, real(step_um) / _MILLION)

    def reconfigure(self, residuals: Residuals, ended: bytearray, errors: "ErrorModel") -> None:
        """Drop the ambiguities marked in `ended`, and give new signals and satellites theirs."""
        has_changed = self._note_changes(residuals, ended)
        if has_changed or not self.core.size or residuals.satellite != self._satellite:
            self._arrange(residuals, ended, errors)
            self._unsettle(SETTLING_EPOCHS)
        self._observers.tell("reconfigure", ended)

    @machine_words
    def _note_changes(self, residuals: Residuals, ended: bytearray) -> bool:
        flags: bytearray = residuals.flags
        group: Words = residuals.group
        flags_before: bytearray = self._flags
        group_before: Words = self._group
        ambiguity: bytearray = self.ambiguity
        changes = 0
        for signal in range(len(self.ambiguity)):
            changes |= flags[signal] ^ flags_before[signal] | group[signal] ^ group_before[signal]
            changes |= ended[signal] * ambiguity[signal]
            flags_before[signal], group_before[signal] = flags[signal] & ~NEW_ARC, group[signal]
        return changes != 0

    def _arrange(self, residuals: Residuals, ended: bytearray, errors: "ErrorModel") -> None:
        core, real, ambiguity = self.core, self.kernels.real, self.ambiguity
        sources = list(range(self.troposphere + 1)) if core.size else [-1] * (self.troposphere + 1)
        weights = []
        if not core.size:
            weights = [real(1) / POSITION_PRIOR_M] * 3
            weights += [real(1) / VELOCITY_PRIOR_M_S] * (self.troposphere - 3)
            weights.append(real(_MILLION) / errors.atmosphere.widest_um[-1])
        for slot, satellite in enumerate(residuals.satellite):
            column = self.ionosphere[slot] if satellite == self._satellite[slot] else 0
            self._satellite[slot] = satellite
            self.ionosphere[slot] = len(sources) if satellite else 0
            if satellite:
                sources.append(column or -1)
                if not column:
                    weights.append(real(_MILLION) / errors.atmosphere.widest_um[slot])
        self.first_ambiguity = len(sources)
        self._group_signals(residuals)
        anchored = []  # the groups that have a datum
        for signal, has_ended in enumerate(ended):
            if has_ended:
                ambiguity[signal] = 0
            elif ambiguity[signal]:
                anchored.append(residuals.group[signal])
        for signal, flags in enumerate(residuals.flags):
            column = ambiguity[signal]
            if not column and flags & PHASE:
                column = -1
                if residuals.group[signal] in anchored:
                    weights.append(real(1) / AMBIGUITY_PRIOR_CYCLES)
                else:
                    cycles = CHANNELLED_DATUM_CYCLES if flags & CHANNELLED else DATUM_CYCLES
                    cycles = UNCALIBRATED_DATUM_CYCLES if flags & UNCALIBRATED else cycles
                    weights.append(real(1) / cycles)
                    anchored.append(residuals.group[signal])
            if column:
                ambiguity[signal] = len(sources)
                sources.append(column)
        if weights or sources != list(range(core.size)):
            core.rearrange(sources, weights)

    def _group_signals(self, residuals: Residuals) -> None:
        keys: list[int] = []
        self.groups = []
        for signal, flags in enumerate(residuals.flags):
            if flags & CODE:
                if residuals.group[signal] not in keys:
                    keys.append(residuals.group[signal])
                    self.groups.append([])
                self.groups[keys.index(residuals.group[signal])].append(signal)

    def measure(self, residuals: Residuals, errors: "ErrorModel") -> None:
        """Take in one epoch, and leave its residuals in `fit`; then call `accept` or `undo`."""
        core, kernels = self.core, self.kernels
        size, triangle = core.size, core.triangle
        kernels.stash(triangle, size)
        rows = self._list_rows(errors)
        self._write_rows(residuals, rows, core.state)
        kernels.absorb(triangle, core.block, rows, 0, size, size + 1)
        kernels.solve(triangle, size, core.state, self._measured)
        self._write_rows(residuals, rows, self._measured)
        if self._unsteady == -_MOST_KEPT:
            self._unsteady = 1
        self.fit.examine(core, True, self._unsteady <= 0)
        self._unsteady -= 1
        self._observers.tell("measure")

    def accept(self) -> None:
        self.kernels.unstash(self.core.triangle, self.core.size, False)
        self.core.state, self._measured = self._measured, self.core.state
        self._observers.tell("accept")

    def undo(self) -> None:
        self.kernels.unstash(self.core.triangle, self.core.size, True)
        self._unsettle(2)  # the weights are about to change, and then to change back

    def _list_rows(self, errors: "ErrorModel") -> int:
        fit, count, one = self.fit, 0, self.kernels.real(1)
        labels, weights, row_sigmas_um = fit.labels, fit.weights, fit.sigma_um
        fit.runs.clear()
        for is_phase, sigmas_um in enumerate((errors.code_um, errors.phase_um)):
            for signals in self.groups:
                first = count
                for signal in signals:
                    if sigma_um := sigmas_um[signal]:
                        labels[count], weights[count] = 2 * signal + is_phase, one / sigma_um
                        row_sigmas_um[count] = sigma_um
                        count += 1
                if count - first > 1:
                    fit.runs.append(count)
                else:
                    count = first
        return count

    @machine_words
    def _write_rows(self, residuals: Residuals, rows: int, state: "Any") -> None:
        """Equations in micrometres, so that every coefficient is an integer."""
        if not rows:
            return
        core = self.core
        gradient_ppm: Words = residuals.gradient_ppm
        wet_mapping_ppm: Words = residuals.wet_mapping_ppm
        ionosphere_ppm: Words = residuals.ionosphere_ppm
        wavelength_um: Words = residuals.wavelength_um
        code_um: Words = residuals.code_um
        phase_um: Words = residuals.phase_um
        labels: bytearray = self.fit.labels
        ionosphere: bytearray = self.ionosphere
        ambiguity: bytearray = self.ambiguity
        bands: int = residuals.bands
        troposphere: int = self.troposphere
        size: int = core.size
        stride: int = core.stride
        cells = core.block.cells
        core.kernels.clear(core.block, 0, rows)
        for row in range(rows):
            start, signal = row * stride, labels[row] >> 1
            slot = signal // bands
            cells[start] = gradient_ppm[3 * slot]
            cells[start + 1] = gradient_ppm[3 * slot + 1]
            cells[start + 2] = gradient_ppm[3 * slot + 2]
            cells[start + troposphere] = wet_mapping_ppm[slot]
            cells[start + size + 1] = _MILLION
            delay_ppm, value_um = ionosphere_ppm[signal], code_um[signal]
            if labels[row] & 1:
                delay_ppm, value_um = -delay_ppm, phase_um[signal]
                cells[start + ambiguity[signal]] = wavelength_um[signal]
            cells[start + ionosphere[slot]] = delay_ppm
            cells[start + size] = value_um
        self.fit.whiten(core, state)

    def position_covariance(self, covariance_m2: "list[float]") -> None:
        self.core.position_covariance(covariance_m2)
        self._observers.tell("covariance", False, covariance_m2)
