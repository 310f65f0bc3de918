"""Hatch's filter: each code is smoothed by its own phase, and each epoch is then solved alone."""

from dataclasses import dataclass

import numpy as np

from tinyrtk.estimation.residuals import Residuals
from tinyrtk.estimation.smoothing_noise import CODE_GATE, SmoothingNoise
from tinyrtk.solution import FEW_SATELLITES
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.estimator import HostEstimator, NoPositionError
from tinyrtk_host.methods.observations import Observations
from tinyrtk_host.methods.screening import SlipScreen, fit_code


@dataclass
class _Channel:
    """The running mean of code minus phase, which is free of position, clock and anchor."""

    mean_m: float
    epochs: int = 1
    variance_share: float = 1.0  # of one code's variance, were its errors white

    def add(self, difference_m: float, least_gain: float) -> None:
        self.epochs += 1
        gain = max(1 / self.epochs, least_gain)
        self.mean_m += gain * (difference_m - self.mean_m)
        self.variance_share = gain**2 + (1 - gain) ** 2 * self.variance_share


class HatchEstimator(HostEstimator):
    def __init__(self, window_s: float, noise: SmoothingNoise | None = None) -> None:
        self.window_s = window_s
        super().__init__(noise)

    def forget(self) -> None:
        self._channels: dict[int, _Channel] = {}
        self._slips = SlipScreen()

    def solve(self, seen: Observations, residuals: Residuals) -> tuple[Floats, Floats]:
        raw = self.fit_raw_code(seen)
        self._follow_arcs(seen, residuals.clock_stepped)
        least_gain = min(residuals.interval_ms / 1000 / self.window_s, 1.0)
        code_m, share = seen.code_m.copy(), np.ones(len(seen.signal))
        for index in np.flatnonzero(seen.has_phase):
            signal, difference_m = int(seen.signal[index]), code_m[index] - seen.phase_m[index]
            channel = self._channels.get(signal)
            if raw.used[index] and channel:
                channel.add(difference_m, least_gain)
            elif raw.used[index]:
                channel = self._channels[signal] = _Channel(difference_m)
            if channel:
                code_m[index] = seen.phase_m[index] + channel.mean_m
                share[index] = channel.variance_share
        # The mean of n codes whose errors repeat f times has f / (n + f - 1) of one's variance.
        repeats = self.noise.repeats
        weight = seen.code_weight * (1 / share + repeats - 1) / repeats
        fit = fit_code(seen, code_m, weight, self.noise.code_variance)
        if fit is None:
            raise NoPositionError(FEW_SATELLITES)
        for signal in seen.signal[~fit.used]:
            self._channels.pop(signal, None)
        self._slips.remember(seen, fit.position_m)
        return fit.position_m, fit.spread * self.noise.code_variance

    def _follow_arcs(self, seen: Observations, clock_stepped: bool) -> None:
        """Keep the channels whose phase goes on, and move them with a step of the code's clock."""
        step = self._slips.check(seen, self.noise)
        # With too few phases to check, the receiver is believed.
        goes_on = seen.same_arc if step is None else step.used & step.consistent
        kept = [index for index in np.flatnonzero(goes_on) if seen.signal[index] in self._channels]
        self._channels = {signal: self._channels[signal] for signal in seen.signal[kept].tolist()}
        if kept:
            means_m = [channel.mean_m for channel in self._channels.values()]
            jump_m = float(np.median((seen.code_m - seen.phase_m)[kept] - means_m))
            if clock_stepped or jump_m**2 > CODE_GATE * self.noise.code_variance:
                for channel in self._channels.values():
                    channel.mean_m += jump_m
