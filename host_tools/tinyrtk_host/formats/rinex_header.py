"""The header of a RINEX observation file, which event records may change later."""

import re

from tinyrtk.options import is_on_earth
from tinyrtk.signals import L1, L2, SECOND_NS, SYSTEM_LETTERS
from tinyrtk_host.coordinates import Point, displaced
from tinyrtk_host.formats.rinex_signals import Signal, signals_of
from tinyrtk_host.formats.rinex_text import Identity, clock_reading_ns, label, number
from tinyrtk_host.times import utc_to_gps_ns

BEIDOU_LAG_S = 14
MOST_TYPES = 999
_TIME_SYSTEMS = ("GPS", "GAL", "QZS", "IRN", "BDT", "BDS", "GLO", "UTC")


class ObservationHeader:
    def __init__(self, identity: Identity) -> None:
        self.version = identity.version
        self.time_system = {"C": "BDT", "R": "GLO"}.get(identity.system, "GPS")
        self.types: dict[str, list[str]] = {}  # by system letter; under "" in RINEX 2
        self.marker_um: Point | None = None
        self.antenna_um: Point = (0, 0, 0)  # east, north and up from the marker
        self.statements = 0  # of the marker's position
        self.sites = 0  # that have been occupied since the first
        self.is_moving = False
        self._declared: dict[str, int] = {}
        self._scales: dict[str, dict[str, int]] = {}
        self._squared: dict[str, tuple[int, ...]] = {}  # by satellite; "" for the others
        self._signals: dict[str, list[Signal]] = {}
        self._letter = ""  # continuation lines repeat neither this nor the factor
        self._factor = 1

    def read(self, line: str) -> None:
        """Take in one header line; ValueError if one that matters is damaged."""
        name = label(line)
        if name == "RINEX VERSION / TYPE":
            self.version = number(line[:9])
        elif name == "# / TYPES OF OBSERV":
            self._read_types("", line[:6], line)
        elif name == "SYS / # / OBS TYPES":
            self._read_types(line[0].strip() or self._letter, line[3:6], line)
        elif name == "SYS / SCALE FACTOR":
            self._read_scale(line[0].strip(), line[2:6], line[10:60].split())
        elif name == "OBS SCALE FACTOR":
            self._read_scale("", line[:6], line[12:60].split())
        elif name == "WAVELENGTH FACT L1/2":
            self._read_wavelength_factors(line)
        elif name == "APPROX POSITION XYZ":
            position_um = _three_um(line)
            self.marker_um = position_um if is_on_earth(position_um) else None
            self.statements += 1
        elif name == "ANTENNA: DELTA H/E/N":
            up_um, east_um, north_um = _three_um(line)
            self.antenna_um = (east_um, north_um, up_um)
        elif name == "TIME OF FIRST OBS":
            self.time_system = line[43:60].strip().upper() or self.time_system
            if self.time_system not in _TIME_SYSTEMS:
                raise ValueError(self.time_system)

    def leave_site(self, is_moving: bool = False) -> None:
        """The antenna is carried off, or is set up somewhere that only a later line can tell."""
        self.sites += 1
        self.is_moving = is_moving

    def _read_types(self, letter: str, count: str, line: str) -> None:
        if count.strip():
            self._declared[letter] = int(count)
            self.types[letter] = []
        if letter not in self.types or len(self.types[letter]) > MOST_TYPES:
            raise ValueError(line)
        self.types[letter] += line[6:60].upper().split()
        self._letter = letter
        self._signals.clear()

    def _read_scale(self, letter: str, factor: str, names: list[str]) -> None:
        if factor.strip():
            self._letter, self._factor = letter, int(factor)
            if self._factor < 1:
                raise ValueError(factor)
        for name in names or [""]:
            self._scales.setdefault(self._letter, {})[name] = self._factor
        self._signals.clear()

    def _read_wavelength_factors(self, line: str) -> None:
        factors = (number(line[:6]), number(line[6:12]))
        bands = tuple(band for band, factor in zip((L1, L2), factors, strict=True) if factor == 2)
        names = [f"G{int(prn):02d}" for prn in re.findall(r"[G ]([ \d]\d)", line[18:60])]
        for name in names or [""]:
            self._squared[name] = bands

    def types_are_complete(self) -> bool:
        counts = {letter: len(names) for letter, names in self.types.items()}
        return any(counts.values()) and counts == self._declared

    def signals(self, letter: str) -> list[Signal]:
        if letter not in self._signals:
            key = "" if self.version < 3 else letter
            types, scales = self.types.get(key, []), self._scales.get(key, {})
            known = letter in SYSTEM_LETTERS
            self._signals[letter] = signals_of(letter, types, self.version, scales) if known else []
        return self._signals[letter]

    def squared_bands(self, letter: str, prn: int) -> tuple[int, ...]:
        """The bands on which an old GPS receiver's phase has half-cycle ambiguities."""
        if letter != "G" or self.version >= 3:
            return ()
        return self._squared.get(f"G{prn:02d}", self._squared.get("", ()))

    def gps_time_ns(self, text: str) -> int:
        """The time in an epoch line."""
        reading_ns = clock_reading_ns(text)
        if self.time_system in ("GLO", "UTC"):
            return utc_to_gps_ns(reading_ns)
        return reading_ns + (BEIDOU_LAG_S * SECOND_NS if self.time_system[0] == "B" else 0)

    def antenna_position_um(self) -> Point | None:
        return self.marker_um and displaced(self.marker_um, self.antenna_um)


def _three_um(line: str) -> Point:
    # People type these two lines by hand, and not always in their columns.
    words = line[:60].split()
    if len(words) != 3:
        words = [line[start : start + 14] for start in (0, 14, 28)]
    values_m = [number(word) for word in words]
    if max(map(abs, values_m)) > 1e9:
        raise ValueError(line)
    first, second, third = (round(value_m * 1_000_000) for value_m in values_m)
    return first, second, third
