"""Reads solutions back: RTKLIB's .pos layouts, and the CSV and NMEA that `replay` writes."""

import functools
import math
import operator
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from tinyrtk.options import is_on_earth
from tinyrtk.signals import SECOND_NS, WEEK_NS
from tinyrtk.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE, Solution
from tinyrtk_host.coordinates import Point, displaced, geodetic, geodetic_point, local_axes
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.rinex_text import Lines, clock_reading_ns, number
from tinyrtk_host.formats.solution_writers import (
    BOUND_COLUMN,
    FORMAT_VERSION,
    HIGHEST_RATIO,
    POS_QUALITY,
)
from tinyrtk_host.formats.unpacking import unpack
from tinyrtk_host.times import DAY_NS, utc_to_gps_ns

_POS_STATUS = {quality: status for status, quality in POS_QUALITY.items()}
_POS_STATUS |= {0: NONE, 3: SINGLE, 6: FLOAT, 7: SINGLE}  # SBAS, PPP and dead reckoning
_GGA_STATUS = {"1": SINGLE, "2": DIFFERENTIAL, "4": FIXED, "5": FLOAT}
_SENTENCE = re.compile(r"\$([A-Z]{5},[^*]*)\*([0-9A-Fa-f]{2})")
_SEXAGESIMAL = re.compile(r"(-?\d{1,3} [0-6]?\d [0-6]?\d\.\d+ ){2}")


def read_solutions(
    path: Path, on_unplaced: Callable[[], object] | None = None
) -> Iterator[Solution]:
    """A new Solution for each row, in GPS time. What the format lacks stays zero or empty.

    Baselines from a base that the file does not place are refused, unless `on_unplaced` is
    there to be told that they are given from an arbitrary point.
    """
    files = unpack(Path(path))
    if len(files) != 1:
        raise UserError(f"{path} holds {len(files)} files: unpack it and give one")
    lines = Lines(files[0])
    parser: _Pos | _Csv | _Nmea | None = None
    count = 0
    for line in filter(None, map(str.strip, lines)):
        parser = parser or _parser_for(line, on_unplaced)
        try:
            solution = parser.read(line)
        except (ValueError, LookupError, OverflowError) as failure:
            if lines.unterminated:
                break  # its writer was stopped, or is still at work
            cause = failure if isinstance(failure, _Unsupported) else "is not a solution row"
            raise UserError(
                f"{path}: line {lines.number} {cause}; give a file that `tinyrtk replay` wrote "
                "as llh, xyz, csv or nmea"
            ) from None
        if solution:
            count += 1
            yield solution
    if isinstance(parser, _Nmea) and (last := parser.finish()):
        yield last
    elif not count:
        raise UserError(f"{path} holds no solution: give a file that `tinyrtk replay` wrote")


def has_sea_level_heights(path: Path) -> bool:
    """Whether a .pos file says so. `read_solutions` takes every height as ellipsoidal."""
    return path.is_file() and any(b"/geodetic," in file.head(1 << 14) for file in unpack(path))


def _parser_for(first_line: str, on_unplaced: Callable[[], object] | None) -> "_Pos | _Csv | _Nmea":
    if "$G" in first_line and first_line[0] != "%":
        return _Nmea()
    return (
        _Csv() if "gps_time" in first_line.lower() and first_line[0] != "%" else _Pos(on_unplaced)
    )


class _Unsupported(ValueError):
    """A layout that is recognised, but not read."""


def _blank(time_ns: int, status: str) -> Solution:
    solution = Solution()
    solution.time_ns, solution.status, solution.reason = time_ns, status, ""
    return solution


def _place(solution: Solution, first: float, second: float, third: float) -> bool:
    """Set the position from X, Y, Z or from latitude, longitude, height; True for the latter."""
    is_geodetic = abs(first) <= 90 and abs(second) <= 360 and abs(third) < 1e6
    if is_geodetic:
        solution.position_um = list(geodetic_point(first, second, third))
    else:
        solution.position_um = [round(metres * 1e6) for metres in (first, second, third)]
    if not is_on_earth(solution.position_um):
        raise ValueError
    return is_geodetic


