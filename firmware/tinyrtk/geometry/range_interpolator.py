"""Ranges at any time from orbits that are evaluated about once a minute.

A slot's orbit is evaluated at knots 2^36 ns (69 s) apart. Five knots give an arc: the range from
a site's reference point as a quartic in time, and its gradient as a parabola, used between the
second knot and the fourth. Each slot has two arcs, for two receivers, and its own grid of knots,
so that slots come to the ends of their arcs in turn.
"""

from array import array
from struct import pack_into, unpack_from

from tinyrtk.compat import const
from tinyrtk.geometry.fixed_point import square_root
from tinyrtk.geometry.orbit import satellite_states

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.geometry.ephemeris_store import EphemerisStore
    from tinyrtk.geometry.site import Sight, Site

_STEP_BITS = const(36)
_KNOTS = const(5)
_LIGHT_UM_NS = const(299_792)
_SAGNAC_UM = 4_111_186_562_000_000_000  # the speed of light over the Earth's rotation rate
_SAGNAC_UM_PER_PART = _SAGNAC_UM // 16_000_000  # of a gradient
# An arc: its middle time, the quartic, the ephemeris's revision, the range in km, three parabolas.
_ARC = "<6q11i"
_ARC_BYTES = const(92)


class RangeInterpolator:
    def __init__(self, slots: int, store: "EphemerisStore") -> None:
        self._slots = slots
        self._store = store
        self._knots = array("q", bytearray(32 * _KNOTS * slots))  # x, y, z and clock
        self._knot_numbers = array("i", bytearray(4 * _KNOTS * slots))
        self._revisions = array("i", bytearray(4 * slots))  # of the ephemeris behind the knots
        self._arcs = [bytearray(_ARC_BYTES * slots) for _ in range(2)]
        self._sites: list[Site | None] = [None, None]
        self._references: list[object] = [None, None]  # the points that the arcs start from
        self._side = 0

    def sight(
        self, slot: int, satellite: int, site: "Site", time_ns: int, code_um: int, out: "Sight"
    ) -> None:
        if self._sites[self._side] is not site:
            self._side ^= 1
            self._sites[self._side] = site
        arcs = self._arcs[self._side]
        if self._references[self._side] is not site.reference_um:
            self._references[self._side] = site.reference_um
            arcs[:] = bytes(len(arcs))
        flight_ns = code_um // _LIGHT_UM_NS
        time_ns -= flight_ns - flight_ns // 654_569  # with the rest of the speed of light
        arc = unpack_from(_ARC, arcs, _ARC_BYTES * slot)
        elapsed_ns = time_ns - arc[0]
        t = elapsed_ns >> 18  # from -2^18 to 2^18 along the arc
        if arc[6] != self._store.revision(satellite) or not -262_400 < t < 262_400:
            arc = self._fit(slot, satellite, site, time_ns)
            pack_into(_ARC, arcs, _ARC_BYTES * slot, *arc)
            elapsed_ns = time_ns - arc[0]
            t = elapsed_ns >> 18
        _, r0, r1, r2, r3, r4, _, range_km, x, x1, x2, y, y1, y2, z, z1, z2 = arc

        fine = t & 63
        t >>= 6
        # The gradient at the reference point, in sixteenths of a ppm.
        x1 += x2 * t >> 12
        x += x1 * t + (x1 * fine >> 6) + 2048 >> 12
        y1 += y2 * t >> 12
        y += y1 * t + (y1 * fine >> 6) + 2048 >> 12
        z1 += z2 * t >> 12
        z += z1 * t + (z1 * fine >> 6) + 2048 >> 12
        dx, dy, dz = site.offset_um
        extra_um = 0
        if dx or dy or dz:
            extra_um = _project_um(x, dx) + _project_um(y, dy) + _project_um(z, dz)
            # The line of sight turns as the site moves across it; these are in 2^14 um.
            along = extra_um >> 14
            dx = (dx >> 14) - (x >> 10) * along // 15_625
            dy = (dy >> 14) - (y >> 10) * along // 15_625
            dz = (dz >> 14) - (z >> 10) * along // 15_625
            extra_um += (dx * dx + dy * dy + dz * dz) // range_km * 11 // 82
            x += dx * 262 // range_km
            y += dy * 262 // range_km
            z += dz * 262 // range_km
        extra_um += site.look(x + 8 >> 4, y + 8 >> 4, z + 8 >> 4, out)

        r2 += (r3 + (r4 * t >> 12)) * elapsed_ns >> _STEP_BITS
        r1 += r2 * elapsed_ns >> _STEP_BITS
        out.range_um = r0 + extra_um + (r1 * elapsed_ns >> _STEP_BITS)

    def _fit(self, slot: int, satellite: int, site: "Site", time_ns: int) -> "tuple[int, ...]":
        shift_ns = (slot << _STEP_BITS + 1) // self._slots
        middle = (time_ns - shift_ns >> _STEP_BITS) + 1 & ~1
        revision = self._store.revision(satellite)
        self._evaluate(slot, satellite, revision, middle, shift_ns)
        site_x, site_y, site_z = site.reference_um
        knots = self._knots
        ranges_um, gradients = [], []
        distance_um = 24_000_000_000_000
        for number in range(middle - 2, middle + 3):
            at = 4 * (slot * _KNOTS + number % _KNOTS)
            x, y, clock_um = knots[at], knots[at + 1], knots[at + 3]
            dx, dy, dz = site_x - x, site_y - y, site_z - knots[at + 2]
            distance_um = square_root(dx * dx + dy * dy + dz * dz, distance_um) or 1
            # The Earth turns while the signal travels.
            ranges_um.append(distance_um + (x * site_y - y * site_x) // _SAGNAC_UM - clock_um)
            if -2 < number - middle < 2:
                unit = distance_um // 1000 or 1
                gradients.append(
                    (
                        dx * 16_000 // unit - y // _SAGNAC_UM_PER_PART,
                        dy * 16_000 // unit + x // _SAGNAC_UM_PER_PART,
                        dz * 16_000 // unit,
                    )
                )
            if number == middle:
                middle_ns = (middle << _STEP_BITS) + shift_ns + clock_um * 1000 // 299_792_458
                range_km = distance_um // 1_000_000_000 or 1
        arc = (middle_ns,) + _quartic(*ranges_um) + (revision, range_km)
        for before, at, after in zip(*gradients):
            arc += (at, after - before >> 1, (after + before >> 1) - at)
        return arc

    def _evaluate(
        self, slot: int, satellite: int, revision: int, middle: int, shift_ns: int
    ) -> None:
        """Store those of an arc's knots that the slot does not hold yet."""
        is_new = self._revisions[slot] != revision
        places, times_ns = [], []
        for number in range(middle - 2, middle + 3):
            place = slot * _KNOTS + number % _KNOTS
            if is_new or self._knot_numbers[place] != number:
                self._knot_numbers[place] = number
                places.append(4 * place)
                times_ns.append((number << _STEP_BITS) + shift_ns)
        self._revisions[slot] = revision
        if places:
            states = satellite_states(satellite, self._store.values(satellite), times_ns)
            for at, state in zip(places, states):
                pack_into("4q", self._knots, 8 * at, *state)


def _project_um(gradient: int, offset_um: int) -> int:
    """gradient * offset_um / 16,000,000, in pieces that stay small integers."""
    high, coarse = gradient // 1000, offset_um // 16_000
    return high * coarse + (gradient % 1000 * coarse) // 1000 + offset_um % 16_000 * high // 16_000


def _quartic(a: int, b: int, c: int, d: int, e: int) -> "tuple[int, ...]":
    """Coefficients of the polynomial through values at -2, -1, 0, 1 and 2."""
    odd, even = d - b, d + b - 2 * c
    third, fourth = e - a - 2 * odd, e + a - 2 * c - 4 * even
    return c, (6 * odd - third) // 12, (12 * even - fourth) // 24, third // 12, fourth // 24
