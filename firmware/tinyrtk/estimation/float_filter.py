"""The recursive float solution: position, atmosphere and double-difference ambiguities."""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import CODE, PHASE, TRACKED, Residuals
from tinyrtk.estimation.square_root import SquareRootFilter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.estimation.noise import NoiseModel
    from tinyrtk.kernels import Kernels
    from tinyrtk.kernels.portable import Matrix
    from tinyrtk.options import Options

REFERENCE = const(255)  # in `ambiguity`: the signal that the others of its group differ from
# Deviations of new unknowns: wide enough to say nothing.
POSITION_PRIOR_M = const(4096)
VELOCITY_PRIOR_M_S = const(128)
AMBIGUITY_PRIOR_CYCLES = const(16384)
_MILLION = const(1_000_000)


class FloatFilter:
    """The unknowns, in order: position about the anchor (m), velocity (m/s) if modelled, zenith
    troposphere (m), each satellite's slant ionosphere (m), and the ambiguities (cycles).

    Code and phase enter as single differences. Each group of them has a clock of its own,
    eliminated on the way in, which equals double differencing with the full covariance.
    """

    def __init__(self, options: "Options", kernels: "Kernels") -> None:
        self.is_static = options.mode == "static"
        self.has_velocity = not self.is_static and options.dynamics == "velocity"
        self.troposphere = 6 if self.has_velocity else 3  # its column
        signals = options.satellites * options.bands
        capacity = self.troposphere + options.satellites + signals
        self.kernels = kernels
        self.core = SquareRootFilter(kernels, capacity, 2 * signals)
        self.trial = kernels.vector(capacity)  # the state after `measure`
        self.ionosphere = bytearray(options.satellites)  # each slot's column, or 0
        self.ambiguity = bytearray(signals)  # each signal's column, REFERENCE, or 0
        self.first_ambiguity = 0
        self.rows = bytearray(2 * signals)  # of the last `measure`: 2 * signal, + 1 for phase
        self.runs: list[int] = []  # the row at which each group of code or phase ends
        self.weights = kernels.vector(2 * signals)
        self._satellite = bytearray(options.satellites)
        self._group = [0] * signals
        self._is_rebased = False

    def reset(self) -> None:
        self.core.size = 0
        self.ionosphere[:] = bytes(len(self.ionosphere))
        self.ambiguity[:] = bytes(len(self.ambiguity))

    def members(self, signal: int) -> "list[int]":
        """The signals with an ambiguity in this one's group, itself included."""
        group, groups = self._group[signal], self._group
        return [other for other, at in enumerate(self.ambiguity) if at and groups[other] == group]

    def promote(self, signal: int) -> None:
        """Make a signal its group's reference, losing nothing. `reconfigure` must follow."""
        ambiguity, column, others = self.ambiguity, self.ambiguity[signal], []
        for other in self.members(signal):
            if ambiguity[other] == REFERENCE:
                ambiguity[other] = column
            elif other != signal:
                others.append(ambiguity[other])
        ambiguity[signal] = REFERENCE
        self.core.rebase(column, others)
        self._is_rebased = True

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
        decay, spread = self._markov(noise.drift_ms, noise.ionosphere_memory_ms)
        for slot, column in enumerate(self.ionosphere):
            if column:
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
        """Drop the ambiguities marked in `ended`, and give new signals and satellites theirs.

        A reference may end only with the last of its group: `promote` another first.
        """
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
        for signal, has_ended in enumerate(ended):
            if has_ended:
                ambiguity[signal] = 0
        for signal, flags in enumerate(residuals.flags):
            column = ambiguity[signal]
            if not column and flags & PHASE and flags & TRACKED:
                self._group[signal] = residuals.group[signal]
                if not self.members(signal):
                    ambiguity[signal] = REFERENCE
                    continue
                column = -1
                weights.append(real(1) / AMBIGUITY_PRIOR_CYCLES)
            if column and column != REFERENCE:
                ambiguity[signal] = len(sources)
                sources.append(column)
        if self._is_rebased or weights or sources != list(range(core.size)):
            core.rearrange(sources, weights)
        self._is_rebased = False

    def measure(self, residuals: Residuals, noise: "NoiseModel") -> float:
        """Take in one epoch and return its chi-square; then call `accept` or `undo`.

        The block is left with the whitened equations, their residuals in column `size`.
        """
        core, kernels = self.core, self.kernels
        size, triangle = core.size, core.triangle
        kernels.copy(core.spare, triangle, 0, size + 1)
        rows = self._list_rows(residuals, noise)
        self._write_rows(residuals, core.state)
        kernels.absorb(triangle, core.block, rows, 0, size + 1, size + 1)
        kernels.solve(triangle, size, core.state, self.trial)
        corner = size * (core.stride + 1)
        misfit: float = triangle.cells[corner]
        triangle.cells[corner] = 0
        self._write_rows(residuals, self.trial)
        return misfit * misfit

    def accept(self) -> None:
        self.core.state, self.trial = self.trial, self.core.state

    def undo(self) -> None:
        self.kernels.copy(self.core.triangle, self.core.spare, 0, self.core.size + 1)

    def _list_rows(self, residuals: Residuals, noise: "NoiseModel") -> int:
        groups: list[int] = []
        members: list[list[int]] = []
        for signal, flags in enumerate(residuals.flags):
            if flags & CODE:
                if residuals.group[signal] not in groups:
                    groups.append(residuals.group[signal])
                    members.append([])
                members[groups.index(residuals.group[signal])].append(signal)
        count, one = 0, self.kernels.real(1)
        self.runs.clear()
        for is_phase, sigmas_um in enumerate((noise.code_um, noise.phase_um)):
            for signals in members:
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
        cells, size, rows = core.block.cells, core.size, self.runs[-1]
        gradient_ppm, bands = residuals.gradient_ppm, residuals.bands
        kernels.clear(core.block, 0, rows)
        for row in range(rows):
            signal, start = self.rows[row] >> 1, row * core.stride
            slot = signal // bands
            cells[start] = gradient_ppm[3 * slot]
            cells[start + 1] = gradient_ppm[3 * slot + 1]
            cells[start + 2] = gradient_ppm[3 * slot + 2]
            cells[start + self.troposphere] = residuals.wet_mapping_ppm[slot]
            cells[start + size + 1] = _MILLION
            if self.rows[row] & 1:
                cells[start + self.ionosphere[slot]] = -residuals.ionosphere_ppm[signal]
                cells[start + size] = residuals.phase_um[signal]
                if self.ambiguity[signal] != REFERENCE:
                    cells[start + self.ambiguity[signal]] = residuals.wavelength_um[signal]
            else:
                cells[start + self.ionosphere[slot]] = residuals.ionosphere_ppm[signal]
                cells[start + size] = residuals.code_um[signal]
        kernels.weigh(core.block, rows, size, state, self.weights)
        first, zero = 0, kernels.zero
        for end in self.runs:
            kernels.loosen(core.block, first, end - first, size + 2, size + 1, zero, zero)
            first = end

    def constrain(self, columns: "list[int]", integers: "list[int]", weight: float) -> None:
        """Put the solution with these ambiguities fixed in `trial` and `core.spare`."""
        core, kernels = self.core, self.kernels
        size, cells = core.size, core.block.cells
        kernels.copy(core.spare, core.triangle, 0, size + 1)
        kernels.clear(core.block, 0, len(columns))
        for row, column in enumerate(columns):
            cells[row * core.stride + column] = weight
            cells[row * core.stride + size] = (integers[row] - core.state[column]) * weight
        kernels.absorb(core.spare, core.block, len(columns), self.first_ambiguity, size, size + 1)
        kernels.solve(core.spare, size, core.state, self.trial)

    def position_covariance(self, triangle: "Matrix", covariance_m2: "list[float]") -> None:
        """xx, yy, zz, xy, yz, zx, from the filter's own triangle or a constrained one."""
        core, kernels, out = self.core, self.kernels, self.weights
        kernels.clear(core.block, 0, 3)
        for axis in range(3):
            core.block.cells[axis * (core.stride + 1)] = 1
        kernels.divide(core.block, 3, triangle, core.size)
        at = 0
        for left, right, count in ((0, 0, 3), (0, 1, 2), (2, 0, 1)):
            kernels.dot_rows(core.block, left, right, count, core.size, out)
            for index in range(count):
                covariance_m2[at + index] = out[index]
            at += count
