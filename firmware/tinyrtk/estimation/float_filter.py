"""The recursive float solution: position, atmosphere and ambiguities."""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import CODE, PHASE, Residuals
from tinyrtk.estimation.square_root import SquareRootFilter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.estimation.noise import NoiseModel
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options

# Deviations of new unknowns: wide enough to say nothing.
POSITION_PRIOR_M = const(4096)
VELOCITY_PRIOR_M_S = const(128)
AMBIGUITY_PRIOR_CYCLES = const(16384)
# Only differences of ambiguities are observable, so one in each group may start anywhere.
DATUM_CYCLES = const(1)
_MILLION = const(1_000_000)


class FloatFilter:
    """The unknowns, in order: position about the anchor (m), velocity (m/s) if modelled, zenith
    troposphere (m), each satellite's slant ionosphere (m), and the ambiguities (cycles).

    Code and phase enter as single differences. Each group of them has a clock of its own,
    eliminated on the way in, which equals double differencing with the full covariance.
    Each signal has an ambiguity of its own, so there is no reference satellite to lose.
    """

    def __init__(self, options: "Options", kernels: "Kernels") -> None:
        self.is_static = options.mode == "static"
        self.has_velocity = not self.is_static and options.dynamics == "velocity"
        self.troposphere = 6 if self.has_velocity else 3  # its column
        signals = options.satellites * options.bands
        capacity = self.troposphere + 1 + options.satellites + signals
        self.kernels = kernels
        self.core = SquareRootFilter(kernels, capacity, 2 * signals)
        self.trial = kernels.vector(capacity)  # the state after `measure`
        self.ionosphere = bytearray(options.satellites)  # each slot's column, or 0
        self.ambiguity = bytearray(signals)  # each signal's column, or 0
        self.groups: list[list[int]] = []  # this epoch's signals
        self.first_ambiguity = 0
        self.rows = bytearray(2 * signals)  # of the last `measure`: 2 * signal, + 1 for phase
        self.runs: list[int] = []  # the row at which each group of code or phase ends
        self.weights = kernels.vector(max(2 * signals, capacity))
        self._fixed_covariance_m2 = [kernels.zero] * 6
        self._satellite = bytearray(options.satellites)

    def reset(self) -> None:
        self.core.size = 0
        self.ionosphere[:] = bytes(len(self.ionosphere))
        self.ambiguity[:] = bytes(len(self.ambiguity))

    def predict(self, interval_ms: int, moved_um: "list[int]", noise: "NoiseModel") -> None:
        """Step to the next epoch, whose anchor lies `moved_um` from the last."""
        core, real = self.core, self.kernels.real
        if self.is_static or self.has_velocity:
            for axis in range(3):
                millimetres, rest_um = divmod(moved_um[axis], 1_000)
                core.state[axis] -= real(millimetres) / 1_000 + real(rest_um) / _MILLION
        else:
            core.forget(3, real(1) / POSITION_PRIOR_M)
        lifted = self.troposphere if self.has_velocity else 0
        if noise.drift_ms:
            lifted = core.size if noise.ambiguity_drift_um else self.first_ambiguity
        if not lifted:
            return
        core.lift(lifted)
        if self.has_velocity:
            self._coast(real(max(interval_ms, 1)) / 1_000, noise.acceleration_m2_s3)
        if noise.drift_ms:
            self._drift(noise)
        core.settle(lifted)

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

    def _drift(self, noise: "NoiseModel") -> None:
        """The atmosphere is first-order Gauss-Markov; an ambiguity may walk."""
        core, real = self.core, self.kernels.real
        decay, spread = self._markov(noise.drift_ms, noise.troposphere_memory_ms)
        core.drift(self.troposphere + 1, self.troposphere, decay, spread * noise.troposphere_um)
        for slot, column in enumerate(self.ionosphere):
            if column:
                decay, spread = self._markov(noise.drift_ms, noise.ionosphere_memory_ms[slot])
                core.drift(column + 1, column, decay, spread * noise.ionosphere_um[slot])
        if noise.ambiguity_drift_um:
            one, cycles = real(1), real(noise.ambiguity_drift_um) / 200_000
            for column in range(self.first_ambiguity, core.size):
                core.drift(column + 1, column, one, cycles)

    def _markov(self, interval_ms: int, memory_ms: int) -> "tuple[float, float]":
        """The decay, and the noise in metres for each micrometre of steady deviation."""
        real = self.kernels.real
        loss = real(interval_ms) / (memory_ms + interval_ms)
        return 1 - loss, self.kernels.sqrt(loss * (2 - loss)) / _MILLION

    def reconfigure(self, residuals: Residuals, ended: bytearray, noise: "NoiseModel") -> None:
        """Drop the ambiguities marked in `ended`, and give new signals and satellites theirs."""
        core, real, ambiguity = self.core, self.kernels.real, self.ambiguity
        sources = list(range(self.troposphere + 1)) if core.size else [-1] * (self.troposphere + 1)
        weights = []
        if not core.size:
            weights = [real(1) / POSITION_PRIOR_M] * 3
            weights += [real(1) / VELOCITY_PRIOR_M_S] * (self.troposphere - 3)
            weights.append(real(_MILLION) / noise.troposphere_um)
        for slot, satellite in enumerate(residuals.satellite):
            column = self.ionosphere[slot] if satellite == self._satellite[slot] else 0
            self._satellite[slot] = satellite
            self.ionosphere[slot] = len(sources) if satellite else 0
            if satellite:
                sources.append(column or -1)
                if not column:
                    weights.append(real(_MILLION) / noise.ionosphere_um[slot])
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
                    weights.append(real(1) / DATUM_CYCLES)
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

    def measure(self, residuals: Residuals, noise: "NoiseModel") -> None:
        """Take in one epoch; then call `accept` or `undo`.

        The block is left with the whitened equations, their residuals in column `size`.
        """
        core, kernels = self.core, self.kernels
        size, triangle = core.size, core.triangle
        kernels.stash(triangle, size)
        rows = self._list_rows(residuals, noise)
        self._write_rows(residuals, core.state)
        kernels.absorb(triangle, core.block, rows, 0, size, size + 1)
        kernels.solve(triangle, size, core.state, self.trial)
        self._write_rows(residuals, self.trial)

    def accept(self) -> None:
        self.kernels.unstash(self.core.triangle, self.core.size, False)
        self.core.state, self.trial = self.trial, self.core.state

    def undo(self) -> None:
        self.kernels.unstash(self.core.triangle, self.core.size, True)

    def _list_rows(self, residuals: Residuals, noise: "NoiseModel") -> int:
        count, one = 0, self.kernels.real(1)
        self.runs.clear()
        for is_phase, sigmas_um in enumerate((noise.code_um, noise.phase_um)):
            for signals in self.groups:
                first = count
                for signal in signals:
                    if sigmas_um[signal]:
                        self.rows[count] = 2 * signal + is_phase
                        self.weights[count] = one / sigmas_um[signal]
                        count += 1
                if count - first > 1:
                    self.runs.append(count)
                else:
                    count = first
        return count

    def _write_rows(self, residuals: Residuals, state: "Any") -> None:
        """Equations in micrometres, so that every coefficient is an integer."""
        if not self.runs:
            return
        core, kernels = self.core, self.kernels
        cells, size, stride = core.block.cells, core.size, core.stride
        gradient_ppm, wet_mapping_ppm = residuals.gradient_ppm, residuals.wet_mapping_ppm
        bands, troposphere, ionosphere = residuals.bands, self.troposphere, self.ionosphere
        kernels.clear(core.block, 0, self.runs[-1])
        start = 0
        for which in self.rows[: self.runs[-1]]:
            signal = which >> 1
            slot = signal // bands
            at = 3 * slot
            cells[start] = gradient_ppm[at]
            cells[start + 1] = gradient_ppm[at + 1]
            cells[start + 2] = gradient_ppm[at + 2]
            cells[start + troposphere] = wet_mapping_ppm[slot]
            cells[start + size + 1] = _MILLION
            if which & 1:
                cells[start + ionosphere[slot]] = -residuals.ionosphere_ppm[signal]
                cells[start + size] = residuals.phase_um[signal]
                cells[start + self.ambiguity[signal]] = residuals.wavelength_um[signal]
            else:
                cells[start + ionosphere[slot]] = residuals.ionosphere_ppm[signal]
                cells[start + size] = residuals.code_um[signal]
            start += stride
        self._whiten(self.runs, state)

    def _whiten(self, ends: "list[int]", state: "Any") -> None:
        """Weigh the block's rows, and eliminate the clock of each run of them."""
        core, kernels = self.core, self.kernels
        kernels.weigh(core.block, ends[-1], core.size, state, self.weights)
        first, zero = 0, kernels.zero
        for end in ends:
            kernels.loosen(core.block, first, end - first, core.size + 2, core.size + 1, zero, zero)
            first = end

    def constrain(
        self, groups: "list[list[int]]", integers: "list[int]", weights: "Any"
    ) -> "list[float]":
        """Put the solution with these double differences fixed in `trial`.

        The arguments are as in `IntegerSearch`. Returns each member's squared miss, in sigmas.
        """
        core, kernels = self.core, self.kernels
        triangle, size = core.triangle, core.size
        kernels.stash(triangle, size)
        rows = self._write_constraints(groups, integers, weights, core.state)
        kernels.absorb(triangle, core.block, rows, self.first_ambiguity, size, size + 1)
        kernels.solve(triangle, size, core.state, self.trial)
        self._write_constraints(groups, integers, weights, self.trial)
        misses = []
        for index in range(size, rows * core.stride, core.stride):
            miss = core.block.cells[index]
            misses.append(miss * miss)
        self._invert(self._fixed_covariance_m2)
        kernels.unstash(triangle, size, True)
        return misses

    def _write_constraints(
        self, groups: "list[list[int]]", integers: "list[int]", weights: "Any", state: "Any"
    ) -> int:
        core, kernels = self.core, self.kernels
        cells, size, rows = core.block.cells, core.size, 0
        ends: list[int] = []
        kernels.clear(core.block, 0, len(integers) + len(groups))
        for group in groups:
            # The clock takes up any common number; this one keeps the right-hand side small.
            origin = int(state[group[0]])
            for column in group:
                start = rows * core.stride
                cells[start + column] = cells[start + size + 1] = 1
                cells[start + size] = origin + (
                    0 if column == group[0] else integers[rows - len(ends) - 1]
                )
                self.weights[rows] = weights[column]
                rows += 1
            ends.append(rows)
        self._whiten(ends, state)
        return rows

    def doubt(self, residuals: Residuals, deviations_mm: "list[int]") -> None:
        """Let the position be off by this much more, with the ambiguities making up for it.

        No single epoch of phase can see such a shift, so it is where slow errors end up.
        """
        core, kernels, shift = self.core, self.kernels, self.trial
        size = core.size
        core.lift(size)
        for column in range(size):
            shift[column], self.weights[column] = 0, 1
        for axis, deviation_mm in enumerate(deviations_mm):
            shift[axis] = 1
            for signal, column in enumerate(self.ambiguity):
                if column:
                    along_ppm = residuals.gradient_ppm[signal // residuals.bands * 3 + axis]
                    shift[column] = kernels.real(-along_ppm) / residuals.wavelength_um[signal]
            kernels.weigh(core.block, size, size, shift, self.weights)
            weight = kernels.real(1_000) / deviation_mm
            kernels.loosen(core.block, 0, size, size + 1, size, weight, kernels.zero)
            shift[axis] = 0
        core.settle(size)

    def position_covariance(self, is_fixed: bool, covariance_m2: "list[float]") -> None:
        """xx, yy, zz, xy, yz, zx, of the float solution or of the last that was constrained."""
        if is_fixed:
            covariance_m2[:] = self._fixed_covariance_m2
        else:
            self._invert(covariance_m2)

    def _invert(self, covariance_m2: "list[float]") -> None:
        core, kernels, out = self.core, self.kernels, self.weights
        kernels.clear(core.block, 0, 3)
        for axis in range(3):
            core.block.cells[axis * (core.stride + 1)] = 1
        kernels.divide(core.block, 3, core.triangle, core.size)
        at = 0
        for left, right, count in ((0, 0, 3), (0, 1, 2), (2, 0, 1)):
            kernels.dot_rows(core.block, left, right, count, core.size, out)
            for index in range(count):
                covariance_m2[at + index] = out[index]
            at += count
