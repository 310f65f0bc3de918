"""GLONASS's channels: each signal's wavelength, and the bias between two receivers.

A receiver delays its phases by another time than its code. With one wavelength that cancels
between satellites. With GLONASS's it leaves a bias in proportion to the channel, of up to 3 cm a
step. The estimator finds that delay together with the integers for as long as the signals are
flagged UNCALIBRATED. Once fixed positions have shown it here, it is taken off instead.
"""

from tinyrtk.compat import const
from tinyrtk.estimation.residuals import (
    CHANNELLED,
    CODE,
    PHASE,
    TRACKED,
    UNCALIBRATED,
    UNFIXABLE,
    integers,
)
from tinyrtk.signals import (
    CHANNEL_STEPS,
    FREQUENCY_KHZ,
    G1,
    G2,
    GLONASS_ORIGIN,
    LIGHT_M_S,
    on_channel,
)
from tinyrtk.solution import FIXED, IMPRECISE
from tinyrtk.tracking.channel_delay import CYCLE, Delay, best_slope
from tinyrtk.tracking.excess import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.solution import Solution
    from tinyrtk.tracking.slots import Slots

_LESSON_MS = const(3_900)
_PATIENCE_MS = const(7_900)  # with no fix; then every other search leaves GLONASS float
_FURTHEST_M = const(10_000)  # on a longer baseline the ionosphere could pass for a slope
_CARRYING_SATELLITES = const(6)  # of other systems keep a fix while GLONASS's arcs restart
_PRECISE_MODE = const(0x50)  # the letter P


