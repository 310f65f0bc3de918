"""Streams the ephemerides of a RINEX 2, 3 or 4 navigation file."""

from array import array
from collections.abc import Iterator

from tinyrtk import ephemeris as field
from tinyrtk.ephemeris import BEIDOU_NAV, FNAV, GLONASS_NAV, INAV, LNAV, Ephemeris
from tinyrtk.geometry.glonass_orbit import is_plausible
from tinyrtk.protocols.glonass import DAY_S, MOSCOW_S
from tinyrtk.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    QZSS,
    SECOND_NS,
    SYSTEM_LETTERS,
    WEEK_S,
    satellite_number,
)
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.rinex_header import BEIDOU_LAG_S
from tinyrtk_host.formats.rinex_text import (
    VERSION_LABEL,
    Identity,
    Lines,
    clock_reading_ns,
    header_lines,
    identity_of,
    label,
    number,
)
from tinyrtk_host.formats.systems import SKIPPED_NAMES
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.times import utc_to_gps_ns

_WIDTH = 19
_RECORD_LINES = 8
_PI = 3.1415926535898  # as the interface specifications define it
_MESSAGES = ("LNAV", "INAV", "FNAV", "D1", "D2", "FDMA")  # RINEX 4's names for those that are read
_KLOBUCHAR_EXPONENTS = (-30, -27, -24, -24, 11, 14, 16, 16)
_FNAV_SOURCES = 0x102
_LARGEST_URA_M = 6144  # the upper bound of index 14
_NO_URA_INDEX = 15
_NO_SISA_INDEX = 255
_QZSS_HEALTHY = (0, 1, 16)  # it sends L1 C/A or L1 C/B, and marks the other one unhealthy

# The line and column of each field in a record, and its integer units in one of the file's.
_FIELDS = {
    field.AF0: (0, 1, 2.0**34),
    field.AF1: (0, 2, 2.0**50),
    field.AF2: (0, 3, 2.0**66),
    field.CRS: (1, 1, 2.0**6),
    field.DELTA_N: (1, 2, 2**43 / _PI),
    field.M0: (1, 3, 2**31 / _PI),
    field.CUC: (2, 0, 2.0**31),
    field.ECCENTRICITY: (2, 1, 2.0**33),
    field.CUS: (2, 2, 2.0**31),
    field.SQRT_A: (2, 3, 2.0**19),
    field.CIC: (3, 1, 2.0**31),
    field.OMEGA0: (3, 2, 2**31 / _PI),
    field.CIS: (3, 3, 2.0**31),
    field.I0: (4, 0, 2**31 / _PI),
    field.CRC: (4, 1, 2.0**6),
    field.PERIGEE: (4, 2, 2**31 / _PI),
    field.OMEGA_DOT: (4, 3, 2**43 / _PI),
    field.I_DOT: (5, 0, 2**43 / _PI),
    field.GROUP_DELAY: (6, 2, 1e12),
}
_GLONASS_LINES = 4
_STATE_POWERS = {field.POSITION: 11, field.VELOCITY: 20, field.ACCELERATION: 30}
_LONGEST_DELAY_S = 2e-8  # an unknown delay between GLONASS's bands is written as a huge number
_LARGEST_FIELD = 1 << 33  # no message has room for more


