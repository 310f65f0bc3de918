"""What a receiver should measure, according to the satellites' own navigation messages."""

import sys
from array import array

from tinyrtk.compat import const
from tinyrtk.ephemeris import CHANNEL, FNAV, GROUP_DELAY, SECOND_GROUP_DELAY, Ephemeris
from tinyrtk.geometry.ephemeris_store import EphemerisStore
from tinyrtk.geometry.fixed_point import square_root
from tinyrtk.geometry.orbit import rough_position
from tinyrtk.geometry.range_interpolator import RangeInterpolator
from tinyrtk.geometry.site import Sight, Site
from tinyrtk.signals import (
    B1I,
    B3I,
    BEIDOU,
    E5B,
    FREQUENCY_KHZ,
    G2,
    GALILEO,
    GLONASS,
    L1,
    SECOND_NS,
    SYSTEM_OF,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

_KEY_MASK = const((1 << 18) - 1)


class BroadcastModel:
    """Ask only about satellites that are `usable`.

    `sight(slot, satellite, site, time_ns, code_um, out)` models a signal received at the
    receiver's time tag. It is cheap while a slot keeps its satellite, for up to two sites.
    """

    lasting_error_m2 = 1  # on each axis of a position with no base; no averaging removes it

    def __init__(self, slots: int, ephemerides: int) -> None:
        self._store = store = EphemerisStore(ephemerides)
        # Bound once: a forwarding method would cost a call for every satellite of every epoch.
        self.add_ephemeris = store.add
        self.usable = store.usable
        self.revision = store.revision
        if sys.implementation.name == "cpython":
            from tinyrtk.geometry.shortcuts import QuickInterpolator

            self.sight = QuickInterpolator(slots, store).sight
        else:
            self.sight = RangeInterpolator(slots, store).sight
        self._slant_delay_um: Callable[[Sequence[int], Site, Sight, int], int] | None = None
        self.ionosphere: Sequence[int] = (0,) * 8
        # For each ephemeris: a rough sine of elevation, above a hash of what it depends on.
        self._sines = array("i", bytearray(4 * ephemerides))

    def allow_stale(self, is_allowed: bool) -> None:
        """Between two receivers most of an orbit's error cancels, so more ephemerides will do."""
        self._store.is_lenient = is_allowed

    def set_ionosphere(self, coefficients: "Sequence[int]") -> None:
        self.ionosphere = tuple(coefficients)

    def ephemerides(self) -> "Iterator[Ephemeris]":
        for satellite in self._store.satellites:
            if satellite:
                yield self._store.ephemeris(satellite)

    def channel(self, satellite: int) -> "int | None":
        """A GLONASS satellite's, if it has an ephemeris of any age."""
        return self._store.field(satellite, CHANNEL) if self.revision(satellite) else None

    def sine_elevation_ppm(self, satellite: int, site: Site, time_ns: int) -> int:
        """Good to a degree: renewed every 128 s, each satellite in its turn, or in a new region."""
        store = self._store
        if not (site.on_earth and store.usable(satellite, time_ns)):
            return -1_000_000 if site.on_earth else 1_000_000
        entry = store.entry(satellite)
        late_s = store.now_s + entry * 49
        key = ((late_s >> 7) + site.region * 61 + satellite * 1_021) % _KEY_MASK + 1
        if self._sines[entry] & _KEY_MASK != key:
            age_s = store.age_s(entry) + 64 - (late_s & 127)
            position = rough_position(satellite, store.values(satellite), age_s)
            rise = square = 0
            for axis in range(3):
                part = position[axis] - (site.position_um[axis] >> 32)
                rise += part * (site.up_ppm[axis] >> 5)
                square += part * part
            self._sines[entry] = rise // (square_root(square, 5_500) or 1) >> 4 << 18 | key
        return self._sines[entry] >> 18 << 9

    def code_delay_um(self, satellite: int, band: int) -> int:
        """How much later than the broadcast clock says the code on a band leaves the satellite."""
        store, system = self._store, SYSTEM_OF[satellite]
        first_ps = store.field(satellite, GROUP_DELAY)
        second_ps = store.field(satellite, SECOND_GROUP_DELAY)
        if system == BEIDOU:
            # The clock is B3I's. B1C and B2a borrow the delays of their neighbours B1I and B2I.
            delay_ps = 0 if band == B3I else first_ps if band in (L1, B1I) else second_ps
        elif system == GLONASS:
            delay_ps = first_ps if band == G2 else 0  # the clock is G1's
        else:
            # The clock is that of an ionosphere-free pair, E1 with E5b in Galileo's I/NAV.
            inav = system == GALILEO and store.message(satellite) != FNAV
            excess = (FREQUENCY_KHZ[L1] * 256 // (FREQUENCY_KHZ[band] >> 4)) ** 2 // 4096 - 4096
            delay_ps = second_ps if inav else first_ps
            delay_ps += (second_ps if inav and band == E5B else first_ps) * excess >> 12
        return delay_ps * 2_998 // 10

    def phase_advance_um(self, slot: int, satellite: int, band: int, site: Site) -> int:
        """Wind-up is left out: it is far smaller than a broadcast orbit's error."""
        return 0

    def ionosphere_um(self, site: Site, sight: Sight, time_ns: int) -> int:
        """The slant delay on L1; Klobuchar's night-time value until coefficients arrive."""
        if not site.on_earth:
            return 0
        if not self._slant_delay_um:  # an import takes longer than the model
            from tinyrtk.geometry.klobuchar import slant_delay_um

            self._slant_delay_um = slant_delay_um
        return self._slant_delay_um(self.ionosphere, site, sight, time_ns // SECOND_NS)