def _set_local_covariance(solution: Solution, *east_north_up_m2: float) -> None:
    ee, nn, uu, en, nu, ue = east_north_up_m2
    axes = local_axes(*geodetic(solution.position_um)[:2])
    matrix = axes.T @ np.array([[ee, en, ue], [en, nn, nu], [ue, nu, uu]]) @ axes
    solution.covariance_m2 = matrix[(0, 1, 2, 0, 1, 2), (0, 1, 2, 1, 2, 0)].tolist()


def _signed_square(text: str) -> float:
    return math.copysign(number(text) ** 2, number(text))  # the power raises on overflow


def _joined_angles(words: list[str]) -> list[str]:
    """Leading degrees, minutes and seconds of latitude and longitude become two numbers."""
    if not _SEXAGESIMAL.match(" ".join(words[:7])):
        return words
    angles = []
    for degrees, minutes, seconds in (words[:3], words[3:6]):
        size = abs(int(degrees)) + int(minutes) / 60 + float(seconds) / 3600
        angles.append(repr(-size if degrees[0] == "-" else size))  # the degrees may be -0
    return angles + words[6:]


class _Pos:
    def __init__(self, on_unplaced: Callable[[], object] | None) -> None:
        self._scale = "GPST"
        self._has_baselines = False
        self._reference: list[str] = []  # the words of the base's position
        self._on_unplaced = on_unplaced

    def read(self, line: str) -> Solution | None:
        words = re.split(r"[\s,;]+", line)
        if line[0] in "%#":
            if "Q" in words and words[1] in ("GPST", "UTC", "JST"):
                self._scale, self._has_baselines = words[1], "baseline" in line
            elif words[1:3] == ["ref", "pos"]:
                self._reference = re.findall(r"[^\s,;]+", line.partition(":")[2])
            return None
        words[2:] = _joined_angles(words[2:])
        solution = _blank(self._time_ns(words[0], words[1]), _POS_STATUS[int(words[5])])
        if solution.status == NONE:
            return solution
        words += ["0"] * (15 - len(words))
        solution.satellites = int(words[6])
        solution.covariance_m2 = [_signed_square(word) for word in words[7:13]]
        if self._has_baselines:
            baseline_um = [round(number(word) * 1e6) for word in words[2:5]]
            solution.position_um = list(displaced(self._base_um(), baseline_um))
            if not is_on_earth(solution.position_um):
                raise ValueError
            _set_local_covariance(solution, *solution.covariance_m2)
        elif _place(solution, *map(number, words[2:5])):
            nn, ee, uu, ne, eu, un = solution.covariance_m2
            _set_local_covariance(solution, ee, nn, uu, ne, un, eu)
        solution.base_age_ms, solution.ratio = round(number(words[13]) * 1000), number(words[14])
        solution.ratio_is_bound = words[14].startswith("+") or solution.ratio >= HIGHEST_RATIO
        return solution

    def _base_um(self) -> Point:
        base = Solution()
        try:
            first, second, third = map(number, _joined_angles(self._reference))
            _place(base, first, second, third)
        except ValueError:
            if self._on_unplaced is None:
                raise _Unsupported("is a baseline, but no 'ref pos' line places the base") from None
            self._on_unplaced()
            return geodetic_point(0, 0, 0)
        x, y, z = base.position_um
        return x, y, z

    def _time_ns(self, first: str, second: str) -> int:
        if first.isdecimal():
            time_ns = int(first) * WEEK_NS + round(number(second) * 1000) * 1_000_000
            if not 0 <= time_ns < 10_000 * WEEK_NS:
                raise ValueError
        else:
            time_ns = clock_reading_ns(re.sub("[-/:]", " ", f"{first} {second}"))
        time_ns -= 9 * 3600 * SECOND_NS if self._scale == "JST" else 0
        return time_ns if self._scale == "GPST" else utc_to_gps_ns(time_ns)


