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
# The specification's numbers in these units. A test evaluates what follows each "=".
_PPM_PRODUCT = const(59_605)  # = (1e6 / 2**5) ** 2 / 2**14
_REACH_GAIN = const(14_710_262)  # = 0.0137 * 2**30
_REACH_ELEVATION = const(3_604)  # = 0.11 * 2**15
_REACH_OFFSET = const(721)  # = 0.022 * 2**15
_HIGHEST_LATITUDE = const(13_631)  # = 0.416 * 2**15
_POLE_TILT = const(2_097)  # = 0.064 * 2**15
_POLE_LONGITUDE = const(52_986)  # = 1.617 * 2**15
_SHORTEST_PERIOD_S = const(72_000)  # = 20 * 3600
_PEAK_S = const(50_400)  # = 14 * 3600
_EIGHTH_TURN = const(12_868)  # = 2 * pi / 8 * 2**14
_NIGHT_UM = const(1_498_962)  # = 5e-9 * 299_792_458e6
_DAYLIGHT_PHASE = const(25_723)  # = 1.57 * 2**14
_AMPLITUDE_TENTHS_UM = const(2_727)  # = 2**-37 * 299_792_458e6 * 2 ** (2 + 9 - 14) * 10
_OBLIQUITY_ELEVATION = const(17_367)  # = 0.53 * 2**15


def _component(gradient_ppm: list[int], axis_ppm: list[int]) -> int:
    total = 0
    for axis in range(3):
        total -= (gradient_ppm[axis] >> 5) * (axis_ppm[axis] >> 5)
    return total // _PPM_PRODUCT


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
    elevation = rough_angle(level, max(0, sight.sine_elevation_ppm) * 256 // 15_625)  # 2^14 / 10^6

    # Where the signal crosses a shell 350 km up, then that point's geomagnetic latitude.
    reach = _REACH_GAIN // (elevation + _REACH_ELEVATION) - _REACH_OFFSET
    latitude = site.latitude // ROUGH_UNIT + reach * north // level
    latitude = min(max(latitude, -_HIGHEST_LATITUDE), _HIGHEST_LATITUDE)
    eastward = reach * (east * _UNIT // level) // rough_cosine(latitude)
    longitude = site.longitude // ROUGH_UNIT + eastward
    latitude += _POLE_TILT * rough_cosine(longitude - _POLE_LONGITUDE) >> 14

    a0, a1, a2, a3, b0, b1, b2, b3 = coefficients
    amplitude = max(0, _cubic((a3 << 13, a2 << 13, a1 << 10, a0 << 7), latitude))  # 2^-37 s
    period_s = max(
        _SHORTEST_PERIOD_S, _cubic((b3 << 10, b2 << 10, b1 << 8, b0 << 5), latitude) << 6
    )
    local_s = longitude * 675 // 512  # 43,200 s to a semicircle
    from_peak_s = (local_s + gps_s % _DAY_S) % _DAY_S - _PEAK_S
    phase = from_peak_s * _EIGHTH_TURN // (period_s >> 3)
    vertical_um = _NIGHT_UM
    if abs(phase) < _DAYLIGHT_PHASE:
        square = phase * phase >> 14
        shape = _UNIT - (square >> 1) + (square * (square >> 1) >> 13) // 24
        vertical_um += (amplitude * (shape >> 2) >> 9) * _AMPLITUDE_TENTHS_UM // 10
    low = (_OBLIQUITY_ELEVATION - elevation) >> 1
    obliquity = 4_096 + ((low * low >> 12) * low >> 14)  # in 2^-12
    return (vertical_um >> 9) * obliquity >> 3
