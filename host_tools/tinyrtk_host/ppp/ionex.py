"""Maps of the ionosphere's vertical electron content from IONEX files, and slant delays."""

import bisect
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tinyrtk.signals import FREQUENCY_KHZ, L1, SECOND_NS
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.rinex_text import clock_reading_ns, label
from tinyrtk_host.ppp.product_files import Product, column, satellite_of
from tinyrtk_host.times import gps_datetime

LONGEST_MAP_STEP_NS = 4 * 3600 * SECOND_NS
L1_M_PER_TECU = 40.3e16 / (FREQUENCY_KHZ[L1] * 1e3) ** 2
_DEGREES_PER_NS = 360 / (86_400 * SECOND_NS)
_NO_VALUE = 9999
_ROW_LABEL = "LAT/LON1/LON2/DLON/H"


@dataclass(frozen=True)
class _Axis:
    first: float
    step: float
    count: int

    @classmethod
    def read(cls, line: str) -> "_Axis":
        first, last, step = (column(line, at, at + 6, 361) for at in (2, 8, 14))
        if abs(step) < 0.01 or (last - first) / step < 0.99:
            raise ValueError(line)
        return cls(first, step, round((last - first) / step) + 1)

    @property
    def extent(self) -> float:
        return self.step * (self.count - 1)

    def weights(self, value: float) -> tuple[tuple[int, float], ...]:
        """The two nodes around a value; beyond an end, that end counts alone."""
        place = min(max((value - self.first) / self.step, 0), self.count - 1)
        index = min(int(place), self.count - 2)
        return (index, index + 1 - place), (index + 1, place - index)

    def is_near(self, value: float) -> bool:
        return -1 <= (value - self.first) / self.step <= self.count


@dataclass
class _Map:
    latitudes: _Axis
    longitudes: _Axis
    rows: list[list[float]] = field(default_factory=list)  # in TEC units; NaN where unknown

    @property
    def is_global(self) -> bool:
        return abs(self.longitudes.extent) + abs(self.longitudes.step) >= 360

    def unwrapped(self, longitude: float) -> float:
        middle = self.longitudes.first + self.longitudes.extent / 2
        return middle + (longitude - middle + 180) % 360 - 180

    def at(self, latitude: float, longitude: float) -> float:
        """Bilinear among those of the four nodes that have a value."""
        total = share = 0.0
        for row, row_weight in self.latitudes.weights(latitude):
            for node, weight in self.longitudes.weights(self.unwrapped(longitude)):
                if not math.isnan(value := self.rows[row][node]):
                    total += row_weight * weight * value
                    share += row_weight * weight
        return total / share if share else math.nan


class Ionex(Product):
    """Its times are UT, taken here as GPS time: maps do not change in 18 seconds."""

    kind = "an IONEX"
    flag = "--ionex"

    def __init__(self, paths: Iterable[Path]) -> None:
        self.biases_ns: dict[int, float] = {}  # P1 minus P2, by GPS satellite
        self._maps: dict[int, _Map] = {}
        self._radius_km, self._height_km = 6371.0, 450.0
        super().__init__(paths)
        self.times_ns = sorted(self._maps)

    def recognises(self, first_line: str) -> bool:
        return label(first_line) == "IONEX VERSION / TYPE"

    def read(self, lines: Iterator[str]) -> None:
        axes, scale = {}, 0.1
        for line in lines:
            name = label(line)
            if name in ("LAT1 / LAT2 / DLAT", "LON1 / LON2 / DLON"):
                axes[name[:3]] = _Axis.read(line)
            elif name == "EXPONENT":
                scale = 10 ** column(line, 0, 6, 9)
            elif name == "START OF TEC MAP":
                if len(axes) < 2:
                    raise ValueError(line)
                self._read_map(lines, _Map(axes["LAT"], axes["LON"]), scale)
            else:
                self._read_description(name, line)

    def _read_description(self, name: str, line: str) -> None:
        if name == "BASE RADIUS":
            self._radius_km = column(line, 0, 8, 7000)
        elif name == "HGT1 / HGT2 / DHGT":
            self._height_km = column(line, 2, 8, 3000)
            if column(line, 8, 14, 30_000) != self._height_km:
                raise UserError("the IONEX maps have several layers: give --ionex a single shell")
        elif name == "PRN / BIAS / RMS" and 0 < (satellite := satellite_of(line[3:6])) < 64:
            self.biases_ns[satellite] = column(line, 6, 16, 1000)
        if self._radius_km < 6000 or self._height_km < 100:
            raise ValueError(line)

    def _read_map(self, lines: Iterator[str], tec: _Map, scale: float) -> None:
        """A map that the file does not finish is left out."""
        time_ns = None
        for line in lines:
            name = label(line)
            if name == "EPOCH OF CURRENT MAP":
                time_ns = clock_reading_ns(line[:60])
            elif name == "EXPONENT":
                scale = 10 ** column(line, 0, 6, 9)
            elif name == _ROW_LABEL:
                tec.rows.append([])
            elif name == "END OF TEC MAP":
                lengths = [len(row) for row in tec.rows]
                if time_ns is None or lengths != [tec.longitudes.count] * tec.latitudes.count:
                    raise ValueError(line)
                self._maps[time_ns] = tec
                return
            elif name != "COMMENT":
                values = (int(line[at : at + 5]) for at in range(0, len(line), 5))
                tec.rows[-1] += [math.nan if v == _NO_VALUE else v * scale for v in values]

    def vertical_tecu(self, latitude_deg: float, longitude_deg: float, time_ns: int) -> float:
        """Between two maps, each turned with the Sun, which the ionosphere follows."""
        later = min(max(bisect.bisect(self.times_ns, time_ns), 1), len(self.times_ns) - 1)
        pair_ns = self.times_ns[later - 1], self.times_ns[later]
        before, after = (
            self._maps[map_ns].at(
                latitude_deg,
                longitude_deg + self._maps[map_ns].is_global * (time_ns - map_ns) * _DEGREES_PER_NS,
            )
            for map_ns in pair_ns
        )
        share = (time_ns - pair_ns[0]) / (pair_ns[1] - pair_ns[0] or 1)
        return before + min(max(share, 0), 1) * (after - before)

    def slant_delay_m(self, site: Sequence[float], line: Sequence[float], time_ns: int) -> float:
        """On L1 through a thin shell, from a position in any unit along a unit vector."""
        length = math.hypot(*site)
        up = [part / length for part in site]
        sine = sum(a * b for a, b in zip(up, line, strict=True))
        shell = 1 + self._height_km / self._radius_km
        rise = math.sqrt(shell * shell - 1 + sine * sine)
        pierce = [a + (rise - sine) * b for a, b in zip(up, line, strict=True)]
        tecu = self.vertical_tecu(*_angles_deg(pierce), time_ns)
        latitude_deg, longitude_deg = _angles_deg(up)
        first = self._maps[self.times_ns[0]]
        if math.isnan(tecu) or not (
            first.latitudes.is_near(latitude_deg)
            and first.longitudes.is_near(first.unwrapped(longitude_deg))
        ):
            raise UserError(
                f"the ionosphere maps do not cover the sky above latitude {latitude_deg:.0f}, "
                f"longitude {longitude_deg:.0f} at {gps_datetime(time_ns):%Y-%m-%d %H:%M}: "
                "give --ionex a global map"
            )
        return L1_M_PER_TECU * tecu * shell / rise


def _angles_deg(point: Sequence[float]) -> tuple[float, float]:
    x, y, z = point
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
