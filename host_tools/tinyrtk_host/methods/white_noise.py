"""The papers' noise model, for repeating their experiments."""

from collections.abc import Callable

from tinyrtk.estimation.residuals import Residuals
from tinyrtk.estimation.smoothing_noise import SmoothingNoise


class WhiteNoise(SmoothingNoise):
    """Known, white and the same for every satellite."""

    def __init__(self, code_m: float, phase_m: float, real: Callable[..., float] = float) -> None:
        super().__init__(real)
        self._code_m = code_m
        self.phase_variance = real(phase_m**2)

    def advance(self, residuals: Residuals) -> None:
        self.code_variance = self.real(1) * self._code_m**2
        self.step_variance = 2 * self.phase_variance

    def phase_weight(self, sine_elevation_ppm: int) -> float:
        return self.real(1)

    def code_weight(self, phase_weight: float, strength_dbhz: int) -> float:
        return phase_weight

    def learn(self, weighted_squares: float, freedom: int) -> None:
        """There is nothing to learn."""
