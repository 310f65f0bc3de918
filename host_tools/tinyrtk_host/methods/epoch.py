"""Cho, Lee and Park's first baseline: each epoch alone."""

from tinyrtk.estimation.residuals import Residuals
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.estimator import HostEstimator
from tinyrtk_host.methods.observations import Observations


class EpochEstimator(HostEstimator):
    """Within one epoch each phase only determines its own ambiguity, so code gives the position."""

    def forget(self) -> None:
        """Nothing is carried over."""

    def solve(self, seen: Observations, residuals: Residuals) -> tuple[Floats, Floats]:
        fit = self.fit_raw_code(seen)
        return fit.position_m, fit.spread * self.noise.code_variance