class _Csv:
    def __init__(self) -> None:
        self._names: list[str] = []
        self._separator = ","

    def read(self, line: str) -> Solution | None:
        # A spreadsheet may have saved it with other separators and decimal commas.
        is_header = "gps_time" in line.lower()
        if is_header:
            self._separator = max(",;\t", key=line.count)
        cells = [c.strip(' "').lower().replace(",", ".") for c in line.split(self._separator)]
        if is_header:
            self._names = cells
        if is_header or not any(cells):
            return None
        row = dict(zip(self._names, cells, strict=True))
        if number(row["format_version"]) > FORMAT_VERSION:
            raise _Unsupported("is from a newer tinyrtk")
        if row["status"] not in _POS_STATUS.values():
            raise ValueError
        solution = _blank(clock_reading_ns(re.sub("[-/t:]", " ", row["gps_time"])), row["status"])
        solution.reason, solution.satellites = row["reason"], int(number(row["satellites"]))
        solution.ratio = number(row["ratio"])
        solution.ratio_is_bound = bool(number(row.get(BOUND_COLUMN, "")))
        solution.base_age_ms = round(number(row["base_age_s"]) * 1000)
        solution.baseline_mm = round(number(row["baseline_m"]) * 1000)
        if solution.status != NONE:
            _place(solution, *(number(row[f"{axis}_m"]) for axis in "xyz"))
            variances = (_signed_square(row[f"sd_{axis}_m"]) for axis in ("east", "north", "up"))
            _set_local_covariance(solution, *variances, 0, 0, 0)
        return solution


class _Nmea:
    """Joins the GGA, RMC and GST of one time, in any order. RMC alone has the date."""

    def __init__(self) -> None:
        self._clock = ""
        self._sentences: dict[str, list[str]] = {}
        self._previous_ns = 0  # UTC

    def read(self, line: str) -> Solution | None:
        found = _SENTENCE.search(line)
        if not found or functools.reduce(operator.xor, map(ord, found[1])) != int(found[2], 16):
            return None
        fields = found[1].split(",")
        if fields[0][2:] not in ("GGA", "RMC", "GST") or not fields[1]:
            return None
        finished = self.finish() if fields[1] != self._clock else None
        self._clock = fields[1]
        self._sentences[fields[0][2:]] = fields + [""] * 14
        return finished

    def finish(self) -> Solution | None:
        sentences, self._sentences = self._sentences, {}
        try:
            return self._joined(sentences)
        except (ValueError, OverflowError):
            return None  # like a sentence with a bad checksum

    def _joined(self, sentences: dict[str, list[str]]) -> Solution | None:
        clock = f"{self._clock[:2]} {self._clock[2:4]} {self._clock[4:]}"
        if day := sentences.get("RMC", [""] * 10)[9]:
            self._previous_ns = clock_reading_ns(f"{day[4:]} {day[2:4]} {day[:2]} {clock}")
        else:
            since_ns = clock_reading_ns(f"1980 1 6 {clock}") - self._previous_ns
            self._previous_ns += since_ns % DAY_NS
        if not (gga := sentences.get("GGA")):
            return None
        solution = _blank(utc_to_gps_ns(self._previous_ns), _GGA_STATUS.get(gga[6], NONE))
        solution.satellites = int(number(gga[7]))
        if solution.status != NONE:
            _place(solution, _angle(*gga[2:4]), _angle(*gga[4:6]), number(gga[9]) + number(gga[11]))
            solution.hdop_tenths = round(number(gga[8]) * 10)
            solution.base_age_ms = round(number(gga[13]) * 1000)
            if gst := sentences.get("GST"):
                north, east, up = map(_signed_square, gst[6:9])
                _set_local_covariance(solution, east, north, up, 0, 0, 0)
        return solution


def _angle(text: str, hemisphere: str) -> float:
    degrees, minutes = divmod(float(text), 100)
    return (degrees + minutes / 60) * (-1 if hemisphere in ("S", "W") else 1)
