"""The noise that the carrier-smoothing filters assume. Variances are in square metres."""

from tinyrtk.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tinyrtk.estimation.residuals import Residuals

CODE_GATE = const(16)  # squared standard deviations
SLIP_GATE = const(25)

_WEAK_DBHZ = const(38)  # below it, code variance doubles every 3 dB
_FEWEST_STRIKES = const(3)
_VOUCHING_SATELLITES = const(7)  # with fewer phases, slips could have moved the state unseen
_MEMORY_EPOCHS = const(30)
# Code errors stay alike for this long: multipath with a base, the ionosphere without one.
_DIFFERENTIAL_CORRELATION_S = const(60)
_STANDALONE_CORRELATION_S = const(1800)
# Unmodelled delays wander by this much in a second, growing with the square root of time.
_DIFFERENTIAL_DRIFT_UM = const(1000)
_STANDALONE_DRIFT_UM = const(5000)


class SmoothingNoise:
    """A signal's variance is the one at the zenith over its weight.

    The filters treat code errors as white. They are not, so a filter's covariance is multiplied
    by `scale`, the number of epochs over the number of independent ones, before it is reported.
    """

    def __init__(self, real: "Callable[[int], float]") -> None:
        self.real = real
        self.phase_variance = self.square(4000)
        self.reset()

    def square(self, deviation_um: int) -> float:
        deviation = self.real(deviation_um) / 1_000_000
        return deviation * deviation

    def reset(self) -> None:
        self.code_variance = self.square(1_500_000)  # generous until the residuals tell
        self.drift_variance = self.real(0)  # what the state gains in a step, before `scale`
        self.step_variance = self.real(0)  # of the change of a phase that has not slipped
        self.wander_variance = self.real(0)  # of a phase about its arc's constant
        self._floor = self.real(0)
        self._lessons = self._base_age_ms = 0
        self.restart()

    def restart(self) -> None:
        """The filter has forgotten all epochs but this one."""
        self.scale = self._epochs = self._independent = self.real(1)
        self._vouched_epochs = 0
        self.repeats = self.real(1)  # epochs that it takes to get a new code error

    def advance(self, residuals: "Residuals") -> None:
        """Set the variances for the step to this epoch."""
        real = self.real
        drift_um, correlation_s = _STANDALONE_DRIFT_UM, _STANDALONE_CORRELATION_S
        self._floor = self.square(500_000)
        if residuals.differential:
            drift_um = min(_DIFFERENTIAL_DRIFT_UM + residuals.baseline_m // 5, drift_um)
            correlation_s = _DIFFERENTIAL_CORRELATION_S
            self._floor = self.square(150_000)
        interval_s = real(max(residuals.interval_ms, 1)) / 1000
        if residuals.interval_ms:
            self.repeats = 1 + 2 * correlation_s / interval_s
            self._epochs += 1
            self._independent += 1 / self.repeats
            self.scale = self._epochs / self._independent
        drift = self.square(drift_um) * interval_s
        self.drift_variance = drift / self.scale
        self.wander_variance = self.square(drift_um) * correlation_s
        # An old base epoch misses what changed since; the next one takes that error back.
        age_s = real(max(residuals.base_age_ms, self._base_age_ms)) / 1000
        self._base_age_ms = residuals.base_age_ms
        stale = self.square(_STANDALONE_DRIFT_UM) * age_s
        self.step_variance = 2 * self.phase_variance + drift + stale

    def phase_weight(self, sine_elevation_ppm: int) -> float:
        """By elevation alone: weights that jitter would turn phase noise into a random walk."""
        sine = self.real(max(sine_elevation_ppm, 50_000)) / 1_000_000
        square = sine * sine
        return 2 * square / (1 + square)

    def code_weight(self, phase_weight: float, strength_dbhz: int) -> float:
        if 0 < strength_dbhz < _WEAK_DBHZ:
            return phase_weight / (1 << min((_WEAK_DBHZ + 2 - strength_dbhz) // 3, 6))
        return phase_weight

    def note_step(self, satellites: int) -> None:
        """The phases of so many satellites have carried the state to this epoch."""
        is_vouched = satellites >= _VOUCHING_SATELLITES
        self._vouched_epochs = self._vouched_epochs + 1 if is_vouched else 0

    def is_refuted(self, strikes: int) -> bool:
        """Whether the state is wrong, once code has contradicted it at so many epochs in a row.

        Reflections can mislead code for as long as its errors last. It must outlast that, or
        the time before it over which the phases vouch for the state.
        """
        return strikes >= _FEWEST_STRIKES and (
            strikes >= self.repeats or 2 * strikes >= self._vouched_epochs
        )

    def learn(self, weighted_squares: float, freedom: int) -> None:
        """Follow the variance that one epoch's code residuals show."""
        if freedom > 0:
            self._lessons = min(self._lessons + 1, _MEMORY_EPOCHS)
            seen = min(weighted_squares / freedom, CODE_GATE * self.code_variance)
            change = (seen - self.code_variance) / (self._lessons + 1)
            self.code_variance = max(self.code_variance + change, self._floor)
