"""A satellite's position and clock from its broadcast ephemeris (IS-GPS-200, table 20-IV).

Galileo, BeiDou and QZSS use the same formulas with constants of their own.
"""

from tinyrtk import ephemeris as field
from tinyrtk.compat import const
from tinyrtk.ephemeris import ERA_S
from tinyrtk.geometry.fixed_point import (
    BITS,
    ONE,
    PI,
    rotate,
    rough_cosine,
    rough_turn,
    scaled,
    square_root,
    turn_sin_cos,
)
from tinyrtk.signals import (
    BEIDOU,
    GALILEO,
    GLONASS_ORIGIN,
    SECOND_NS,
    WEEK_S,
    is_geostationary,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    Angle = tuple[int, int]  # its sine and cosine

_MOMENT_NS = const(1 << 22)
_FASTEST_UM = const(1 << 27)  # in a moment; only an orbit that is far out of date is faster
_BEIDOU_LAG_S = const(14)
_HALF_ERA_NS = ERA_S // 2 * SECOND_NS
_TURNS_PER_RADIAN = const(170_891_319)  # scaled by 2^30
# What a turn a second comes to in a moment, in 2^-35 radians.
_MOMENT_RADIANS = const(905_502_432)
_MOMENT_UM = const(613_974_954)  # how far light goes in a moment, in 2^11 um
_LIGHT_UM_S = 299_792_458_000_000
# The root of the Earth's GM over 2 pi, scaled by 2^24: GPS's, then Galileo's and BeiDou's.
_ROOTS_GM = (53_310_032_482_568, 53_310_028_590_646)
# The Earth's rotation in 2^-64 turns a second: BeiDou's is the second.
_SPINS = (214_088_516_080_354, 214_088_511_773_402)
_RELATIVITY = const(545_554_522)  # 2 root(GM) / c, in 2^-12 micrometres for each root metre


def _nudge(sine: int, cosine: int, angle: int) -> "Angle":
    """Add an angle of about 10^-4 radians or less."""
    cosine, sine = rotate(cosine, sine, angle, ONE - (angle * angle >> 49))
    return sine, cosine


def _rough_lead(mean_anomaly: int, eccentricity: int) -> int:
    """The eccentric anomaly's lead in 2^-24 turns, from a rough angle and 2^-29 of eccentricity."""
    widest, lead = scaled(eccentricity >> 9, _TURNS_PER_RADIAN), 0
    for _ in range(8):
        before = lead >> 8
        lead = widest * rough_cosine(mean_anomaly + before - 16_384) >> 10
        if lead >> 8 == before:
            break
    return lead


def _solve_kepler(mean_turns: int, e: int) -> "Angle":
    """The eccentric anomaly, by one step of Halley's method; `e` is scaled by 2^33."""
    lead = _rough_lead(mean_turns >> 32 & 0xFFFF, e >> 4)
    sine, cosine = turn_sin_cos(mean_turns + (lead << 24))
    pull = e * sine >> 33
    slope = (1 << 29) - (e * cosine >> 52)
    step = (pull - (lead * PI >> 23) << 29) // slope
    return _nudge(sine, cosine, step - ((step * step >> 48) * pull // slope >> 20))


def _harmonic(values: "Sequence[int]", index: int, sine: int, cosine: int) -> int:
    """Two fields times a cosine and a sine of 29 bits, in 2^-11 of the fields' unit."""
    return scaled(values[index] << 12, cosine) + scaled(values[index + 1] << 12, sine)


def _week_seconds(satellite: int, toe_s: int) -> int:
    """The reference time in the system's own week, at whose start the node is given."""
    return (toe_s - _BEIDOU_LAG_S if satellite >> 6 == BEIDOU else toe_s) % WEEK_S


def satellite_states(
    satellite: int, values: "Sequence[int]", times_ns: "list[int]"
) -> "Iterator[Sequence[int]]":
    """Earth-fixed x, y, z and the clock's lead with relativity at each time, in micrometres.

    After a single time comes how far they move in the next moment, 2^22 ns, which costs little.
    """
    is_tilted = is_geostationary(satellite)
    if len(times_ns) == 1 and (is_tilted or satellite > GLONASS_ORIGIN):
        now, later = satellite_states(satellite, values, times_ns + [times_ns[0] + _MOMENT_NS])
        yield now
        yield [min(max(later[n] - now[n], -_FASTEST_UM), _FASTEST_UM) for n in range(4)]
        return
    if satellite > GLONASS_ORIGIN:
        from tinyrtk.geometry.glonass_orbit import integrated_states

        yield from integrated_states(values, times_ns)
        return
    system, toe_s = satellite >> 6, values[field.TOE]
    root_a, e = values[field.SQRT_A], values[field.ECCENTRICITY]
    toe_ns = toe_s * SECOND_NS
    if abs(times_ns[0] - toe_ns) > _HALF_ERA_NS:
        toe_ns += (times_ns[0] - toe_ns + _HALF_ERA_NS) // (2 * _HALF_ERA_NS) * 2 * _HALF_ERA_NS
    square = root_a * root_a
    axis_um = square * 15_625 >> 32
    focus, e_squared = e << 15, e * e >> 18
    minor = square_root(ONE - e_squared << BITS, ONE - (e_squared >> 1))  # over the major axis
    relativity_um = _RELATIVITY * e * root_a >> 64
    perigee_sine, perigee_cosine = turn_sin_cos(values[field.PERIGEE] << 16)
    # Angles are in turns, and their rates in 2^-64 turns a second.
    spin = _SPINS[system == BEIDOU]
    motion = (_ROOTS_GM[system in (GALILEO, BEIDOU)] << 97) // (square * root_a)
    motion += values[field.DELTA_N] << 20
    node = (values[field.OMEGA0] << 16) - (spin * _week_seconds(satellite, toe_s) >> 16)
    node_rate = (values[field.OMEGA_DOT] << 20) - (0 if is_tilted else spin)
    for time_ns in times_ns:
        elapsed = (time_ns - toe_ns << 32) // SECOND_NS  # in 2^-32 s
        sin_e, cos_e = _solve_kepler((values[field.M0] << 16) + (motion * elapsed >> 48), e)
        scale = ONE - (e * cos_e >> 33)  # radius over semi-major axis
        cosine, sine = rotate(
            (cos_e - focus << BITS) // scale,
            minor * sin_e // scale,
            perigee_sine,
            perigee_cosine,
        )
        sin_u = sine >> 19  # u is the argument of latitude; 29 bits will do for the harmonics
        sin_2u = scaled(sin_u, cosine >> 19) << 2
        cos_2u = (1 << 29) - (scaled(sin_u, sin_u) << 2)
        radius_um = axis_um * scale >> BITS
        radius_um += _harmonic(values, field.CRC, sin_2u, cos_2u) * 15_625 >> 11
        sine, cosine = _nudge(sine, cosine, _harmonic(values, field.CUC, sin_2u, cos_2u) << 6)
        x, y = radius_um * cosine >> BITS, radius_um * sine >> BITS

        tilt = scaled(_harmonic(values, field.CIC, sin_2u, cos_2u), _TURNS_PER_RADIAN << 2) << 4
        tilt += values[field.I_DOT] * elapsed >> 28
        sin_i, cos_i = turn_sin_cos((values[field.I0] << 16) + tilt)
        sine, cosine = turn_sin_cos(node + (node_rate * elapsed >> 48))
        z = y * sin_i >> BITS
        x, y = rotate(x, y * cos_i >> BITS, sine, cosine)
        if is_tilted:
            # Their elements refer to a frame tilted by five degrees (BDS-SIS-ICD-B1I, 5.2.4.12).
            y, z = rotate(y, z, *turn_sin_cos(ONE // 72))
            x, y = rotate(x, y, *turn_sin_cos(-spin * elapsed >> 48))

        elapsed += toe_s - values[field.TOC] << 32
        drift = (values[field.AF1] << 16) + (values[field.AF2] * elapsed >> 32)
        lead = (values[field.AF0] << 32) + (drift * elapsed >> 32)  # 2^-66 s
        clock_um = (lead * _LIGHT_UM_S >> 66) - (relativity_um * sin_e >> BITS)
        yield x, y, z, clock_um
    if len(times_ns) > 1:
        return

    # In a moment the eccentric and the true anomaly advance, the radius stretches, and the position
    # turns about each axis. All of these are scaled by 2^46.
    eccentric = (motion * _MOMENT_RADIANS >> 5) // scale
    true = eccentric * minor // scale
    # A harmonic's slope is twice the harmonic of a quarter of its period later.
    stretch = _harmonic(values, field.CRC, cos_2u, -sin_2u) * true // (radius_um // 15_625) >> 10
    stretch += e * sin_e // scale * eccentric >> 33
    tilt = scaled(_harmonic(values, field.CIC, cos_2u, -sin_2u), true) >> 11
    tilt += values[field.I_DOT] * _MOMENT_RADIANS >> 33
    true += scaled(_harmonic(values, field.CUC, cos_2u, -sin_2u), true) >> 11
    across, sine, cosine = scaled(true << 2, sin_i >> 19), sine >> 19, cosine >> 19
    turn_x = scaled(across, sine) + scaled(tilt << 1, cosine)
    turn_y = scaled(tilt << 1, sine) - scaled(across, cosine)
    turn_z = scaled(true << 1, cos_i >> 19) + (node_rate * _MOMENT_RADIANS >> 53)
    x, y, z = x >> 16, y >> 16, z >> 16
    yield (
        scaled(stretch, x) + scaled(turn_y, z) - scaled(turn_z, y),
        scaled(stretch, y) + scaled(turn_z, x) - scaled(turn_x, z),
        scaled(stretch, z) + scaled(turn_x, y) - scaled(turn_y, x),
        (drift * _MOMENT_UM >> 55) - (relativity_um * scaled(cos_e >> 19, eccentric) >> 45),
    )


def satellite_state(satellite: int, values: "Sequence[int]", time_ns: int) -> "Sequence[int]":
    return next(satellite_states(satellite, values, [time_ns]))


def rough_position(satellite: int, values: "Sequence[int]", age_s: int) -> tuple[int, int, int]:
    """In 2^32 um and good to a fifth of a degree, some time after the reference time."""
    if satellite > GLONASS_ORIGIN:
        from tinyrtk.geometry.glonass_orbit import circular_position

        return circular_position(values, age_s)
    root_a, e = values[field.SQRT_A] >> 18, values[field.ECCENTRICITY] >> 4
    anomaly = (values[field.M0] >> 16) + (_ROOTS_GM[0] * age_s >> 5) // root_a**3
    axis = root_a * root_a // 17_180  # 2^34 / 10^6
    x, y = rough_turn(axis, 0, anomaly + (_rough_lead(anomaly, e) >> 8))
    e >>= 15
    x, y = rough_turn(
        x - (axis * e >> 14), y - (y * (e * e >> 15) >> 14), values[field.PERIGEE] >> 16
    )
    y, z = rough_turn(y, 0, values[field.I0] >> 16)
    spin = _SPINS[0] * age_s >> 48
    week_spin = _SPINS[0] * _week_seconds(satellite, values[field.TOE]) >> 48
    node = (values[field.OMEGA0] >> 16) - week_spin
    if is_geostationary(satellite):
        x, y = rough_turn(x, y, node)
        y, z = rough_turn(y, z, 65_536 // 72)
        node = 0
    x, y = rough_turn(x, y, node - spin)
    return x, y, z
