"""GPS's broadcast ionosphere (IS-GPS-200, 20.3.3.5.2.5), in small integers.

Angles are in 2^-15 semicircles and other fractions in 2^-14. The result is within 1% of the
formulas as printed, which themselves remove about half of the true delay.
"""

from tinyrtk.compat import const
from tinyrtk.geometry.fixed_point import ROUGH_UNIT, rough_angle, rough_cosine, square_root

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.geometry.site import Sight, Site

_UNIT = const(16_384)
_DAY_S = const(86_400)


def _component(gradient_ppm: list[int], axis_ppm: list[int]) -> int:
    total = 0
    for axis in range(3):
        total -= (gradient_ppm[axis] >> 5) * (axis_ppm[axis] >> 5)
    return total // 59_605


def _cubic(terms: "Sequence[int]", latitude: int) -> int:
    total = 0
    for term in terms:
        total = term + (total * (latitude >> 1) >> 14)
    return total


def slant_delay_um(coefficients: "Sequence[int]", site: "Site", sight: "Sight", gps_s: int) -> int:
    """The delay of code on L1; `coefficients` are alpha and beta as they are sent."""
    north = _component(sight.gradient_ppm, site.north_ppm)
    east = _component(sight.gradient_ppm, site.east_ppm)
    level = square_root(north * north + east * east, _UNIT) or 1
    elevation = rough_angle(level, max(0, sight.sine_elevation_ppm) * 256 // 15_625)

    # Where the signal crosses a shell 350 km up, then that point's geomagnetic latitude.
    reach = 14_710_262 // (elevation + 3_604) - 721
    latitude = min(max(site.latitude // ROUGH_UNIT + reach * north // level, -13_631), 13_631)
    eastward = reach * (east * _UNIT // level) // rough_cosine(latitude)
    longitude = site.longitude // ROUGH_UNIT + eastward
    latitude += 2_097 * rough_cosine(longitude - 52_986) >> 14

    a0, a1, a2, a3, b0, b1, b2, b3 = coefficients
    amplitude = max(0, _cubic((a3 << 13, a2 << 13, a1 << 10, a0 << 7), latitude))  # 2^-37 s
    period_s = max(72_000, _cubic((b3 << 10, b2 << 10, b1 << 8, b0 << 5), latitude) << 6)
    from_peak_s = (longitude * 675 // 512 + gps_s % _DAY_S) % _DAY_S - 50_400
    phase = from_peak_s * 12_868 // (period_s >> 3)
    vertical_um = 1_498_962  # 5 ns at night
    if abs(phase) < 25_723:
        square = phase * phase >> 14
        shape = _UNIT - (square >> 1) + (square * (square >> 1) >> 13) // 24
        vertical_um += (amplitude * (shape >> 2) >> 9) * 2_727 // 10
    low = (17_367 - elevation) >> 1
    obliquity = 4_096 + ((low * low >> 12) * low >> 14)  # in 2^-12
    return (vertical_um >> 9) * obliquity >> 3
