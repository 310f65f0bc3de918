"""The line from a moving base's antenna to the rover's, and the heading and pitch that it gives."""

from tinyrtk.compat import const
from tinyrtk.geometry.fixed_point import PI, polar, rotate, sin_cos
from tinyrtk.geometry.geodesy import to_angles
from tinyrtk.solution import FIXED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.geometry.site import Site
    from tinyrtk.kernels import Kernels
    from tinyrtk.solution import Attitude, Solution

_PPM = const(1_000_000)
_RADIAN_MDEG = const(57_296)
_FEWEST_SIGMAS = const(4)  # in a length that has a direction: the angle's deviation is 14 degrees
_LARGEST_SIGMA_M = const(500)


def describe(
    attitude: "Attitude",
    estimate: "Solution",
    line_um: "Sequence[int]",
    doubt_um: int,
    site: "Site",
    kernels: "Kernels",
) -> int:
    """Fill `attitude` from an Earth-fixed line and return its length in micrometres.

    `doubt_um` is a deviation on each axis that the estimate's covariance does not hold.
    """

    def sigma_um(unit_ppm: "Sequence[int]") -> int:
        variance_m2 = variance_along_m2(estimate.covariance_m2, unit_ppm)
        sigma_m = min(kernels.sqrt(max(variance_m2, kernels.zero)), _LARGEST_SIGMA_M)
        return polar(int(sigma_m * _PPM), doubt_um)[1]

    axes = east, north, up = site.east_ppm, site.north_ppm, site.up_ppm
    attitude.status = estimate.status
    attitude.baseline_um = _local_um(line_um, site)
    attitude.sigma_um = [sigma_um(axis) for axis in axes]
    east_um, north_um, up_um = attitude.baseline_um
    heading, level_um = polar(north_um, east_um)
    pitch, length_um = polar(level_um, up_um)
    if estimate.status == FIXED and level_um:
        forward = _mixed(east, east_um, north, north_um, level_um)
        across_um = sigma_um(_mixed(east, north_um, north, -east_um, level_um))
        if level_um > _FEWEST_SIGMAS * max(across_um, sigma_um(forward)):
            attitude.heading_mdeg = _millidegrees(heading) % 360_000
            attitude.heading_sigma_mdeg = across_um * _RADIAN_MDEG // level_um + 1
        raised_um = sigma_um(_mixed(up, level_um, forward, -up_um, length_um))
        if length_um > _FEWEST_SIGMAS * raised_um:
            attitude.pitch_mdeg = _millidegrees(pitch)
            attitude.pitch_sigma_mdeg = raised_um * _RADIAN_MDEG // length_um + 1
    return length_um


def _local_um(line_um: "Sequence[int]", site: "Site") -> "list[int]":
    """East, north and up at the site itself; its own axes are those of a point up to 400 m away."""
    latitude, longitude, _ = to_angles(site.position_um)
    out_um, east_um = rotate(line_um[0], line_um[1], *sin_cos(-longitude))
    up_um, north_um = rotate(out_um, line_um[2], *sin_cos(-latitude))
    return [east_um, north_um, up_um]


def variance_along_m2(covariance_m2: "Sequence[float]", unit_ppm: "Sequence[int]") -> float:
    xx, yy, zz, xy, yz, zx = covariance_m2
    x, y, z = [(part + 500) // 1_000 for part in unit_ppm]
    mixed = xy * (x * y) + yz * (y * z) + zx * (z * x)
    return (xx * (x * x) + yy * (y * y) + zz * (z * z) + mixed * 2) / _PPM


def _mixed(
    first: "Sequence[int]", share: int, second: "Sequence[int]", other_share: int, whole: int
) -> "list[int]":
    return [(first[axis] * share + second[axis] * other_share) // whole for axis in range(3)]


def _millidegrees(angle: int) -> int:
    return (angle * 180_000 + (PI >> 1)) // PI
