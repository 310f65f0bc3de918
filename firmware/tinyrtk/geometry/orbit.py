"""A satellite's position and clock from its broadcast ephemeris (IS-GPS-200, table 20-IV).

Galileo, BeiDou and QZSS use the same formulas with constants of their own.
"""

from tinyrtk import ephemeris as field
from tinyrtk.compat import const
from tinyrtk.ephemeris import ERA_S
from tinyrtk.geometry.fixed_point import BITS, ONE, PI, rotate, sin_cos, square_root
from tinyrtk.signals import (
    BEIDOU,
    GALILEO,
    GLONASS_ORIGIN,
    LIGHT_M_S,
    SECOND_NS,
    WEEK_S,
    is_geostationary,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

_BEIDOU_LAG_S = const(14)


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
        if -(1 << 29) < step < 1 << 29:
            break
        lead += step
    return _nudge(sine, cosine, step)


def satellite_state(satellite: int, values: "Sequence[int]", time_ns: int) -> tuple[int, ...]:
    """Earth-fixed x, y, z and the clock's lead with relativity, all in micrometres."""
    return next(satellite_states(satellite, values, [time_ns]))


def satellite_states(
    satellite: int, values: "Sequence[int]", times_ns: "list[int]"
) -> "Iterator[tuple[int, ...]]":
    """The state at each time. A fifth of the work does not depend on the time, and is done once."""
    if satellite > GLONASS_ORIGIN:
        from tinyrtk.geometry.glonass_orbit import integrated_states

        yield from integrated_states(values, times_ns)
        return
    system = satellite >> 6
    # The root of the Earth's GM scaled by 2^24, and its rotation in 2^-60 radians a second.
    root_gm = 334_956_788_366_070 if system in (GALILEO, BEIDOU) else 334_956_812_819_736
    spin = 84_072_361_975_662 if system == BEIDOU else 84_072_363_666_997
    toe_s, root_a, e = values[field.TOE], values[field.SQRT_A], values[field.ECCENTRICITY]
    week_s = (toe_s - _BEIDOU_LAG_S if system == BEIDOU else toe_s) % WEEK_S
    week_turn = spin * week_s >> 12
    # Angles are in 2^-31 semicircles and their rates in 2^-43 semicircles a second.
    anomaly, tilt, node = [values[index] << 44 for index in (field.M0, field.I0, field.OMEGA0)]
    motion, cube, axis = root_gm << 49, root_a**3, root_a * root_a * 15_625
    minor = square_root((1 << 66) - e * e << 30, ONE - (e * e >> 19))
    perigee_sine, perigee_cosine = sin_cos(values[field.PERIGEE] * PI >> 31)
    focus, relativity = e << 15, root_gm * e * root_a
    since_toc, af0, af1 = toe_s - values[field.TOC] << 32, values[field.AF0], values[field.AF1]
    for time_ns in times_ns:
        seconds, rest_ns = divmod(time_ns, SECOND_NS)
        seconds = (seconds - toe_s + ERA_S // 2) % ERA_S - ERA_S // 2
        elapsed = (seconds << 32) + (rest_ns << 32) // SECOND_NS  # in 2^-32 s

        angle = (anomaly + values[field.DELTA_N] * elapsed) * PI >> 75
        sin_e, cos_e = _solve_kepler(angle + motion * elapsed // cube, e)
        scale = ONE - (e * cos_e >> 33)  # radius over semi-major axis
        cosine, sine = rotate(
            (cos_e - focus << BITS) // scale, minor * sin_e // scale, perigee_sine, perigee_cosine
        )
        x, y, angle = _perturbed(values, axis * scale >> 80, sine, cosine)

        sine, cosine = sin_cos(angle + ((tilt + values[field.I_DOT] * elapsed) * PI >> 75))
        y, z = y * cosine >> BITS, y * sine >> BITS
        angle = ((node + values[field.OMEGA_DOT] * elapsed) * PI >> 75) - week_turn
        if is_geostationary(satellite):
            # Their elements refer to a frame tilted by five degrees (BDS-SIS-ICD-B1I, 5.2.4.12).
            x, y = rotate(x, y, *sin_cos(angle))
            y, z = rotate(y, z, *sin_cos(PI // 36))
            angle = 0
        sine, cosine = sin_cos(angle - (spin * elapsed >> 44))
        x, y = rotate(x, y, sine, cosine)

        elapsed += since_toc
        drift = (af1 << 16) + (values[field.AF2] * elapsed >> 32)
        lead = (af0 << 32) + (drift * elapsed >> 32)  # 2^-66 s
        clock_um = (relativity * sin_e >> 103) * -15_625 // LIGHT_M_S >> 14
        yield x, y, z, clock_um + (lead * 299_792_458_000_000 >> 66)


def _perturbed(
    values: "Sequence[int]", radius_um: int, sine: int, cosine: int
) -> tuple[int, int, int]:
    """Position from the ascending node (um), and the harmonic change of the inclination."""
    sin_2u, cos_2u = sine * cosine >> 47, ONE - (sine * sine >> 47)
    radius_um += (values[field.CRS] * sin_2u + values[field.CRC] * cos_2u) * 15_625 >> BITS
    sine, cosine = _nudge(
        sine, cosine, (values[field.CUS] * sin_2u + values[field.CUC] * cos_2u) >> 31
    )
    tilt = (values[field.CIS] * sin_2u + values[field.CIC] * cos_2u) >> 31
    return radius_um * cosine >> BITS, radius_um * sine >> BITS, tilt
