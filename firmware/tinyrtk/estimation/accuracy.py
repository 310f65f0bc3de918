"""From the covariance of a solution to the accuracy that is reported."""

from tinyrtk.estimation.tuning import (
    ANTENNA_HEIGHT_UM,
    ANTENNA_LEVEL_UM,
    FLOAT_VARIANCE_FACTOR,
    OWN_BASE_M,
    UNSEEN_HEIGHT_UM_KM,
    UNSEEN_HEIGHT_UM_M,
    UNSEEN_LEVEL_UM_KM,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.kernels import Kernels


def level_and_height_m2(covariance_m2: "list[float]", up_ppm: "list[int]") -> "tuple[float, float]":
    """The variances of east and north together, and of up."""
    xx, yy, zz, xy, yz, zx = covariance_m2
    x, y, z = [part // 1_000 for part in up_ppm]
    height = xx * (x * x) + yy * (y * y) + zz * (z * z)
    height = (height + (xy * (x * y) + yz * (y * z) + zx * (z * x)) * 2) / 1_000_000
    return xx + yy + zz - height, height


def variance_factor(is_fixed: bool, turnover: float) -> float:
    """Arcs that keep restarting are the mark of obstacles, whose reflections have long tails."""
    return max(turnover, 1) if is_fixed else max(turnover * 2, FLOAT_VARIANCE_FACTOR)


def widen(
    kernels: "Kernels", covariance_m2: "list[float]", factor: float, residuals: "Residuals"
) -> None:
    """Scale the covariance, and add what no residual shows."""
    real, baseline_m = kernels.real, residuals.baseline_m
    level = real(baseline_m) * UNSEEN_LEVEL_UM_KM / 1_000 / 1_000_000
    floor = real(ANTENNA_LEVEL_UM) / 1_000_000
    level = level * level + floor * floor
    far_um = real(baseline_m) * UNSEEN_HEIGHT_UM_KM / 1_000
    rise_um = real(residuals.rise_m) * UNSEEN_HEIGHT_UM_M
    antenna_um = real(baseline_m) * ANTENNA_HEIGHT_UM / (baseline_m + OWN_BASE_M)
    height = kernels.sqrt(far_um * far_um + rise_um * rise_um + antenna_um * antenna_um) / 1_000_000
    up = [height * part / 1_000_000 for part in residuals.up_ppm]
    for axis in range(3):
        covariance_m2[axis] = covariance_m2[axis] * factor + level + up[axis] * up[axis]
        covariance_m2[axis + 3] = covariance_m2[axis + 3] * factor + up[axis] * up[axis - 2]
