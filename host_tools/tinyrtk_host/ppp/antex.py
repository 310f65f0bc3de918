"""Satellites' antenna offsets and receiver antennas' calibrations, from ANTEX files."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from pathlib import Path

from tinyrtk_host.formats.rinex_text import clock_reading_ns, label
from tinyrtk_host.ppp.antex_calibration import AntennaType, Calibration
from tinyrtk_host.ppp.product_files import Product, column, satellite_of

Offset = tuple[float, ...]
_FIRST_BANDS = ("G01", "E01", "C02", "J01")  # L1, E1 and B1I


class Antex(Product):
    kind = "an ANTEX"
    flag = "--antex"

    def __init__(self, paths: Iterable[Path], models: Container[str] = ()) -> None:
        """Of the hundreds of receiver antennas in a file, only the `models` are read."""
        self.receivers: dict[AntennaType, Calibration] = {}
        self._models = models
        # A number passes from satellite to satellite, so each offset has its period.
        self._offsets: dict[int, list[tuple[int, int, Offset]]] = defaultdict(list)
        super().__init__(paths)

    def offset_m(self, satellite: int, time_ns: int) -> Offset | None:
        """From the centre of mass to the first band's phase centre, in the satellite's axes."""
        for first_ns, last_ns, offset_m in self._offsets.get(satellite, ()):
            if first_ns <= time_ns <= last_ns:
                return offset_m
        return None

    def has_any(self, time_ns: int) -> bool:
        return any(self.offset_m(satellite, time_ns) for satellite in self._offsets)

    def recognises(self, first_line: str) -> bool:
        return label(first_line) == "ANTEX VERSION / SYST"

    def read(self, lines: Iterator[str]) -> None:
        for line in lines:
            if label(line) != "TYPE / SERIAL NO":
                continue
            if re.fullmatch(r"[A-Z]\d\d *", line[20:40]):
                if satellite := satellite_of(line[20:23]):
                    self._read_antenna(satellite, lines)
            elif (stated := AntennaType.parse(line[:20])) and stated.model in self._models:
                # One antenna's own calibration serves only where its type has no mean.
                is_mean = not line[20:40].strip()
                if is_mean or stated not in self.receivers:
                    self.receivers[stated] = Calibration(lines)

    def _read_antenna(self, satellite: int, lines: Iterator[str]) -> None:
        first_ns, last_ns, band = 0, 1 << 62, ""
        for line in lines:
            name = label(line)
            if name == "VALID FROM":
                first_ns = _time_ns(line)
            elif name == "VALID UNTIL":
                last_ns = _time_ns(line)
            elif name == "START OF FREQUENCY":
                band = line[3:6]
            elif name == "NORTH / EAST / UP" and band == _FIRST_BANDS[satellite >> 6]:
                offset_m = tuple(column(line, at, at + 10, 1e5) / 1000 for at in (0, 10, 20))
                self._offsets[satellite].append((first_ns, last_ns, offset_m))
                return
            elif name == "END OF ANTENNA":
                return


def _time_ns(line: str) -> int:
    """The first satellites were launched before GPS time began."""
    return clock_reading_ns(line[:60]) if int(line[:6]) >= 1980 else 0
