"""A receiver: its clock, biases, noise and multipath turn true paths into measurements."""

from collections.abc import Iterator

import numpy as np

from tinyrtk.signals import (
    B1I,
    BEIDOU,
    E5B,
    FREQUENCY_KHZ,
    G1,
    G2,
    GALILEO,
    GLONASS,
    L1,
    L5,
    LIGHT_M_S,
    SECOND_NS,
)
from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation.glonass import channel_of
from tinyrtk_host.simulation.observations import Observation, Signal, Tracking, wavelength_m
from tinyrtk_host.simulation.orbits import Broadcast
from tinyrtk_host.simulation.scenario import SIGNAL_PLANS, Scenario
from tinyrtk_host.simulation.sky import Paths

_CLOCK_LIMIT_S = 0.5e-3  # beyond this the receiver steps its clock by a millisecond
# Allan parameters h0 and h-2 of a temperature-compensated crystal.
_WHITE_FREQUENCY = 2e-19
_WALKING_FREQUENCY = 2e-20
_LOCKED_BEFORE_START_S = 100.0
_LARGEST_AMBIGUITY = 1000  # cycles; RTCM cannot carry phase that is over 1171 m from the code


def _ionosphere_factor(band: int) -> float:
    return (FREQUENCY_KHZ[L1] / FREQUENCY_KHZ[band]) ** 2


def _group_delay_s(orbit: Broadcast, band: int) -> float:
    """How late a signal's code leaves, against the clock that the ephemeris describes."""
    if orbit.system == GLONASS:
        return orbit.group_delay if band == G2 else 0.0
    if orbit.system == BEIDOU:
        return {B1I: orbit.group_delay, E5B: orbit.second_group_delay}.get(band, 0.0)
    if orbit.system == GALILEO:
        pair_delay_s = orbit.group_delay if band == L5 else orbit.second_group_delay
        return orbit.second_group_delay + (_ionosphere_factor(band) - 1) * pair_delay_s
    return _ionosphere_factor(band) * orbit.group_delay


class Clock:
    """A free-running crystal, or one that is steered to GPS time as at a reference station."""

    def __init__(self, generator: np.random.Generator, interval_s: float, steered: bool) -> None:
        self._generator = generator
        self._interval_s = interval_s
        self._steered = steered
        self._bias_s = generator.uniform(-1e-4, 1e-4)
        self._drift = generator.uniform(-1e-7, 1e-7)

    def advance(self, epochs: int) -> tuple[Floats, Floats]:
        """The offsets in seconds and the drifts of the next epochs."""
        white, walk = self._generator.standard_normal((epochs, 2)).T
        if self._steered:
            return 1e-9 * white, np.zeros(epochs)
        walk *= np.sqrt(2 * np.pi**2 * _WALKING_FREQUENCY * self._interval_s)
        white *= np.sqrt(_WHITE_FREQUENCY / 2 * self._interval_s)
        drifts = self._drift + np.cumsum(walk)
        biases_s = self._bias_s + np.cumsum(drifts * self._interval_s + white)
        self._bias_s, self._drift = biases_s[-1], drifts[-1]
        return (biases_s + _CLOCK_LIMIT_S) % (2 * _CLOCK_LIMIT_S) - _CLOCK_LIMIT_S, drifts


