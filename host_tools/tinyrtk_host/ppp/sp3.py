"""Precise orbits and clocks from SP3 files, versions a to d."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from tinyrtk_host.ppp.product_files import Product, column, satellite_of, time_reader
from tinyrtk_host.ppp.series import Series

ORBIT_POINTS = 10  # a millimetre or so at 15 minutes
_NO_CLOCK_US = 999_999


class Sp3(Product):
    """Centres of mass in Earth-fixed metres, and clocks in seconds."""

    kind = "an SP3"
    flag = "--sp3"

    def __init__(self, paths: Iterable[Path]) -> None:
        self.orbits = Series(ORBIT_POINTS)
        self.clocks = Series(2)
        super().__init__(paths)

    def recognises(self, first_line: str) -> bool:
        return first_line[:2].lower() in ("#a", "#b", "#c", "#d")

    def read(self, lines: Iterator[str]) -> None:
        system, time_ns = "", None
        for line in lines:
            if line.startswith("%c"):
                system = system or line[9:12]
            elif line[0] == "*":
                time_ns = time_reader(system)(line[1:31])
            elif line[0] == "P" and time_ns is not None and (satellite := satellite_of(line[1:4])):
                self._read_position(satellite, time_ns, line)

    def _read_position(self, satellite: int, time_ns: int, line: str) -> None:
        position_m = tuple(column(line, at, at + 14, 1e6) * 1000 for at in (4, 18, 32))
        # M marks a manoeuvre and E a clock's jump since the last epoch; leaving this sample out
        # breaks the run.
        if max(map(abs, position_m)) > 1e7 and line[78:79] != "M":
            self.orbits.add(satellite, time_ns, position_m)
        if line[46:60].strip() and line[74:75] != "E":
            clock_us = column(line, 46, 60, 1e7)
            if abs(clock_us) < _NO_CLOCK_US:
                self.clocks.add(satellite, time_ns, (clock_us / 1e6,))