class Channels:
    """`stated_lags_um`, if any, are the rover's and the base's as a `StreamDecoder` has them."""

    def __init__(
        self,
        residuals: "Residuals",
        slots: "Slots",
        model: "BroadcastModel",
        stated_lags_um: "Sequence[Sequence[int]] | None",
    ) -> None:
        self.delays = (Delay(), Delay())  # of G1 and G2
        self._residuals = residuals
        self._slots = slots
        self._model = model
        self._stated_lags_um = stated_lags_um
        self._channel = integers(len(slots.band))
        self._is_whole = bytearray(len(slots.band))  # the phase cannot be off by half a cycle
        self._unlearnt_ms = self._unfixed_ms = 0
        self._sits_out = False  # of this epoch's search
        self._others = 0  # satellites of other systems that can be fixed
        self._is_far = True  # from the base, as far as is known

    def check(self) -> None:
        """End the arcs whose satellite has been given another channel."""
        satellites, bands = self._slots.satellite, self._slots.bands
        for slot in range(len(satellites)):
            if satellites[slot] > GLONASS_ORIGIN:
                channel = self._model.channel(satellites[slot]) or 0
                for signal in range(slot * bands, slot * bands + bands):
                    if channel != self._channel[signal]:
                        self._slots.rover_lock.broken[signal] = 1

    def describe(self, signal: int, satellite: int) -> None:
        """Turn the wavelength and the ionosphere's share from channel 0's into the signal's."""
        residuals, channel = self._residuals, self._model.channel(satellite) or 0
        self._channel[signal] = channel
        residuals.wavelength_um[signal] = on_channel(residuals.wavelength_um[signal], channel)
        share_ppm = residuals.ionosphere_ppm[signal]
        residuals.ionosphere_ppm[signal] -= 2 * channel * share_ppm // (CHANNEL_STEPS + channel)

    def _signals(self, band: int, flags: int) -> "list[int]":
        all_flags = self._residuals.flags
        bands = enumerate(self._slots.band)
        return [signal for signal, own in bands if own == band and all_flags[signal] & flags]

    def start_arc(self, signal: int, lead_um: int) -> int:
        """What to take off a phase that leads its code by so much: the delay and whole cycles."""
        band = self._slots.band[signal]
        delay = self.delays[band - G1]
        if not self._signals(band, TRACKED):  # all arcs of a band must have had the same
            delay.apply(self._stated_um(signal))
        light = LIGHT_M_S * 1_000 * CHANNEL_STEPS
        frequency = FREQUENCY_KHZ[band] * (CHANNEL_STEPS + self._channel[signal])
        cycles = ((lead_um - delay.applied_um) * frequency + light // 2) // light
        return delay.applied_um + cycles * light // frequency

    def _stated_um(self, signal: int) -> int:
        """Only a first guess, because a rover that speaks UBX states nothing."""
        if not self._stated_lags_um:
            return 0
        rover_um, base_um = self._stated_lags_um
        first, modes = 2 * (self._slots.band[signal] - G1), self._residuals.group[signal] >> 8
        base_lag_um = base_um[first + (modes & 255 == _PRECISE_MODE)]
        return base_lag_um - rover_um[first + (modes >> 8 == _PRECISE_MODE)]

    def mark(self) -> None:
        """Call it when the residuals have been formed."""
        flags, bands, is_far = self._residuals.flags, self._slots.band, self._is_far
        for signal in range(len(bands)):
            band = bands[signal]
            if G1 <= band <= G2 and flags[signal] & CODE:
                self._is_whole[signal] = not flags[signal] & UNFIXABLE
                is_calibrated = self.delays[band - G1].is_applied
                flags[signal] |= CHANNELLED if is_calibrated else CHANNELLED | UNCALIBRATED
                if self._sits_out or (is_far and not is_calibrated):
                    flags[signal] |= UNFIXABLE

    def learn(self, solution: "Solution", estimator: object = None) -> None:
        """Call it after each estimate, while the residuals are still those of the solution."""
        residuals = self._residuals
        # A bias that has changed, or follows no line, must not keep the other systems from a fix.
        holds = solution.status == FIXED or solution.reason == IMPRECISE
        unfixed_ms = min(self._unfixed_ms + residuals.interval_ms, _PATIENCE_MS)
        self._unfixed_ms = 0 if holds else unfixed_ms
        is_due = self._unfixed_ms == _PATIENCE_MS and self._others > _CARRYING_SATELLITES
        self._sits_out = is_due and not self._sits_out  # the barest set would invite a fluke
        self._is_far = residuals.baseline_m >= _FURTHEST_M
        self._unlearnt_ms += residuals.interval_ms
        if self._unlearnt_ms < _LESSON_MS:
            return
        elapsed_ms, self._unlearnt_ms = self._unlearnt_ms, 0
        can_tell = solution.status == FIXED and not self._is_far
        others = {
            signal // residuals.bands
            for signal, band in enumerate(self._slots.band)
            if band < G1 and residuals.flags[signal] & (PHASE | UNFIXABLE) == PHASE
        }
        self._others = len(others)
        for band, delay in zip((G1, G2), self.delays):
            delay.note(self._measure_um(band, solution) if can_tell else None, elapsed_ms)
            can_restart = can_tell and len(others) >= _CARRYING_SATELLITES
            if delay.is_wrong() or (delay.is_known and not delay.is_applied and can_restart):
                for signal in self._signals(band, TRACKED):
                    self._slots.rover_lock.broken[signal] = 1

    def _measure_um(self, band: int, solution: "Solution") -> "int | None":
        """How much of the delay is left in a band's phases, if they show it beyond doubt."""
        residuals = self._residuals
        signals = [signal for signal in self._signals(band, PHASE) if self._is_whole[signal]]
        group = median([residuals.group[signal] for signal in signals])
        offset_um = [solution.position_um[axis] - residuals.anchor_um[axis] for axis in range(3)]
        along_um = {}
        for signal in signals:
            if residuals.group[signal] == group:
                at = signal // residuals.bands * 3
                parts = [residuals.gradient_ppm[at + axis] * offset_um[axis] for axis in range(3)]
                along_um[signal] = sum(parts) // 1_000_000
        clock_um = median([residuals.code_um[s] - along_um[s] for s in along_um])
        points = []
        for signal in sorted(along_um):
            length_um = residuals.wavelength_um[signal]
            rest_um = (residuals.phase_um[signal] - along_um[signal] - clock_um) % length_um
            points.append((self._channel[signal], rest_um * CYCLE // length_um))
        slope = best_slope(points)
        if slope is None:
            return None
        return slope * CHANNEL_STEPS * LIGHT_M_S * 1_000 // (FREQUENCY_KHZ[band] * CYCLE)