class NavigationReader:
    """One pass over a file. `ionosphere` is complete once the ephemerides have been read."""

    def __init__(self, file: PlainFile, identity: Identity) -> None:
        self.file = file
        self.lines = Lines(file)
        self.ionosphere: tuple[int, ...] | None = None
        self.damaged = 0
        self.other_systems: set[str] = set()
        self._identity = identity
        self._first_damaged_line = 0
        self._read_header()

    def _read_header(self) -> None:
        halves = {}
        for line in header_lines(self.file, self.lines):
            name = label(line)
            if name in ("ION ALPHA", "ION BETA") and self._identity.system == "G":
                halves[name[4]] = line[2:50]
            elif name == "IONOSPHERIC CORR" and line[:4] in ("GPSA", "GPSB"):
                halves[line[3]] = line[5:53]
        if len(halves) == 2:
            text = halves["A"] + halves["B"]
            self._set_ionosphere([text[start : start + 12] for start in range(0, 96, 12)])

    def _set_ionosphere(self, texts: list[str]) -> None:
        try:
            pairs = zip(texts, _KLOBUCHAR_EXPONENTS, strict=True)
            coefficients = tuple(round(number(text) / 2.0**power) for text, power in pairs)
        except (ValueError, OverflowError):
            return  # only standalone solutions use them, and those have a default
        if any(coefficients) and all(-128 <= value < 128 for value in coefficients):
            self.ionosphere = coefficients

    def ephemerides(self) -> Iterator[Ephemeris]:
        """In the file's order, in one reused instance."""
        ephemeris = Ephemeris()
        for heading, record, line_number, is_last in self._records():
            if heading[:1] == ["ION"]:
                self._read_ionosphere(heading, record)
                continue
            if heading[:1] not in ([], ["EPH"]) or not record:
                continue
            if not record[0][0].isalpha():
                # RINEX 2 has no system letter, and so one column less on every line.
                record = [self._identity.system + record[0], *(" " + line for line in record[1:])]
            if record[0][0] in SKIPPED_NAMES:
                self.other_systems.add(record[0][0])
            elif not heading or heading[-1] in _MESSAGES:
                try:
                    if _parse(record, heading, ephemeris):
                        yield ephemeris
                except (ValueError, OverflowError):
                    self._note_damage(line_number, is_last)

    def nothing_usable(self) -> UserError:
        """For a file whose every ephemeris was damaged."""
        return UserError(
            f"{self.file.name}: no ephemeris can be read, starting at line "
            f"{self._first_damaged_line}; RINEX is read by column, so use it as it was written"
        )

    def _records(self) -> Iterator[tuple[list[str], list[str], int, bool]]:
        """RINEX 4's heading in words, a record's lines, its line number, and if it is the last."""
        heading: list[str] = []
        record: list[str] = []
        first = 0
        for line in self.lines:
            if line.upper().endswith(VERSION_LABEL) or label(line) == VERSION_LABEL:
                # Files joined with `cat`. The one before may have had no final newline.
                at = max(line.upper().rindex(VERSION_LABEL) - 60, 0)
                if record:
                    yield heading, [*record, line[:at]] if at else record, first, False
                heading, record = [], []
                self._identity = identity_of(self.file, line[at:])
                self._read_header()
            elif line.startswith(">") or (line[:3].strip() and (record or not heading)):
                if record:
                    yield heading, record, first, False
                heading, record = (line[1:].split()[:3], []) if line[0] == ">" else ([], [line])
                first = self.lines.number
            elif line and len(record) < _RECORD_LINES:
                record.append(line)
        if record:
            yield heading, record, first, True

    def _read_ionosphere(self, heading: list[str], record: list[str]) -> None:
        if heading[-1] == "LNAV" and heading[1][0] == "G" and len(record) >= 3:
            self._set_ionosphere([_text(record, *divmod(index, 4)) for index in range(1, 9)])

    def _note_damage(self, line_number: int, is_last: bool) -> None:
        self.damaged += 1
        self._first_damaged_line = self._first_damaged_line or line_number
        if is_last and self.damaged == 1:
            self.file.warn_cut()
        else:
            self.file.warn(
                "damage",
                f"skipped {self.damaged} damaged ephemerides, "
                f"the first at line {self._first_damaged_line}",
            )


def _text(record: list[str], row: int, column: int) -> str:
    start = 4 + _WIDTH * column
    return record[row][start : start + _WIDTH]


def _value(record: list[str], row: int, column: int) -> float:
    text = _text(record, row, column)
    if text.strip() and (len(text) < _WIDTH or text[-1] == " "):
        raise ValueError("a number is cut short or out of its columns")
    return number(text)


