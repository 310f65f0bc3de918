"""Ranges at any time, in machine words, from orbits that are evaluated about once a minute.

Five knots give an arc: the range from a site's reference point as a quartic in time, and its
gradient as a parabola, used between the second knot and the fourth. Each slot has two arcs, for
two receivers. Where there is no arc, the range comes from the satellite's state at that moment.

Time along an arc runs from -1 to 1, and is counted in ticks of 2^22 ns, 2^14 to the unit.
"""

from array import array
from struct import pack_into

from tinyrtk.compat import const, machine_words
from tinyrtk.geometry.fixed_point import scaled, square_root
from tinyrtk.geometry.knots import Knots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.compat import Longs, Words
    from tinyrtk.geometry.ephemeris_store import EphemerisStore
    from tinyrtk.geometry.site import Sight, Site

    Long = int  # which machine words must leave alone

_PARTS = const(16_000_000)  # of a gradient of one
_PARTS_AT_UNIT = _PARTS << 31
# The Earth's rotation rate over the speed of light, in 2^-91 for each micrometre.
_SAGNAC = const(602_230_048)
_SAGNAC_PER_PART = const((1 << 75) // (_SAGNAC * _PARTS))
_KM = const(10**9 >> 16)
BULGE = const((1 << 38) // (2 * 10**9))  # half a square over the range, scaled by 2^10
ALONG = const((1 << 58) // (_PARTS * 10**6))  # for a gradient's share of a length, in 2^-6 m
TURN = const(_PARTS // 64_000)  # the gradient's parts for 2^-6 m at a kilometre
_TICK_MASK = const((1 << 22) - 1)
_WORD_MASK = const((1 << 30) - 1)
_HALF_WORD = const(1 << 29)
_MOST_TICKS = const(16_448)  # an arc's half, and a quarter of a second for the satellite's clock

# The words of an arc. Its terms are in units of 4 um, apart from the upper parts of the last two.
_REVISION = const(0)
_TICKS = const(1)  # of its middle, by the satellite's clock and modulo 2^30
_REST_NS = const(2)
_QUARTIC = const(3)  # five terms, from the highest power down
_UPPER_RATE = const(8)  # in 2^30 um
_UPPER_RANGE = const(9)  # in 2^16 um
_RANGE_KM = const(10)
_GRADIENT = const(11)  # three terms for each axis, from the lowest power up
_ARC_WORDS = const(20)


class RangeInterpolator:
    def __init__(self, slots: int, store: "EphemerisStore") -> None:
        self._revision = store.revision
        self._knots = Knots(slots, store)
        # Each side: its site, the reference point that its arcs start from, and the arcs.
        self._site: Site | None = None
        self._reference_um: object = None
        self._arcs = array("i", bytearray(4 * _ARC_WORDS * slots))
        self._other_side: tuple[Site | None, object, Words] = (None, None, self._arcs[:])
        self._longs = array("q", bytearray(16))  # where long integers and words meet
        self._gradient = array("i", bytearray(12))

    @machine_words
    def sight(
        self,
        slot: int,
        satellite: int,
        site: "Site",
        time_ns: "Long",
        code_um: "Long",
        out: "Sight",
    ) -> None:
        if site.reference_um is not self._reference_um:
            self._turn_to(site)
        objects = self._longs
        objects[0], objects[1] = time_ns, code_um
        longs: Longs = objects
        arcs: Words = self._arcs
        at = slot * _ARC_WORDS
        # Light takes 1 - 1/8 - 1/1719 ns for 2^18 um.
        flight_ns = longs[1] >> 18 & _WORD_MASK
        flight_ns -= (flight_ns >> 3) + flight_ns // 1719
        rest_ns = (longs[0] & _TICK_MASK) - flight_ns - arcs[at + _REST_NS]
        ticks = (longs[0] >> 22 & _WORD_MASK) + (rest_ns >> 22) - arcs[at + _TICKS]
        ticks = (ticks + _HALF_WORD & _WORD_MASK) - _HALF_WORD
        if arcs[at + _REVISION] != self._revision(satellite) or abs(ticks) > _MOST_TICKS:
            self._renew(slot, satellite, site, flight_ns, out)
            return
        rest_ns &= _TICK_MASK
        fine = rest_ns >> 8  # 2^14 to the tick

        value = arcs[at + _QUARTIC]
        for term in range(at + _QUARTIC + 1, at + _UPPER_RATE):
            high = value >> 14
            value = arcs[term] + high * ticks + ((value & 0x3FFF) * ticks + high * fine >> 14)
        rate = arcs[at + _UPPER_RATE]
        value += rate * rest_ns >> 8
        upper = arcs[at + _UPPER_RANGE] + rate * ticks + (value >> 14)

        gradient: Words = self._gradient
        offset: Words = site.offset_words
        fine = (ticks & 3) << 4 | fine >> 10
        ticks >>= 2  # now 2^12 to the unit, with 2^6 of `fine` in each
        extra_um, term = 0, at + _GRADIENT
        for axis in range(3):
            rate = arcs[term + 1] + (arcs[term + 2] * ticks >> 12)
            gradient[axis] = part = arcs[term] + (rate * ticks + (rate * fine >> 6) + 2048 >> 12)
            term += 3
            if length := offset[axis]:  # in 2^-20 m, so that part * length >> 24 is micrometres
                high, rate = length >> 14, part >> 10
                extra_um += rate * high + (
                    (part & 1023) * high + (rate * (length & 0x3FFF) >> 4) >> 10
                )
        if square := offset[3]:
            # The line of sight turns as the site moves across it; lengths are in 2^14 um.
            along, range_km = extra_um >> 14, arcs[at + _RANGE_KM]
            extra_um += (square - along * along) // range_km * BULGE >> 10
            along = along * ALONG >> 14
            for axis in range(3):
                part = gradient[axis]
                across = (offset[axis] >> 14) - ((part >> 10) * along >> 14)
                gradient[axis] = part + across * TURN // range_km
        extra_um += site.look(gradient[0] + 8 >> 4, gradient[1] + 8 >> 4, gradient[2] + 8 >> 4, out)

        extra_um += (value & 0x3FFF) << 2
        longs[0] = upper + (extra_um >> 16) << 16 | extra_um & 0xFFFF
        out.range_um = objects[0]

    def _turn_to(self, site: "Site") -> None:
        if site is not self._site:
            side = (self._site, self._reference_um, self._arcs)
            _, self._reference_um, self._arcs = self._other_side
            self._site, self._other_side = site, side
        if site.reference_um is not self._reference_um:
            self._reference_um = site.reference_um
            for at in range(_REVISION, len(self._arcs), _ARC_WORDS):
                self._arcs[at] = -1

    def _renew(self, slot: int, satellite: int, site: "Site", flight_ns: int, out: "Sight") -> None:
        """Finish a sight that has no arc: with a new one if it can be had."""
        tag_ns = self._longs[0]
        time_ns = tag_ns - flight_ns
        middle_ns, knots = self._knots.around(slot, satellite, time_ns, site.on_earth)
        if len(knots) > 1:
            arc = _fit(middle_ns, knots, site.reference_parts)
            if arc and abs(time_ns - middle_ns) >> 22 < _MOST_TICKS:
                pack_into("20i", self._arcs, 4 * _ARC_WORDS * slot, self._revision(satellite), *arc)
                self.sight(slot, satellite, site, tag_ns, self._longs[1], out)
                return
            _, knots = self._knots.around(slot, satellite, time_ns, False)
        parts = list(site.reference_parts)
        for axis, offset_um in enumerate(site.offset_um):
            offset_um += parts[2 * axis + 1]
            parts[2 * axis] += offset_um >> 16
            parts[2 * axis + 1] = offset_um & 0xFFFF
        range_um, _, x, y, z = _view(knots[0], parts)
        out.range_um = range_um + site.look(x + 8 >> 4, y + 8 >> 4, z + 8 >> 4, out)


def _view(knot: "Sequence[int]", site: "Sequence[int]") -> "tuple[int, ...]":
    """The range, the distance in 2^16 um, and the range's gradient by the site's split position."""
    x, y, z = site[0] - knot[0], site[2] - knot[2], site[4] - knot[4]
    dx = (x << 16) + (site[1] - knot[1])
    dy = (y << 16) + (site[3] - knot[3])
    dz = (z << 16) + (site[5] - knot[5])
    square = dx * dx + dy * dy + dz * dz
    # A root of 14 bits, which two of Newton's steps take to 28 and 56.
    root = square_root(square >> 62, 11_000) or 1
    root = (square >> 48) // root + (root << 14)
    inverse = _PARTS_AT_UNIT // root if root >> 25 else 0  # no satellite is within 2,000 km
    # The Earth turns while the signal travels.
    sagnac_um = scaled(scaled(knot[0], site[2]) - scaled(knot[2], site[0]), _SAGNAC) << 1
    return (
        (square // root >> 17) + ((root - 2 * knot[6] << 15) + (sagnac_um - knot[7])),
        root,
        scaled(x >> 1, inverse) - knot[2] // _SAGNAC_PER_PART,
        scaled(y >> 1, inverse) + knot[0] // _SAGNAC_PER_PART,
        scaled(z >> 1, inverse),
    )


def _fit(middle_ns: int, knots: "list[Sequence[int]]", site: "Sequence[int]") -> "list[int] | None":
    """An arc's words after its revision; None for an absurd orbit, which would overflow them."""
    views = [_view(knot, site) for knot in knots]
    a, b, c, d, e = [view[0] for view in views]
    odd, even = d - b, d + b - c - c
    third, fourth = e - a - 2 * odd, e + a - c - c - 4 * even
    # The quartic through values at -2, -1, 0, 1 and 2.
    terms = [fourth // 96, third // 48, (12 * even - fourth) // 96]
    rate = (6 * odd - third) // 48
    upper_rate, upper_range = rate + (1 << 27) >> 28, c >> 16
    range_km = views[2][1] // _KM
    arc = [middle_ns >> 22 & _WORD_MASK, middle_ns & _TICK_MASK] + terms
    arc += (rate - (upper_rate << 28), (c & 0xFFFF) + 4 >> 2, upper_rate, upper_range, range_km)
    turning = 0
    for axis in range(2, 5):
        before, at, after = views[1][axis], views[2][axis], views[3][axis]
        arc += (at, after - before >> 1, (after + before >> 1) - at)
        turning += (abs(arc[-2]) + abs(arc[-1]) >> 8) ** 2
    fits = (
        sum(map(abs, terms)) < 1 << 29
        and abs(upper_rate) < 256
        and abs(upper_range) < _WORD_MASK
        and range_km > 8_192
        and turning < 2_000**2
    )
    return arc if fits else None
