"""Lee, Rizos and Jee's stepwise unbiased position filter.

The state X is position and receiver clock, with covariance P. The change of phase carries it
to the next epoch and code corrects it, so it needs neither ambiguities nor a model of motion.
A signal's row h is its gradient followed by 1, and w is its weight.
"""

from tinyrtk.compat import const
from tinyrtk.estimation.matrix4 import (
    add,
    add_multiple,
    add_outer,
    apply,
    diagonal,
    dot,
    invert,
    scaled,
    symmetrise,
    times_transpose,
    transpose,
)
from tinyrtk.estimation.residuals import CODE, NEW_ARC, PHASE
from tinyrtk.estimation.smoothing_noise import CODE_GATE, SLIP_GATE, SmoothingNoise
from tinyrtk.solution import (
    DIFFERENTIAL,
    FEW_COMMON_SATELLITES,
    FEW_SATELLITES,
    FLOAT_METHOD,
    INCONSISTENT_CODE,
    NO_BASE,
    NONE,
    SINGLE,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.estimation.matrix4 import Square, Vector
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.kernels import Kernels
    from tinyrtk.options import Options
    from tinyrtk.solution import Solution

    # h followed by the observation; w; the share of its group's weight; the signal
    Equation = tuple[Vector, float, float, int]

# What the last epoch's phase of a signal is good for.
_UNSEEN = const(0)
_SEEN = const(1)
_USED = const(2)  # it also moved the state, whose error now holds some of its noise


class SupfEstimator:
    def __init__(
        self, options: "Options", kernels: "Kernels", noise: "SmoothingNoise | None" = None
    ) -> None:
        self._real = kernels.real
        self._zero, self._one = kernels.real(0), kernels.real(1)
        self._noise = noise or SmoothingNoise(kernels.real)
        self._bands = options.bands
        slots, signals = options.satellites, options.satellites * options.bands
        self._rows = [[self._one] * 4 for _ in range(slots)]
        self._last_rows = [[self._one] * 4 for _ in range(slots)]
        self._weights = [self._one] * slots
        # Phase minus h X at the last epoch. It depends on neither anchor nor clock origin.
        self._offsets = kernels.vector(signals)
        self._history = bytearray(signals)
        self._digest = kernels.vector(36)
        self.reset()

    def reset(self) -> None:
        self._noise.reset()
        self._forget()

    def _forget(self) -> None:
        self._known = False
        self._strikes = 0  # epochs in a row at which code contradicts the state
        self._clock_group = -1
        self._state = [self._zero] * 4
        self._covariance = diagonal(self._zero)
        # The state's error has covariance `coupling * h` with the noise of a used phase.
        self._coupling = diagonal(self._zero)
        self._noise.restart()
        for signal in range(len(self._history)):
            self._history[signal] = _UNSEEN

    def state_buffers(self) -> "tuple[Any, ...]":
        for row, values in enumerate([self._state] + self._covariance + self._coupling):
            for column in range(4):
                self._digest[4 * row + column] = values[column]
        return self._digest, self._offsets, self._history

    def update(self, residuals: "Residuals", solution: "Solution") -> None:
        self._noise.advance(residuals)
        codes = self._read(residuals)
        if not (self._known and self._propagate(residuals)):
            self._forget()
        satellites = len({signal // self._bands for signal in codes})
        solution.ratio = self._zero
        solution.reason = self._correct(residuals, codes)
        if solution.reason:
            solution.status, solution.satellites = NONE, 0
            self._forget()
            return
        self._remember(residuals)
        self._report(residuals, solution)
        solution.satellites = satellites

    def _metres(self, micrometres: int) -> float:
        return self._real(micrometres) / 1_000_000

    def _read(self, residuals: "Residuals") -> "list[int]":
        """Fill in this epoch's rows and weights, and list the signals that have code."""
        self._rows, self._last_rows = self._last_rows, self._rows
        for slot, satellite in enumerate(residuals.satellite):
            if satellite:
                for axis in range(3):
                    self._rows[slot][axis] = self._metres(residuals.gradient_ppm[3 * slot + axis])
                self._weights[slot] = self._noise.phase_weight(residuals.sine_elevation_ppm[slot])
        return [signal for signal, flags in enumerate(residuals.flags) if flags & CODE]

    def _propagate(self, residuals: "Residuals") -> bool:
        """Move the state by the phases that go on; false if they do not determine it."""
        equations = []
        for signal, flags in enumerate(residuals.flags):
            if self._history[signal] and flags & (PHASE | NEW_ARC) == PHASE:
                slot = signal // self._bands
                range_m = self._metres(residuals.phase_um[signal]) - self._offsets[signal]
                row = self._rows[slot] + [range_m]
                equations.append((row, self._weights[slot], self._zero, signal))
        variance = 2 * self._noise.phase_variance + self._noise.drift_variance
        while True:
            normal, right = self._normal(equations)
            inverse = invert(normal, self._one)
            if inverse is None:
                return False
            self._state = apply(inverse, right)
            limit = SLIP_GATE * self._noise.step_variance
            worst, squares = self._screen(equations, self._state, inverse, limit)
            if worst < 0:
                break
            if len({equation[3] // self._bands for equation in equations}) <= 5:
                # Any of them may have slipped. Blurring the state loses less than a restart.
                variance += 4 * squares
                break
            equations.pop(worst)
        self._propagate_covariance(equations, inverse, variance)
        self._noise.note_step(len({equation[3] // self._bands for equation in equations}))
        return True

    def _propagate_covariance(
        self, equations: "list[Equation]", inverse: "Square", variance: float
    ) -> None:
        """P = A P A' - A C B' - B C' A' + variance * inverse, with C the coupling.

        A = inverse * sum(w h h_last') carries the last error forward, and B is the same sum over
        the signals that were used last time. A is formed as the identity less a small term,
        because the rounding of a full product would build up in 32 bits.
        """
        turning, newcomers = diagonal(self._zero), None
        for row, weight, _, signal in equations:
            last = self._last_rows[signal // self._bands]
            for axis in range(3):
                add_multiple(turning[axis], row, weight * (row[axis] - last[axis]))
            if self._history[signal] == _SEEN:
                newcomers = newcomers or diagonal(self._zero)
                add_outer(newcomers, last, row, weight)
        carry = used = add(diagonal(self._one), times_transpose(inverse, turning), -self._one)
        if newcomers:
            used = add(times_transpose(scaled(inverse, -self._one), newcomers), carry, self._one)
        half = times_transpose(carry, self._covariance)
        half = add(half, times_transpose(used, self._coupling), -2 * self._one)
        self._covariance = symmetrise(add(times_transpose(half, carry), inverse, variance))
        self._coupling = scaled(inverse, self._noise.phase_variance)
        for signal in range(len(self._history)):
            self._history[signal] = _UNSEEN
        for equation in equations:
            self._history[equation[3]] = _USED

    def _normal(self, equations: "list[Equation]") -> "tuple[Square, Vector]":
        """sum(w h h') and sum(w h observation)."""
        normal, right = diagonal(self._zero), [self._zero] * 4
        for row, weight, _, _ in equations:
            for index in range(4):
                if row[index]:
                    factor = weight * row[index]
                    add_multiple(normal[index], row, factor, index)
                    right[index] += factor * row[4]
        for index in range(1, 4):
            for other in range(index):
                normal[index][other] = normal[other][index]
        return normal, right

    def _screen(
        self, equations: "list[Equation]", estimate: "Vector", spread: "Square", limit: float
    ) -> "tuple[int, float]":
        """The equation whose normalised squared residual is furthest over the limit, or -1.

        Also the weighted sum of squares. `spread` is the estimate's covariance at unit variance.
        """
        worst, largest, total = -1, limit, self._zero
        for index in range(len(equations)):
            row, weight, share, _ = equations[index]
            residual = row[4] - dot(row, estimate)
            square = weight * residual * residual
            total += square
            if square * 64 > largest:
                redundancy = 1 - share - weight * dot(row, apply(spread, row))
                square /= max(redundancy, self._one / 64)
                if square > largest:
                    worst, largest = index, square
        return worst, total

    def _centre(
        self, residuals: "Residuals", codes: "list[int]"
    ) -> "tuple[list[Equation], dict[int, Vector]]":
        """Code equations about their group's mean, which takes out every receiver bias.

        Also each group's mean row, mean observation and total weight.
        """
        equations, means = [], {}  # type: list[Equation], dict[int, Vector]
        for signal in codes:
            slot = signal // self._bands
            row = self._rows[slot]
            row = row + [self._metres(residuals.code_um[signal]) - dot(row, self._state)]
            weight = self._noise.code_weight(self._weights[slot], residuals.strength_dbhz[signal])
            group = residuals.group[signal]
            if group not in means:
                means[group] = [self._zero] * 5
            add_multiple(means[group], row, weight)
            equations.append((row, weight, self._zero, signal))
        for sums in means.values():
            sums.append(sums[3])
            for index in range(5):
                sums[index] /= sums[5]
        for index in range(len(equations)):
            row, weight, _, signal = equations[index]
            mean = means[residuals.group[signal]]
            for cell in range(5):
                row[cell] -= mean[cell]
            equations[index] = row, weight, weight / mean[5], signal
        return equations, means

    def _gain(self, normal: "Square") -> "tuple[Square, Square] | None":
        """I - K H, and the corrected covariance at unit code variance."""
        if not self._known:
            normal[3][3] = self._one  # the clock is set afterwards
            spread = invert(normal, self._one)
            return (diagonal(self._zero), spread) if spread else None
        prior = scaled(self._covariance, 1 / self._noise.code_variance)
        # (I + P H'WH)^-1 is near the identity and has no subtraction to lose digits in.
        keep = invert(
            add(times_transpose(prior, normal), diagonal(self._one), self._one), self._one
        )
        return (keep, symmetrise(times_transpose(keep, prior))) if keep else None

    def _correct(self, residuals: "Residuals", all_codes: "list[int]") -> str:
        """The code update, leaving out up to a third as outliers. Returns why it failed."""
        codes, variance = list(all_codes), self._noise.code_variance
        while True:
            equations, means = self._centre(residuals, codes)
            normal, right = self._normal(equations)
            gain = self._gain(normal)
            if gain is None:
                return FEW_COMMON_SATELLITES if residuals.differential else FEW_SATELLITES
            keep, spread = gain
            step = apply(spread, right)
            worst, squares = self._screen(equations, step, spread, CODE_GATE * variance)
            freedom = len(codes) - len(means) - (0 if self._known else 3)
            if worst < 0 or freedom < 2 or 3 * len(codes) <= 2 * len(all_codes):
                break
            codes.pop(worst)
        self._noise.learn(squares, freedom)
        if worst >= 0:
            return self._contradicted(residuals, all_codes)
        add_multiple(self._state, step, self._one)
        self._covariance = scaled(spread, variance)
        self._coupling = times_transpose(keep, transpose(self._coupling))
        self._correct_clock(residuals, means, step, variance)
        self._known, self._strikes = True, 0
        return ""

    def _contradicted(self, residuals: "Residuals", codes: "list[int]") -> str:
        """Coast on phase through a burst of bad code; if it lasts, the state is what is wrong."""
        if not self._known:
            return INCONSISTENT_CODE
        self._strikes += 1
        self._clock_group = -1
        if not self._noise.is_refuted(self._strikes):
            return ""
        self._forget()
        return self._correct(residuals, codes)

    def _correct_clock(
        self, residuals: "Residuals", means: "dict[int, Vector]", step: "Vector", variance: float
    ) -> None:
        """Update by the mean code of the clock's group, in Joseph's form, which suits any gain."""
        goes_on = self._clock_group in means and not residuals.clock_stepped
        if self._clock_group not in means:
            self._clock_group = min((-mean[5], group) for group, mean in means.items())[1]
        mean = means[self._clock_group]
        variance /= mean[5]
        innovation = mean[4] - dot(mean, step)
        gain = apply(self._covariance, mean)
        expected = dot(mean, gain) + variance
        if goes_on and innovation * innovation < CODE_GATE * expected:
            gain = [value / expected for value in gain]
        else:  # code and phase clocks have parted: take the clock afresh and leave the position
            gain = diagonal(self._one)[3]
        add_multiple(self._state, gain, innovation)
        covariance = self._covariance
        for matrix in covariance, self._coupling:
            add_outer(matrix, gain, apply(transpose(matrix), mean), -self._one)
        add_outer(covariance, apply(covariance, mean), gain, -self._one)
        add_outer(covariance, gain, gain, variance)
        symmetrise(covariance)

    def _remember(self, residuals: "Residuals") -> None:
        for signal, flags in enumerate(residuals.flags):
            if flags & PHASE:
                modelled = dot(self._rows[signal // self._bands], self._state)
                self._offsets[signal] = self._metres(residuals.phase_um[signal]) - modelled
                self._history[signal] = self._history[signal] or _SEEN

    def _report(self, residuals: "Residuals", solution: "Solution") -> None:
        residuals.locate(self._state, solution.position_um)
        for axis in range(3):
            row = self._covariance[axis]
            solution.covariance_m2[axis] = row[axis] * self._noise.scale
            solution.covariance_m2[3 + axis] = row[(axis + 1) % 3] * self._noise.scale
        solution.status = DIFFERENTIAL if residuals.differential else SINGLE
        solution.reason = FLOAT_METHOD if residuals.differential else NO_BASE
