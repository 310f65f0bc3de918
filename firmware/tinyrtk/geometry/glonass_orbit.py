"""A GLONASS satellite's position and clock, by integrating its broadcast state.

The forces are those of the ICD's simplified algorithm, in the Earth-fixed frame: the Earth's
mass and flattening, its rotation, and a constant pull of the Sun and the Moon. One Taylor series
spans an ephemeris's whole life, which costs less than Runge-Kutta steps and leaves no seams.

Lengths are in 2^14 km and times in 2^10 s, both scaled by `ONE`.
"""

from tinyrtk.compat import const
from tinyrtk.ephemeris import (
    ACCELERATION,
    AF0,
    AF1,
    CHANNEL,
    ERA_S,
    GROUP_DELAY,
    POSITION,
    TOE,
    VELOCITY,
)
from tinyrtk.geometry.fixed_point import BITS, ONE, rough_turn, square_root
from tinyrtk.signals import SECOND_NS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

# PZ-90: GM 398,600.4418 km^3/s^2, J2 1,082,625.75e-9, radius 6,378.136 km, 7.292115e-5 rad/s.
_GM = (3_986_004_418 << 26) // 10_000
_FLATTENING = _GM * 3 * 108_262_575 * 6_378_136**2 // (10**17 << 29)  # 3/2 J2 GM radius^2
_SPIN = (7_292_115 << 58) // 10**11
_PERIOD_S = const(40_544)  # 17 orbits in 8 turns of the Earth
# The fields' values for a position of 2^32 um, and for a speed of as much in a radian of the orbit.
_UNIT_POSITION = const((1 << 43) // 10**9)
_UNIT_SPEED = const(_UNIT_POSITION * 512 * 710 // (113 * _PERIOD_S))  # 710 / 113 is 2 pi
_SECONDS_PER_TERM = const(500)  # after the first few; this keeps the series within a millimetre
_MOST_TERMS = const(12)


def is_plausible(values: "Sequence[int]") -> bool:
    """Whether the fields fit the navigation message, and the satellite is near its orbit."""
    sizes = [abs(value) for value in values]
    radius_km2 = sum([(size >> 11) ** 2 for size in sizes[POSITION:VELOCITY]])
    return (
        24_000**2 < radius_km2 < 27_000**2
        and not max(sizes[VELOCITY:ACCELERATION]) >> 23
        and not max(sizes[ACCELERATION:CHANNEL]) >> 6
        and not (sizes[AF0] >> 25 or sizes[AF1] >> 20 or sizes[GROUP_DELAY] >> 16)
        and -7 <= values[CHANNEL] <= 13  # the channels above 6 were in use until 2005
    )


def circular_position(values: "Sequence[int]", age_s: int) -> tuple[int, int, int]:
    """Earth-fixed x, y and z in 2^32 um, as if the orbit were the nominal circle."""
    x, y, z = [part // _UNIT_POSITION for part in values[POSITION:VELOCITY]]
    # The velocity among the stars, for a radian of the orbit, leads to where it is a quarter later.
    later_x, later_y, later_z = [part // _UNIT_SPEED for part in values[VELOCITY:ACCELERATION]]
    angle = (age_s << 16) // _PERIOD_S
    x, y = rough_turn(
        rough_turn(x, y * 8 // 17 - later_x, angle)[0],
        rough_turn(y, -x * 8 // 17 - later_y, angle)[0],
        -angle * 8 // 17,
    )
    return x, y, rough_turn(z, -later_z, angle)[0]


def integrated_states(
    values: "Sequence[int]", times_ns: "list[int]"
) -> "Iterator[tuple[int, ...]]":
    """Earth-fixed x, y, z and the clock's lead, which includes relativity, in micrometres."""
    era_ns, toe_ns = ERA_S * SECOND_NS, values[TOE] * SECOND_NS
    spans_ns = [(time_ns - toe_ns + era_ns // 2) % era_ns - era_ns // 2 for time_ns in times_ns]
    longest_s = max([abs(span_ns) for span_ns in spans_ns]) // SECOND_NS
    series = _series(values, min(6 + longest_s // _SECONDS_PER_TERM, _MOST_TERMS))
    for span_ns in spans_ns:
        time = (span_ns << 38) // SECOND_NS
        state = []
        for terms in series:
            total = 0
            for term in reversed(terms):
                total = term + (total * time >> BITS)
            state.append(total * 1_000_000_000 >> 34)
        lead = (values[AF0] << 16) + (values[AF1] * time >> 38)  # 2^-50 s
        yield state[0], state[1], state[2], lead * 299_792_458_000_000 >> 50


def _series(values: "Sequence[int]", count: int) -> "list[list[int]]":
    """The coefficients of x, y and z in time: two from the state, and `count` from the forces.

    Every list below is a series, which gains one coefficient in each round.
    """
    x, y, z = axes = [[values[POSITION + n] << 23, values[VELOCITY + n] << 24] for n in range(3)]
    z_squared: list[int] = []
    radius_squared: list[int] = []
    over_r3, over_r5, over_r7 = powers = [[0], [0], [0]]
    level: list[int] = []  # acceleration over coordinate, for x and y
    upright: list[int] = []  # and for z
    for order in range(count):
        z_squared.append(_product(z, z, order))
        radius_squared.append(_product(x, x, order) + _product(y, y, order) + z_squared[order])
        power = 0 if order else (ONE << BITS) // square_root(radius_squared[0] << BITS, ONE)
        for index, terms in enumerate(powers):
            if order:
                terms.append(_next_of_power(radius_squared, terms, 3 + 2 * index))
            else:
                terms[0] = power = (power << BITS) // radius_squared[0]
        bulge = 5 * _product(over_r7, z_squared, order) - over_r5[order]
        pull = _FLATTENING * bulge - _GM * over_r3[order] >> BITS
        level.append(pull if order else pull + (_SPIN * _SPIN >> BITS))
        upright.append(pull - (2 * _FLATTENING * over_r5[order] >> BITS))
        coriolis = 2 * (order + 1) * _SPIN
        accelerations = (
            _product(level, x, order) + (coriolis * y[order + 1] >> BITS),
            _product(level, y, order) - (coriolis * x[order + 1] >> BITS),
            _product(upright, z, order),
        )
        for axis, acceleration in enumerate(accelerations):
            others = 0 if order else values[ACCELERATION + axis] << 24
            axes[axis].append((acceleration + others) // ((order + 1) * (order + 2)))
    return axes


def _product(first: "list[int]", second: "list[int]", order: int) -> int:
    """One coefficient of the product of two series."""
    total = 0
    for index in range(order + 1):
        total += first[index] * second[order - index]
    return total >> BITS


def _next_of_power(base: "list[int]", known: "list[int]", halves: int) -> int:
    """The next coefficient of f = base^(-halves / 2), from 2 f' base = -halves f base'."""
    order, total = len(known), 0
    for index in range(1, order + 1):
        total -= ((halves - 2) * index + 2 * order) * base[index] * known[order - index]
    return total // (2 * order * base[0])
