"""Satellite clocks from RINEX clock files, versions 2 and 3."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tinyrtk_host.formats.rinex_text import VERSION_LABEL, number
from tinyrtk_host.ppp.product_files import Product, satellite_of, time_reader
from tinyrtk_host.ppp.series import Series

# By pattern, since version 3.04 widened the name and so moved every column.
_RECORD = re.compile(r"AS (...) +((?:\d+ +){5}[\d.]+) +\d *([-+]?\d*\.\d+[DdEe][-+]\d\d)")


class RinexClocks(Product):
    kind = "a RINEX clock"
    flag = "--clk"

    def __init__(self, paths: Iterable[Path]) -> None:
        self.clocks = Series(2)
        super().__init__(paths)

    def recognises(self, first_line: str) -> bool:
        return VERSION_LABEL in first_line and first_line[20:22].strip().startswith("C")

    def read(self, lines: Iterator[str]) -> None:
        read_time, date, time_ns = time_reader("GPS"), "", 0
        for line in lines:
            if "TIME SYSTEM ID" in line[60:]:
                read_time = time_reader(line[:10])
            elif "END OF HEADER" in line:
                break
        for line in lines:
            if not line.startswith("AS "):
                continue
            record = _RECORD.match(line)
            if not record or abs(clock_s := number(record[3])) >= 1:
                raise ValueError(line)
            if record[2] != date:
                date, time_ns = record[2], read_time(record[2])
            if satellite := satellite_of(record[1]):
                self.clocks.add(satellite, time_ns, (clock_s,))