def _has_accuracy(system: int, accuracy_m: float) -> bool:
    """Some writers give the index that was broadcast, which for "none" is no nominal value."""
    if system == GALILEO:
        return accuracy_m >= 0 and accuracy_m != _NO_SISA_INDEX
    return 0 <= accuracy_m <= _LARGEST_URA_M and accuracy_m != _NO_URA_INDEX


def _parse_glonass(record: list[str], out: Ephemeris) -> bool:
    """A state vector in kilometres, at a time in UTC. RINEX 3.05 added a fifth line."""
    if len(record) < _GLONASS_LINES:
        raise ValueError("lines are missing")
    utc_ns = clock_reading_ns(record[0][4:23])
    values = [0] * field.FIELDS
    values[field.TOE] = values[field.TOC] = utc_to_gps_ns(utc_ns) // SECOND_NS
    values[field.AF0] = round(_value(record, 0, 1) * 2.0**34)
    values[field.AF1] = round(_value(record, 0, 2) * 2.0**50)
    for column, (first, power) in enumerate(_STATE_POWERS.items()):
        for axis in range(3):
            values[first + axis] = round(_value(record, 1 + axis, column) * 2.0**power)
    # Some writers give a negative channel as an unsigned byte.
    values[field.CHANNEL] = (round(_value(record, 2, 3)) + 128) % 256 - 128
    delay_s = _value(record, 4, 1) if len(record) > _GLONASS_LINES else 0
    values[field.GROUP_DELAY] = round(delay_s * 1e12) if abs(delay_s) < _LONGEST_DELAY_S else 0
    out.satellite = satellite_number(GLONASS, int(record[0][1:3]))
    out.message, out.healthy = GLONASS_NAV, _value(record, 1, 3) == 0
    if not is_plausible(values):
        raise ValueError("this is no GLONASS satellite's orbit")
    out.values[:] = array("q", values)
    out.issue = (utc_ns // SECOND_NS + MOSCOW_S) % DAY_S // 900
    return out.satellite != 0


def _parse(record: list[str], heading: list[str], out: Ephemeris) -> bool:
    """False for a satellite number that the engine has no room for."""
    if record[0][0] == "R":
        return _parse_glonass(record, out)
    if len(record) < _RECORD_LINES:
        raise ValueError("lines are missing")
    system = SYSTEM_LETTERS.index(record[0][0])
    out.satellite = satellite_number(system, int(record[0][1:3]))
    values = out.values
    for index, (row, column, scale) in _FIELDS.items():
        values[index] = round(_value(record, row, column) * scale)
        if abs(values[index]) > _LARGEST_FIELD:
            raise ValueError("a value is out of range")
    if not (4000 < values[field.SQRT_A] >> 19 < 8000 and 0 <= values[field.ECCENTRICITY] < 1 << 32):
        raise ValueError("this is no navigation satellite's orbit")

    # Writers disagree on the week field, but the clock's date is never far from the orbit's.
    toc_s = clock_reading_ns(record[0][4:23]) // SECOND_NS
    ahead_s = (round(_value(record, 3, 0)) - toc_s + WEEK_S // 2) % WEEK_S - WEEK_S // 2
    values[field.TOC] = toc_s + (BEIDOU_LAG_S if system == BEIDOU else 0)
    values[field.TOE] = values[field.TOC] + ahead_s

    has_second_delay = system in (GALILEO, BEIDOU)
    second_delay_s = _value(record, 6, 3) if has_second_delay else 0
    if abs(second_delay_s) > 1e-3:
        raise ValueError("a value is out of range")
    values[field.SECOND_GROUP_DELAY] = round(second_delay_s * 1e12)
    health = round(_value(record, 6, 1))
    out.healthy = health in _QZSS_HEALTHY if system == QZSS else health == 0
    out.healthy &= _has_accuracy(system, _value(record, 6, 0))
    out.issue = round(_value(record, 1, 0)) & 0x3FF
    out.message = BEIDOU_NAV if system == BEIDOU else LNAV
    if system == GALILEO:
        is_fnav = heading[-1] == "FNAV" if heading else round(_value(record, 5, 1)) & _FNAV_SOURCES
        out.message = FNAV if is_fnav else INAV
    return out.satellite != 0
