"""What every RINEX file shares: lines, header labels, numbers and dates."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice

from tinyrtk.geometry.gps_time import from_civil
from tinyrtk.signals import SECOND_NS
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.unpacking import PlainFile

LONGEST_LINE = 16_384  # the format allows 999 observations of 16 columns
MOST_HEADER_LINES = 10_000
VERSION_LABEL = "RINEX VERSION / TYPE"
_BYTE_ORDER_MARK = "\xef\xbb\xbf"


class Lines:
    """A file's lines without their ends or trailing blanks.

    Bytes are read as Latin-1: fields are ASCII, so any encoding of the comments will do.
    """

    def __init__(self, file: PlainFile, start: int = 0) -> None:
        self.number = file.lines_before
        self.position = start  # in bytes, roughly
        self.unterminated = False  # the last line had no end
        self._file = file
        self._iterator = self._read(start)

    def __iter__(self) -> Iterator[str]:
        return self._iterator

    def _read(self, start: int) -> Iterator[str]:
        with self._file.path.open(encoding="latin-1") as stream:
            stream.seek(start)
            while line := stream.readline(LONGEST_LINE + 1):
                self.number += 1
                self.position += len(line)
                if line[-1] != "\n":
                    # After a power cut a file often ends in zeros; DOS ends one with Ctrl-Z.
                    line = line.rstrip("\0\x1a")
                    if len(line) > LONGEST_LINE:
                        raise UserError(
                            f"{self._file.name}: line {self.number} is longer than "
                            f"{LONGEST_LINE} characters, so this is not RINEX; fetch it again"
                        )
                    if not line:
                        continue
                    self.unterminated = True
                yield line.removeprefix(_BYTE_ORDER_MARK).rstrip()


@dataclass(frozen=True)
class Identity:
    """A header's first line."""

    version: float
    kind: str  # O for observations, N for navigation, or a letter that is not read
    system: str


def identify(file: PlainFile) -> Identity | None:
    """None when the file is not RINEX."""
    head = file.head().decode("latin-1").removeprefix(_BYTE_ORDER_MARK)
    for line in re.split("[\r\n]", head):
        if VERSION_LABEL in line.upper():
            return identity_of(file, line)
    return None


def identity_of(file: PlainFile, line: str) -> Identity:
    """From the first line of a header."""
    try:
        version = number(line[:9])
    except ValueError:
        version = 0
    if label(line) != VERSION_LABEL or not version:
        raise UserError(f"{file.name}: RINEX columns have moved; use the file as it was written")
    if not 2 <= version < 5:
        raise UserError(f"{file.name} is RINEX {version:g}: convert it to version 2, 3 or 4")
    kind, system = line[20].upper(), line[40].upper()
    if version < 3 and kind in "NEJLGH":
        # RINEX 2 has a file type for each system's navigation data.
        own = system if system in "EJC" else "G"
        kind, system = "N", {"N": own, "L": "E", "G": "R", "H": "S"}.get(kind, kind)
    return Identity(version, kind, system)


def label(line: str) -> str:
    return line[60:80].strip().upper()


def header_lines(file: PlainFile, lines: Lines) -> Iterator[str]:
    """Leaves `lines` at the first record."""
    for line in islice(lines, MOST_HEADER_LINES + 1):
        if label(line) == "END OF HEADER":
            return
        yield line
    raise UserError(f"{file.name} has no END OF HEADER line: it is cut short; fetch it again")


def number(text: str) -> float:
    """A Fortran number: blank is zero, and the exponent may be written with D."""
    if not text.strip():
        return 0.0
    value = float(text.replace("D", "E").replace("d", "e"))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def clock_reading_ns(text: str) -> int:
    """Year, month, day, hour, minute and second, counted from 1980-01-06 with no leap seconds."""
    *whole, second = text.split()
    year, month, day, hour, minute = map(int, whole)
    if year < 100:
        year += 2000 if year < 80 else 1900
    in_day = 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= number(second) < 61
    if not (1980 <= year < 2200 and in_day and 0 < month <= 12 and 0 < day <= 31):
        raise ValueError(text)
    second_ns = round(number(second) * SECOND_NS)
    date(year, month, day)  # refuses a day that does not exist
    return from_civil(year, month, day, hour, minute, second_ns)
