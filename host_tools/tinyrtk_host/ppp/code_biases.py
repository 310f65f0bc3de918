"""Differential code biases from CODE's DCB tables and from Bias-SINEX files."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tinyrtk.geometry.gps_time import from_civil
from tinyrtk.signals import SECOND_NS
from tinyrtk_host.errors import UserError
from tinyrtk_host.ppp.product_files import Product, Span, column, satellite_of
from tinyrtk_host.times import span_text

_DAY_NS = 86_400 * SECOND_NS
_GRACE_NS = 45 * _DAY_NS  # biases hold for months, and a month's table comes out in the next
_ALWAYS = (0, 1 << 62)
_TABLE_CODES = {"P1": "C1W", "P2": "C2W", "C1": "C1C", "C2": "C2C"}


class CodeBiases(Product):
    """Of several values for one pair of codes, the one nearest `span` in time is kept."""

    kind = "a DCB or Bias-SINEX"
    flag = "--dcb"

    def __init__(self, paths: Iterable[Path], span: Span) -> None:
        self._span = span
        self._values: dict[tuple[int, str, str], tuple[int, float]] = {}  # remoteness and ns
        super().__init__()
        for path in paths:
            self._periods: list[Span] = []
            self.load(path)
            self._check_period(path)

    def difference_ns(self, satellite: int, first: str, second: str) -> float | None:
        """The bias of one RINEX 3 code minus that of another."""
        for pair, sign in (((first, second), 1), ((second, first), -1)):
            if found := self._values.get((satellite, *pair)):
                return sign * found[1]
        own, other = (self._values.get((satellite, code, "")) for code in (first, second))
        return own[1] - other[1] if own and other else None

    def recognises(self, first_line: str) -> bool:
        return first_line.startswith("%=BIA") or bool(re.search("DCB|CODE BIAS", first_line))

    def read(self, lines: Iterator[str]) -> None:
        title = next(lines)
        if title.startswith("%=BIA"):
            self._read_sinex(lines)
        else:
            self._read_table(title, lines)

    def _read_table(self, title: str, lines: Iterator[str]) -> None:
        period, codes = _table_period(title), None
        for line in lines:
            if pair := re.match(r"DIFFERENTIAL \(([PC][12])-([PC][12])\)", line):
                codes = _TABLE_CODES[pair[1]], _TABLE_CODES[pair[2]]
            elif codes and re.match(r"G\d\d {16}", line):
                self._add(line[:3], codes, period, column(line, 26, 35, 1000))

    def _read_sinex(self, lines: Iterator[str]) -> None:
        for line in lines:
            is_satellite = line[12:14].strip() and not line[15:24].strip()
            if line[:6] in (" DSB  ", " OSB  ") and is_satellite and line[25] == "C":
                period = _sinex_time_ns(line[35:49], 0), _sinex_time_ns(line[50:64], _ALWAYS[1])
                codes = line[25:29].strip(), line[30:34].strip()
                self._add(line[11:14], codes, period, column(line, 70, 91, 1000))

    def _add(self, name: str, codes: tuple[str, str], period: Span, value_ns: float) -> None:
        self._periods.append(period)
        key, remoteness_ns = (satellite_of(name), *codes), self._remoteness_ns(period)
        if remoteness_ns <= min(self._values.get(key, _ALWAYS[1:])[0], _GRACE_NS):
            self._values[key] = (remoteness_ns, value_ns)

    def _remoteness_ns(self, period: Span) -> int:
        middle_ns = sum(self._span) // 2
        return max(period[0] - middle_ns, middle_ns - period[1], 0)

    def _check_period(self, path: Path) -> None:
        if not self._periods:
            raise UserError(f"{path} holds no satellite's code bias: give --dcb another file")
        nearest = min(self._periods, key=self._remoteness_ns)
        if self._remoteness_ns(nearest) > _GRACE_NS:
            raise UserError(
                f"the code biases do not cover the observations ({span_text(*self._span)} GPS "
                f"time): {path} is of {span_text(*nearest)}; give --dcb that month's file"
            )


def _table_period(title: str) -> Span:
    if monthly := re.search(r"YEAR ([12]\d{3}), MONTH (\d\d?)", title):
        year, month = map(int, monthly.groups())
        return from_civil(year, month, 1), from_civil(year, month + 1, 1)
    if running := re.search(r"ENDING D(?:AY)? *(\d{1,3}), ([12]\d{3})", title):
        end_ns = from_civil(int(running[2]), 1, int(running[1]) + 1)
        return end_ns - 30 * _DAY_NS, end_ns
    return _ALWAYS


def _sinex_time_ns(text: str, open_ns: int) -> int:
    year, day, second = text.split(":")
    if not int(year):
        return open_ns
    if not (1980 <= int(year) < 2200 and 0 <= int(day) <= 366 and 0 <= int(second) <= 86_400):
        raise ValueError(text)
    return from_civil(int(year), 1, int(day), ns=int(second) * SECOND_NS)
