"""A satellite's position and clock from its broadcast ephemeris (IS-GPS-200, table 20-IV).

Galileo, BeiDou and QZSS use the same formulas with constants of their own.
"""

from tinyrtk import ephemeris as field
from tinyrtk.compat import const
from tinyrtk.geometry.fixed_point import BITS, ONE, PI, rotate, sin_cos, square_root
from tinyrtk.signals import BEIDOU, GALILEO, LIGHT_M_S, SECOND_NS, WEEK_S, is_geostationary

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

ERA_S = const(1024 * 604_800)  # GPS's week number repeats, so times are compared modulo this
_BEIDOU_LAG_S = const(14)


def _since(time_ns: int, reference_s: int) -> int:
    """Elapsed time in units of 2^-32 s."""
    seconds = (time_ns // SECOND_NS - reference_s + ERA_S // 2) % ERA_S - ERA_S // 2
    return (seconds << 32) + (time_ns % SECOND_NS << 32) // SECOND_NS


def _angle(start: int, rate: int, elapsed: int) -> int:
    """From 2^-31 semicircles and 2^-43 semicircles a second."""
    return ((start << 44) + rate * elapsed) * PI >> 75


def _nudge(sine: int, cosine: int, angle: int) -> tuple[int, int]:
    """Add an angle of under 10^-4 to the one whose sine and cosine are given."""
    cosine, sine = rotate(cosine, sine, angle, ONE - (angle * angle >> 49))
    return sine, cosine


def _solve_kepler(mean_anomaly: int, eccentricity: int) -> tuple[int, int]:
    """Sine and cosine of the eccentric anomaly; `eccentricity` is scaled by 2^33."""
    lead = 0
    for _ in range(8):
        sine, cosine = sin_cos(mean_anomaly + lead)
        step = ((eccentricity * sine >> 33) - lead << BITS) // (ONE - (eccentricity * cosine >> 33))
        if abs(step) < 1 << 29:
            break
        lead += step
    return _nudge(sine, cosine, step)


def _in_plane(values: "Sequence[int]", root_gm: int, elapsed: int) -> tuple[int, int, int, int]:
    """Position from the ascending node (um), inclination, and the clock's relativity (um)."""
    root_a, e = values[field.SQRT_A], values[field.ECCENTRICITY]
    mean_anomaly = _angle(values[field.M0], values[field.DELTA_N], elapsed)
    sin_e, cos_e = _solve_kepler(mean_anomaly + (root_gm * elapsed << 49) // root_a**3, e)
    scale = ONE - (e * cos_e >> 33)  # radius over semi-major axis
    minor = square_root((1 << 66) - e * e << 30, ONE - (e * e >> 19))
    sine, cosine = sin_cos(values[field.PERIGEE] * PI >> 31)
    cosine, sine = rotate(
        (cos_e - (e << 15) << BITS) // scale, minor * sin_e // scale, sine, cosine
    )
    sin_2u, cos_2u = sine * cosine >> 47, ONE - (sine * sine >> 47)
    radius_um = (root_a * root_a * scale * 15_625 >> 80) + (
        (values[field.CRS] * sin_2u + values[field.CRC] * cos_2u) * 15_625 >> BITS
    )
    sine, cosine = _nudge(
        sine, cosine, (values[field.CUS] * sin_2u + values[field.CUC] * cos_2u) >> 31
    )
    inclination = _angle(values[field.I0], values[field.I_DOT], elapsed) + (
        (values[field.CIS] * sin_2u + values[field.CIC] * cos_2u) >> 31
    )
    relativity_um = (root_gm * e * root_a * sin_e >> 103) * -15_625 // LIGHT_M_S >> 14
    return radius_um * cosine >> BITS, radius_um * sine >> BITS, inclination, relativity_um


def satellite_state(satellite: int, values: "Sequence[int]", time_ns: int) -> tuple[int, ...]:
    """Earth-fixed x, y, z and the clock's lead with relativity, all in micrometres."""
    system = satellite >> 6
    # The root of the Earth's GM scaled by 2^24, and its rotation in 2^-60 radians a second.
    root_gm = 334_956_788_366_070 if system in (GALILEO, BEIDOU) else 334_956_812_819_736
    spin = 84_072_361_975_662 if system == BEIDOU else 84_072_363_666_997
    toe_s = values[field.TOE]
    elapsed = _since(time_ns, toe_s)
    x, y, inclination, clock_um = _in_plane(values, root_gm, elapsed)

    sine, cosine = sin_cos(inclination)
    y, z = y * cosine >> BITS, y * sine >> BITS
    week_s = (toe_s - _BEIDOU_LAG_S if system == BEIDOU else toe_s) % WEEK_S
    node = _angle(values[field.OMEGA0], values[field.OMEGA_DOT], elapsed) - (spin * week_s >> 12)
    if is_geostationary(satellite):
        # Their elements refer to a frame tilted by five degrees (BDS-SIS-ICD-B1I, 5.2.4.12).
        x, y = rotate(x, y, *sin_cos(node))
        y, z = rotate(y, z, *sin_cos(PI // 36))
        node = 0
    sine, cosine = sin_cos(node - (spin * elapsed >> 44))
    x, y = rotate(x, y, sine, cosine)

    elapsed += toe_s - values[field.TOC] << 32
    drift = (values[field.AF1] << 16) + (values[field.AF2] * elapsed >> 32)
    lead = (values[field.AF0] << 32) + (drift * elapsed >> 32)  # 2^-66 s
    return x, y, z, clock_um + (lead * 299_792_458_000_000 >> 66)
