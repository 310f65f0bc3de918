"""What a receiver should measure, according to precise products: the engine's model for PPP."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tinyrtk.ephemeris import Ephemeris
from tinyrtk.geometry.site import Sight, Site
from tinyrtk.options import LIMITS
from tinyrtk.signals import FREQUENCY_KHZ, GLONASS, LIGHT_M_S, SECOND_NS, SYSTEM_OF, satellite_name
from tinyrtk_host.arrays import Floats
from tinyrtk_host.ppp.antex import Antex
from tinyrtk_host.ppp.attitude import body_axes, wind_up_cycles
from tinyrtk_host.ppp.group_delays import GroupDelays
from tinyrtk_host.ppp.ionex import Ionex
from tinyrtk_host.ppp.series import Series
from tinyrtk_host.ppp.sun_and_moon import moon_m, solid_tide_m, sun_m

ENGINE_OPTIONS = {"bands": 1, "satellites": LIMITS["satellites"][1]}
_EARTH_SPIN_RAD_S = 7.2921151467e-5
_SCHWARZSCHILD_M = 0.008870  # the Earth's 2GM/c^2


@dataclass
class Products:
    orbits: Series
    clocks: Series
    ionosphere: Ionex
    delays: GroupDelays
    antennas: Antex | None


class PreciseModel:
    """Has the methods of the firmware's BroadcastModel, for one receiver on one band."""

    lasting_error_m2 = 0  # the filters already allow for more than these products leave

    def __init__(self, products: Products) -> None:
        self.products = products
        self.lacking: dict[str, set[int]] = defaultdict(set)  # observed satellites, by product
        self._surroundings_key: object = None
        self._sun_m = self._ground_m = np.zeros(3)
        self._views: dict[int, tuple[Floats, Floats]] = {}  # body axes and direction of travel
        self._wind_up: dict[int, float] = {}

    def add_ephemeris(self, ephemeris: Ephemeris) -> None:
        self.products.delays.add_ephemeris(ephemeris)

    def set_ionosphere(self, coefficients: Sequence[int]) -> None:
        """The maps are used instead."""

    def allow_stale(self, is_allowed: bool) -> None:
        """Precise products hold wherever they reach."""

    def ephemerides(self) -> Iterator[Ephemeris]:
        return iter(())

    def revision(self, satellite: int) -> int:
        return 1

    def usable(self, satellite: int, time_ns: int) -> bool:
        products = self.products
        if SYSTEM_OF[satellite] == GLONASS:
            return False  # no product has a receiver's code biases by channel
        if not products.orbits.covers(satellite, time_ns):
            missing = "precise orbit"
        elif not products.clocks.covers(satellite, time_ns):
            missing = "precise clock"
        elif products.delays.delay_ns(satellite) is None:
            missing = "code bias (see --dcb and --nav)"
        elif products.antennas and not products.antennas.offset_m(satellite, time_ns):
            missing = "antenna offset"
        else:
            return True
        self.lacking[missing].add(satellite)
        return False

    def gaps(self) -> list[str]:
        """What kept observed satellites out of some or all epochs."""
        return [
            f"no {missing} for {' '.join(map(satellite_name, sorted(satellites)))}"
            for missing, satellites in self.lacking.items()
        ]

    def sine_elevation_ppm(self, satellite: int, site: Site, time_ns: int) -> int:
        if not site.on_earth:
            return 1_000_000
        line_m = self.products.orbits.at(satellite, time_ns)[0] - np.divide(site.position_um, 1e6)
        return round(float(line_m @ site.up_ppm) / math.hypot(*line_m))

    def sight(
        self, slot: int, satellite: int, site: Site, time_ns: int, code_um: int, out: Sight
    ) -> None:
        products = self.products
        self._survey(site, time_ns)
        sent_ns = time_ns - code_um * 1000 // LIGHT_M_S
        clock_s = products.clocks.at(satellite, sent_ns)[0][0]
        position_m, velocity_m_s = products.orbits.at(satellite, sent_ns)
        position_m = position_m - velocity_m_s * clock_s
        # Precise clocks leave out the periodic effect of the orbit's eccentricity.
        clock_m = LIGHT_M_S * clock_s - 2 * (position_m @ velocity_m_s) / LIGHT_M_S
        axes = body_axes(position_m, self._sun_m)
        if offset_m := products.antennas and products.antennas.offset_m(satellite, time_ns):
            position_m += np.array(offset_m) @ axes

        turn = _EARTH_SPIN_RAD_S * math.dist(position_m, self._ground_m) / LIGHT_M_S
        x, y, z = position_m.tolist()
        line_m = self._ground_m - [x + turn * y, y - turn * x, z]
        range_m = math.hypot(*line_m.tolist())
        travel = line_m / range_m
        if site.on_earth:
            # Gravity slows the signal, by about 15 mm.
            radii_m = math.hypot(x, y, z) + math.hypot(*self._ground_m.tolist())
            range_m += _SCHWARZSCHILD_M * math.log((radii_m + range_m) / max(radii_m - range_m, 1))
        along_x, along_y, along_z = (round(part * 1e6) for part in travel.tolist())
        out.range_um = round((range_m - clock_m) * 1e6) + site.look(along_x, along_y, along_z, out)
        self._views[slot] = axes, travel

    def _survey(self, site: Site, time_ns: int) -> None:
        """What all satellites of an epoch have in common."""
        key = (time_ns // SECOND_NS, tuple(site.position_um))
        if key != self._surroundings_key:
            self._surroundings_key = key
            self._sun_m = sun_m(time_ns)
            self._ground_m = np.divide(site.position_um, 1e6)
            if site.on_earth:
                self._ground_m += solid_tide_m(
                    self._ground_m, self._sun_m, moon_m(time_ns), time_ns
                )

    def code_delay_um(self, satellite: int, band: int) -> int:
        return round((self.products.delays.delay_ns(satellite) or 0) * LIGHT_M_S / 1000)

    def phase_advance_um(self, slot: int, satellite: int, band: int, site: Site) -> int:
        north, east = np.divide([site.north_ppm, site.east_ppm], 1e6)
        cycles = wind_up_cycles(*self._views[slot], north, east, self._wind_up.get(satellite, 0))
        self._wind_up[satellite] = cycles
        return round(cycles * LIGHT_M_S * 1000 / FREQUENCY_KHZ[band])

    def ionosphere_um(self, site: Site, sight: Sight, time_ns: int) -> int:
        length = math.hypot(*sight.gradient_ppm)
        line = [-part / length for part in sight.gradient_ppm]
        return round(self.products.ionosphere.slant_delay_m(site.position_um, line, time_ns) * 1e6)
