"""The same ranges to the last bit, in the form that CPython runs fastest. No board loads this.

CPython pays for each operation and subscript, whatever the size of the integers.
"""

from struct import Struct

from tinyrtk.geometry.range_interpolator import ALONG, BULGE, TURN, RangeInterpolator
from tinyrtk.geometry.site import Sight, Site

_ARC = Struct("20i")


class QuickInterpolator(RangeInterpolator):
    def sight(
        self, slot: int, satellite: int, site: Site, time_ns: int, code_um: int, out: Sight
    ) -> None:
        if site.reference_um is not self._reference_um:
            self._turn_to(site)
        # fmt: off
        (
            revision, ticks, rest_ns, r4, r3, r2, r1, r0, upper_rate, upper_range, range_km,
            x, x1, x2, y, y1, y2, z, z1, z2,
        ) = _ARC.unpack_from(self._arcs, 80 * slot)
        # fmt: on
        flight_ns = code_um >> 18 & 0x3FFFFFFF
        rest_ns = time_ns - (flight_ns - (flight_ns >> 3) - flight_ns // 1719 + rest_ns)
        ticks = ((rest_ns >> 22) + (0x20000000 - ticks) & 0x3FFFFFFF) - 0x20000000
        if revision != self._revision(satellite) or not -16_384 <= ticks <= 16_384:
            return super().sight(slot, satellite, site, time_ns, code_um, out)
        rest_ns &= 0x3FFFFF
        fine = rest_ns >> 8
        r3 += r4 * ticks + (r4 >> 14) * fine >> 14
        r2 += r3 * ticks + (r3 >> 14) * fine >> 14
        r1 += r2 * ticks + (r2 >> 14) * fine >> 14
        r0 += (r1 * ticks + (r1 >> 14) * fine >> 14) + (upper_rate * rest_ns >> 8)
        range_um = (upper_range + upper_rate * ticks << 16) + 4 * r0

        fine = 16 * ticks + (fine >> 10)
        ticks >>= 2
        x += (x1 + (x2 * ticks >> 12)) * fine + 0x20000 >> 18
        y += (y1 + (y2 * ticks >> 12)) * fine + 0x20000 >> 18
        z += (z1 + (z2 * ticks >> 12)) * fine + 0x20000 >> 18
        if site.offset_um != [0, 0, 0]:
            dx, dy, dz, square = site.offset_words
            x1, y1, z1, x2, y2, z2 = x >> 10, y >> 10, z >> 10, dx >> 14, dy >> 14, dz >> 14
            along = x * x2 + (x1 * (dx & 0x3FFF) >> 4) >> 10
            along += y * y2 + (y1 * (dy & 0x3FFF) >> 4) >> 10
            along += z * z2 + (z1 * (dz & 0x3FFF) >> 4) >> 10
            range_um += along
            if square:
                along >>= 14
                range_um += (square - along * along) // range_km * BULGE >> 10
                along = along * ALONG >> 14
                x += (x2 - (x1 * along >> 14)) * TURN // range_km
                y += (y2 - (y1 * along >> 14)) * TURN // range_km
                z += (z2 - (z1 * along >> 14)) * TURN // range_km
        out.range_um = range_um + site.look(x + 8 >> 4, y + 8 >> 4, z + 8 >> 4, out)
        return None