class Receiver:
    """Channel `satellite index * bands + n` follows the n-th band of that satellite."""

    def __init__(
        self,
        scenario: Scenario,
        orbits: list[Broadcast],
        generator: np.random.Generator,
        is_base: bool,
    ) -> None:
        self._scenario = scenario
        self._noise, self._cycles, clock_generator = generator.spawn(3)
        self.clock = Clock(clock_generator, scenario.interval_ms / 1000, steered=is_base)
        plan = SIGNAL_PLANS[scenario.bands]
        self._bands = len(plan)
        channels = [(orbit, *signals[orbit.system]) for orbit in orbits for signals in plan]
        self._labels = [(orbit.satellite, band, mode) for orbit, band, mode in channels]
        systems = [orbit.system for orbit, _, _ in channels]
        bands = [band for _, band, _ in channels]
        self._wavelength_m = np.array([wavelength_m(each, band) for each, band, _ in self._labels])
        self._ionosphere_factor = np.array([_ionosphere_factor(band) for band in bands])

        # GLONASS's biases are drawn last, so that the other systems' do not depend on it.
        groups, cells = (GLONASS, G1), (np.mod(systems, GLONASS), np.mod(bands, G1))
        biases_m = generator.normal(0, scenario.errors.receiver_bias_m, groups)[cells]
        delays_s = np.array([_group_delay_s(orbit, band) for orbit, band, _ in channels])
        self._code_bias_m = biases_m + LIGHT_M_S * delays_s
        self._phase_bias_m = generator.random(groups)[cells] * self._wavelength_m
        self._gain_db = generator.normal(0, 1, len(channels))
        self._gain_db -= 2 * (np.arange(len(channels)) % self._bands)
        self._multipath = generator.standard_normal((2, len(channels)))
        self._tracking = Tracking(len(channels))
        self._in_view = np.zeros(len(channels), dtype=bool)
        for band in (G1, G2):
            self._add_channel_biases(band, generator)

    def _add_channel_biases(self, band: int, generator: np.random.Generator) -> None:
        errors, steps = self._scenario.errors, np.arange(-7, 7)
        phase_m = errors.channel_phase_m * (
            generator.normal() * steps + generator.normal(0, 0.1, 14)
        )
        code_m = generator.normal(0, errors.channel_code_m, 14)
        code_m += generator.normal(0, errors.receiver_bias_m)
        for index, (satellite, own_band, _) in enumerate(self._labels):
            if own_band == band:
                self._phase_bias_m[index] += phase_m[channel_of(satellite) + 7]
                self._code_bias_m[index] += code_m[channel_of(satellite) + 7]
                shift = self._wavelength_m[index] * FREQUENCY_KHZ[band] * 1000 / LIGHT_M_S
                self._ionosphere_factor[index] *= shift**2

    def observe(
        self, times_ms: np.ndarray, paths: Paths, clock: tuple[Floats, Floats]
    ) -> Iterator[Observation]:
        """Made one at a time, so that a lasting fault given to one shows in the next."""
        channels = (paths.columns[:, None] * self._bands + np.arange(self._bands)).ravel()
        table = self._measure(channels, paths, clock)
        start_ns = self._scenario.start_s * SECOND_NS
        for time_ms, rows in zip(times_ms.tolist(), table, strict=True):
            elapsed_s = time_ms / 1000
            visible = rows[:, -1] >= self._scenario.horizon_deg
            seen, rows = channels[visible], rows[visible]
            self._acquire(seen, elapsed_s)
            rows[:, 1] += self._tracking.phase_offset_m[seen]
            rows[:, 4] = elapsed_s - self._tracking.locked_at_s[seen]
            signals = [
                Signal(*self._labels[channel], *row, channel)  # type: ignore[call-arg]
                for channel, row in zip(seen.tolist(), rows.tolist(), strict=True)
            ]
            epoch = Observation(start_ns + time_ms * 1_000_000, signals, elapsed_s, self._tracking)
            for clock_step in self._tracking.clock_steps:
                epoch.apply_clock_step(*clock_step)
            yield epoch

    def _acquire(self, seen: np.ndarray, elapsed_s: float) -> None:
        risen = seen[~self._in_view[seen]]
        self._in_view[:] = False
        self._in_view[seen] = True
        if len(risen):
            cycles = self._cycles.integers(-_LARGEST_AMBIGUITY, _LARGEST_AMBIGUITY, len(risen))
            self._tracking.phase_offset_m[risen] = cycles * self._wavelength_m[risen]
            self._tracking.locked_at_s[risen] = elapsed_s or -_LOCKED_BEFORE_START_S

    def _measure(self, channels: np.ndarray, paths: Paths, clock: tuple[Floats, Floats]) -> Floats:
        """[epoch, channel, value], the values in the order of `Signal`'s measurements."""
        errors = self._scenario.errors
        range_m, rate_m_s, ionosphere_m, elevation = (
            np.repeat(values, self._bands, axis=1)
            for values in (paths.range_m, paths.rate_m_s, paths.ionosphere_m, paths.elevation_rad)
        )
        range_m += LIGHT_M_S * clock[0][:, None]
        rate_m_s += LIGHT_M_S * clock[1][:, None]
        ionosphere_m *= self._ionosphere_factor[channels]
        sine = np.maximum(np.sin(elevation), 0.05)
        growth = np.sqrt((1 + sine**-2) / 2) if errors.by_elevation else 1.0
        code_white, phase_white, code_echo, phase_echo = self._draw(len(range_m), channels)
        code_m = range_m + ionosphere_m + self._code_bias_m[channels]
        code_m += growth * (errors.code_m * code_white + errors.code_multipath_m * code_echo)
        phase_m = range_m - ionosphere_m + self._phase_bias_m[channels]
        phase_m += growth * (errors.phase_m * phase_white + errors.phase_multipath_m * phase_echo)
        strength_dbhz = 35 + 15 * sine + self._gain_db[channels] + 0.7 * code_echo
        lock_s = np.zeros_like(code_m)
        return np.stack(
            [code_m, phase_m, rate_m_s, strength_dbhz, lock_s, np.degrees(elevation)], -1
        )

    def _draw(self, epochs: int, channels: np.ndarray) -> Floats:
        """Unit white noise and unit multipath, for code and for phase, as [4, epoch, channel]."""
        # Drawing for every channel keeps a short run the beginning of a longer one.
        draws = self._noise.standard_normal((epochs, 4, len(self._labels)))
        kept = np.exp(-self._scenario.interval_s / self._scenario.errors.multipath_time_s)
        draws[:, 2:] *= np.sqrt(1 - kept**2)
        for echo in draws[:, 2:]:
            echo += kept * self._multipath
            self._multipath = echo
        return draws[:, :, channels].transpose(1, 0, 2)
