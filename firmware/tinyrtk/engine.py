"""Epochs and ephemerides in, one solution for each rover epoch out."""

import tinyrtk.solution as states
from tinyrtk.compat import const
from tinyrtk.epoch import LAST_RTCM_STATION, NO_CHANNEL, NO_STATION
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.geometry.fixed_point import square_root
from tinyrtk.options import Options, is_on_earth
from tinyrtk.signals import GLONASS_ORIGIN, LIGHT_M_S, week_time_ms
from tinyrtk.solution import Solution
from tinyrtk.tracking.front_end import FrontEnd

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from tinyrtk.ephemeris import Ephemeris
    from tinyrtk.epoch import Epoch
    from tinyrtk.kernels import Kernels
    from tinyrtk.tracking.moving_base import MovingBase
    from tinyrtk.tracking.pairing import Pairing

_LONGEST_GAP_MS = const(600_000)  # after a longer one, nothing that the filter knows is of use
_COAST_MS = const(2_500)  # how far the last velocity is trusted to predict the next anchor
_NEAR_MS = const(5_000)
_SAME_EPOCH_MS = const(5)
_NO_SHIFT = [0, 0, 0]


class Engine:
    """`estimator` and `model` replace the filter that the options name and the broadcast model.

    `solution` is the estimator's, and `reported` goes to `on_solution`. They are one, unless the
    base moves: then the former is about an assumed base, and gives only the baseline.
    """

    def __init__(
        self,
        on_solution: "Callable[[Solution], object]",
        options: Options,
        kernels: "Kernels",
        estimator: "Any" = None,
        model: "Any" = None,
    ) -> None:
        self.options = options
        self.kernels = kernels
        self.model = model or BroadcastModel(options.satellites, options.ephemerides)
        self.estimator = estimator or _board_estimator(options, kernels)
        self.solution = self.reported = Solution()
        self._moving: MovingBase | None = None
        self._pairing: Pairing | None = None
        if options.mode == "moving-base":
            from tinyrtk.tracking import moving_base, pairing

            self._moving = moving = moving_base.MovingBase(options, self.model, kernels)
            self._pairing = pairing.Pairing(moving.base, moving.slots, self._take_rover_epoch)
            self.solution = moving.estimate
        self.front_end = self._moving or FrontEnd(options, self.model, kernels)
        self.residuals = self.front_end.residuals
        self.dropped_epochs = 0
        self._on_solution = on_solution
        self._epoch_ns: int | None = None  # the tag of the last rover epoch
        self._estimated_ns: int | None = None  # and of the last that the estimator saw
        self._located_ns: int | None = None  # and of the last with a position
        self._was_differential = False
        self._baseline_mm = 0  # the last one, from which the next is found in a step or two

    @property
    def base_position_um(self) -> "tuple[int, ...] | None":
        """None while no position is known to belong to the base's observations."""
        return None if self._moving else self.front_end.base.place.position_um

    def add_ephemeris(self, ephemeris: "Ephemeris") -> None:
        self.model.add_ephemeris(ephemeris)
        self.front_end.base.is_modelled, self.front_end.slots.checked_s = False, -1

    def set_ionosphere(self, coefficients: "Sequence[int]") -> None:
        self.model.set_ionosphere(coefficients)

    def set_base_position(self, position_um: "Sequence[int]", station: int = NO_STATION) -> None:
        """What a base says of itself; it serves the observations that have the same number."""
        if is_on_earth(tuple(position_um)) and not self._moving:
            front_end = self.front_end
            (front_end.look_ahead or front_end.base.place).hear(tuple(position_um), station)

    def look_ahead(self) -> None:
        """From now on, base epochs may come before their time."""
        front_end = self.front_end
        if not (front_end.look_ahead or self._pairing):
            from tinyrtk.tracking.look_ahead import LookAhead

            front_end.look_ahead = LookAhead(front_end.base, front_end.slots, self.model)

    def add_base_epoch(self, epoch: "Epoch") -> None:
        self._tune(epoch)
        (self._pairing or self.front_end.look_ahead or self.front_end.base).take(epoch)

    def _tune(self, epoch: "Epoch") -> None:
        if any(epoch.first_link[GLONASS_ORIGIN + 1 :]) and max(epoch.flags) >= NO_CHANNEL:
            from tinyrtk.tracking.glonass import tune

            tune(epoch, self.model)

    def add_rover_epoch(self, epoch: "Epoch", solve: bool = True) -> None:
        """With `solve` false, only follow the lock: that costs little and loses no slip flag."""
        (self._pairing.offer if self._pairing else self._take_rover_epoch)(epoch, solve)

    def finish(self) -> None:
        """Solve the rover's epoch that still waits for a moving base's."""
        if self._pairing:
            self._pairing.flush()

    def _take_rover_epoch(self, epoch: "Epoch", solve: bool) -> None:
        front_end, now_ms = self.front_end, week_time_ms(epoch.time_ns)
        step_ms = _since_ms(epoch.time_ns, self._epoch_ns)
        if abs(step_ms) < _SAME_EPOCH_MS:
            return
        last_ns, self._epoch_ns = self._epoch_ns, epoch.time_ns
        self._tune(epoch)
        if front_end.look_ahead:
            front_end.look_ahead.reach(now_ms)
        if not 0 < step_ms < _LONGEST_GAP_MS:
            front_end.slots.clear()
            self._estimated_ns = self._located_ns = None
        front_end.slots.observe_rover(epoch, now_ms)
        if not solve:
            self.dropped_epochs += 1
            return
        if self._located_ns != last_ns:
            step_ms = _since_ms(epoch.time_ns, self._located_ns)
        self._solve(epoch, now_ms, step_ms)
        self._on_solution(self.reported)

    def _solve(self, epoch: "Epoch", now_ms: int, moved_ms: int) -> None:
        front_end, solution = self.front_end, self.reported
        self._follow_base()
        previous_um, velocity_mm_s = list(solution.position_um), solution.velocity_mm_s
        if self._located_ns is not None:
            coast_ms = moved_ms if moved_ms < _COAST_MS and self.options.mode != "static" else 0
            guess_um = list(previous_um)
            for axis in range(3):
                guess_um[axis] += velocity_mm_s[axis] * coast_ms
            front_end.rover.site.move_to(guess_um)
        solution.time_ns = epoch.time_ns
        solution.status, solution.ratio = states.NONE, self.kernels.zero
        solution.ratio_is_bound = False
        solution.satellites = solution.hdop_tenths = 0
        solution.base_age_ms = solution.baseline_mm = solution.base_station = 0
        solution.dropped_signals = epoch.overflow + front_end.base.epoch.overflow
        moving, is_near = self._moving, moved_ms < _NEAR_MS
        if moving:
            moving.locate(epoch, now_ms, moved_ms, is_near, solution)
        else:
            self._locate(epoch, now_ms, is_near)
        if solution.status == states.NONE:
            return
        solution.time_ns -= (front_end.fit.clock_m * 2_000_000 // LIGHT_M_S + 1) // 2 * 1_000
        solution.hdop_tenths = front_end.fit.hdop_tenths(front_end.rover.site)
        for axis in range(3):
            step_um = solution.position_um[axis] - previous_um[axis]
            velocity_mm_s[axis] = 0 if self._located_ns is None else step_um // moved_ms
        if moving:
            moving.relate(epoch, now_ms, moved_ms, solution, self._estimate)
        self._located_ns = epoch.time_ns

    def _locate(self, epoch: "Epoch", now_ms: int, is_near: bool) -> None:
        """Against a base that stands still, or else alone."""
        front_end, solution = self.front_end, self.reported
        for base_problem in ("", states.FEW_COMMON_SATELLITES):
            failure = front_end.prepare(epoch, now_ms, is_near, base_problem)
            solution.reason = failure
            if not failure:
                self._estimate(epoch.time_ns)
            if solution.status != states.NONE:
                break
            if front_end.base_problem or front_end.slots.are_filling:
                return
            from tinyrtk.tracking.shortage import is_better_alone

            base, formed = front_end.base.epoch, None if failure else self.residuals
            if not is_better_alone(front_end.slots, epoch, base, front_end.rover.site, formed):
                return
        if front_end.base_problem:
            solution.reason = front_end.base_problem
            for axis in range(3):
                solution.covariance_m2[axis] += self.model.lasting_error_m2
        if self.residuals.differential:
            solution.base_age_ms = front_end.base_age_ms
            station = front_end.base.place.station
            solution.base_station = station if 0 < station <= LAST_RTCM_STATION else 0
            solution.baseline_mm = self._from_base_mm(solution.position_um)

    def _follow_base(self) -> None:
        """Restart for another base; move with one whose position has only been restated."""
        base, residuals = self.front_end.base, self.residuals
        if base.is_other and residuals.differential:
            self.front_end.slots.clear()
            self._estimated_ns = None
        elif residuals.differential and any(base.shift_um):
            for axis, shift_um in enumerate(base.shift_um):
                self.reported.position_um[axis] += shift_um
                residuals.base_shift_um[axis] += shift_um
        if base.is_other:
            self.front_end.differences.channels = None  # their biases were the other receiver's
        base.is_other = False
        base.shift_um[:] = _NO_SHIFT

    def _estimate(self, time_ns: int) -> None:
        residuals = self.residuals
        residuals.interval_ms = _since_ms(time_ns, self._estimated_ns)
        if residuals.interval_ms >= _LONGEST_GAP_MS or (
            residuals.differential != self._was_differential
        ):
            residuals.interval_ms = 0
            residuals.base_shift_um[:] = _NO_SHIFT
            self.estimator.reset()
        self._estimated_ns, self._was_differential = time_ns, residuals.differential
        residuals.baseline_m = residuals.rise_m = 0
        if residuals.differential:
            residuals.baseline_m = self._from_base_mm(residuals.anchor_um) // 1_000
            rover, base = self.front_end.rover.site, self.front_end.base.site
            residuals.rise_m = (rover.height_um - base.height_um) // 1_000_000
        options = self.options
        if options.rover_antenna_um or options.base_antenna_um:
            from tinyrtk.tracking.antenna_offsets import correct

            correct(self.front_end, options.rover_antenna_um, options.base_antenna_um)
        self.estimator.update(residuals, self.solution)
        if not residuals.interval_ms and self.front_end.slots.are_filling:
            self._estimated_ns = None  # a first epoch's code weighs most, so it should have all
        channels = self.front_end.differences.channels
        if channels:
            channels.learn(self.solution, self.estimator)
        residuals.base_shift_um[:] = _NO_SHIFT

    def _from_base_mm(self, position_um: "list[int]") -> int:
        base_um, square_mm2, guess_mm = self.front_end.base.site.position_um, 0, 0
        for axis in range(3):
            part_mm = abs((position_um[axis] - base_um[axis]) // 1_000)
            square_mm2, guess_mm = square_mm2 + part_mm * part_mm, guess_mm + part_mm
        self._baseline_mm = square_root(square_mm2, self._baseline_mm or guess_mm)
        return self._baseline_mm


def _since_ms(time_ns: int, earlier_ns: "int | None") -> int:
    return _LONGEST_GAP_MS if earlier_ns is None else (time_ns - earlier_ns + 500_000) // 1_000_000


def _board_estimator(options: Options, kernels: "Kernels") -> "Any":
    # Only the chosen method takes up heap.
    if options.method == "supf":
        from tinyrtk.estimation.supf import SupfEstimator

        return SupfEstimator(options, kernels)
    from tinyrtk.estimation.rtk import RtkEstimator

    return RtkEstimator(options, kernels)
