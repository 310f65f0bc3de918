"""Streams the epochs of a RINEX 2, 3 or 4 observation file."""

import re
from collections.abc import Iterator

from tinyrtk.epoch import (
    HALF_CYCLE,
    HAS_CODE,
    HAS_PHASE,
    LOST_LOCK,
    MOST_SIGNALS,
    NO_CHANNEL,
    Epoch,
)
from tinyrtk.signals import FREQUENCY_KHZ, LIGHT_M_S, SYSTEM_LETTERS, satellite_number
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.rinex_header import ObservationHeader
from tinyrtk_host.formats.rinex_signals import FIELD_WIDTH
from tinyrtk_host.formats.rinex_text import VERSION_LABEL, Identity, Lines, header_lines, label
from tinyrtk_host.formats.systems import SKIPPED_NAMES
from tinyrtk_host.formats.unpacking import PlainFile, printable

MOST_RECORD_LINES = 20_000
_POWER_FAILURE = 1
_EVENTS = range(2, 6)
_STARTS_MOVING = 2
_NEW_SITE = 3
_SITE_LABELS = ("APPROX POSITION XYZ", "ANTENNA: DELTA H/E/N")
_SLIP_LIST = 6  # repeats observations that were already given
_TAIL_BYTES = 1 << 18

# The time, the flag and the count. An event may have no time.
_EPOCH_LINE_2 = re.compile(r"((?: [ \d]\d){5}[ \d]{3}\.[ \d]{7}| {26})  ([ \d])([ \d]{2}\d)", re.A)
_BROKEN_EPOCH_LINE_2 = re.compile(r" [ \d]\d( |$)| \d$")  # no value ends in those columns
_EPOCH_LINE_3 = re.compile(r">(.{28})  ([ \d])([ \d]{2}\d)", re.A)
_LOCK_FLAGS = {
    str(digit): (LOST_LOCK if digit & 1 else 0) | (HALF_CYCLE if digit & 2 else 0)
    for digit in range(10)
}
# Its number, each `Signal`, the bands that are squared, and the flags of all its signals.
_Satellite = tuple[int, list[tuple[int, ...]], tuple[int, ...], int]


class ObservationReader:
    """One pass over a file. `header` always describes the epoch that was yielded last."""

    def __init__(self, file: PlainFile, identity: Identity, systems: str = SYSTEM_LETTERS) -> None:
        self.file = file
        self.header = ObservationHeader(identity)
        self.lines = Lines(file)
        self.damaged = 0  # records and values that were skipped
        self.first_damaged_line = 0
        self.other_systems: set[str] = set()
        self._systems = {letter: SYSTEM_LETTERS.index(letter) for letter in systems}
        self._epoch_line = _EPOCH_LINE_2 if identity.version < 3 else _EPOCH_LINE_3
        self._record_line = 0
        self._satellites: dict[str, _Satellite] = {}  # by name, until the header changes
        for line in header_lines(file, self.lines):
            self._read_header_line(line)
        self._check_types()

    def epochs(self) -> Iterator[Epoch]:
        """Each epoch that has a supported signal, in one reused instance."""
        epoch = Epoch(MOST_SIGNALS)
        for start, body, is_last in self._records():
            flag, count = int(start[2].strip() or 0), int(start[3])
            body, next_header = _split_at_header(body, count)
            if flag in _EVENTS:
                self._read_event(flag, body, count)
            elif flag != _SLIP_LIST and self._fill(epoch, start, body, is_last):
                yield epoch
            if next_header:
                for line in next_header:
                    self._read_header_line(line)
                self._check_types()

    def _read_event(self, flag: int, body: list[str], count: int) -> None:
        """A site that cannot be read is unknown, but observation types are indispensable."""
        header, is_whole = self.header, sum(map(bool, body)) >= count
        for line in body:
            if label(line) in _SITE_LABELS:
                try:
                    header.read(line)
                except ValueError:
                    is_whole, header.marker_um = False, None
            else:
                self._read_header_line(line)
        self._check_types()
        if not is_whole:
            self._note_damage()
        if flag in (_STARTS_MOVING, _NEW_SITE):
            header.leave_site(flag == _STARTS_MOVING)
        elif header.is_moving and _SITE_LABELS[0] in map(label, body):
            header.leave_site()

    def last_time_ns(self) -> int | None:
        """From the file's tail alone."""
        last_ns = None
        for line in Lines(self.file, max(0, self.file.size - _TAIL_BYTES)):
            if (start := self._epoch_line.match(line)) and start[2] in " 01":
                try:
                    last_ns = self.header.gps_time_ns(start[1])
                except ValueError:
                    continue
        return last_ns

    def nothing_usable(self) -> UserError:
        """Why `epochs` gave none."""
        if self.damaged:
            return UserError(
                f"{self.file.name}: no epoch can be read, starting at line "
                f"{self.first_damaged_line}; RINEX is read by column, so use it as it was written"
            )
        return UserError(
            f"{self.file.name} holds no whole epoch of a system that tinyrtk uses: "
            "record, convert or fetch it again"
        )

    def _read_header_line(self, line: str) -> None:
        self._satellites.clear()
        try:
            self.header.read(line)
        except ValueError:
            raise UserError(
                f"{self.file.name}: cannot read the header line "
                f"'{printable(' '.join(line[:80].split()))}'; correct it or fetch the file again"
            ) from None

    def _check_types(self) -> None:
        if not self.header.types_are_complete():
            raise UserError(
                f"{self.file.name}: the header's list of observation types is missing or "
                "incomplete; convert or fetch the file again"
            )

    def _records(self) -> Iterator[tuple[re.Match[str], list[str], bool]]:
        """Each epoch line with the lines up to the next, so that damage spoils only one."""
        start = None
        body: list[str] = []
        match, marks_epochs = self._epoch_line.match, self.header.version >= 3
        for line in self.lines:
            if following := match(line):
                if start:
                    yield start, body, False
                elif any(body):
                    self.file.warn_cut()
                start, body, self._record_line = following, [], self.lines.number
            elif len(body) < MOST_RECORD_LINES and (line or not marks_epochs):
                body.append(line)
        if start:
            yield start, body, True
        elif any(body):
            self._record_line = self.lines.number
            self._note_damage()

    def _fill(self, epoch: Epoch, start: re.Match[str], body: list[str], is_last: bool) -> bool:
        count = int(start[3])
        if self.header.version < 3:
            rows = self._rows_2(start.string, body, count, is_last)
        else:
            rows = self._rows_3(body, count, is_last)
        if is_last and (rows is None or self._ends_inside_a_value(rows)):
            self.file.warn_cut()
            return False
        try:
            epoch.start(self.header.gps_time_ns(start[1]))
        except ValueError:
            rows = None
        if rows is None:
            self._note_damage()
            return False
        restarted = LOST_LOCK if start[2] == str(_POWER_FAILURE) else 0
        for row in rows:
            if row[0] in self._systems:
                self._add_satellite(epoch, row, restarted)
            elif row[0] in SKIPPED_NAMES:
                self.other_systems.add(row[0])
            elif row[0] not in SYSTEM_LETTERS:
                self._note_damage()
        return epoch.count > 0

    def _rows_3(self, body: list[str], count: int, is_last: bool) -> list[str] | None:
        """Each satellite's name followed by its fields; None if some are missing."""
        if len(body) > count and body[count][0] == ">":
            self._note_surplus(is_last)
            return body[:count]
        return body if len(body) == count else None

    def _rows_2(self, first: str, body: list[str], count: int, is_last: bool) -> list[str] | None:
        name_lines = max(count - 1, 0) // 12
        per_satellite = (len(self.header.types[""]) + 4) // 5
        expected = name_lines + count * per_satellite
        broken = [at for at in range(expected, len(body)) if _BROKEN_EPOCH_LINE_2.match(body[at])]
        if broken:
            self._note_surplus(is_last)
            body = body[: broken[0]]
        body = _without_added_blanks(body, expected)
        if is_last and len(body) == expected - 1 and per_satellite > 1:
            # An editor drops a final blank line; a cut here loses at most some signals.
            body.append("")
        if len(body) != expected:
            return None
        names = "".join(line[32:68].ljust(36) for line in [first, *body[:name_lines]])
        rows = []
        for index in range(count):
            at = name_lines + index * per_satellite
            fields = "".join(line[:80].ljust(80) for line in body[at : at + per_satellite])
            letter, prn = names[3 * index], names[3 * index + 1 : 3 * index + 3]
            rows.append((letter.strip() or "G") + prn + fields.rstrip())
        return rows

    def _ends_inside_a_value(self, rows: list[str]) -> bool:
        if not (rows and self.lines.unterminated):
            return False
        return len(rows[-1]) <= 3 or 0 < (len(rows[-1]) - 3) % FIELD_WIDTH < 14

    def _describe(self, name: str) -> _Satellite | None:
        """None if the name is damaged."""
        letter, digits = name[0], name[1:].strip()
        if not digits.isdecimal():
            return None
        satellite = satellite_number(self._systems[letter], int(digits))
        signals = self.header.signals(letter) if satellite else []
        squared = self.header.squared_bands(letter, int(digits))
        # RINEX 2 leaves a GLONASS satellite's channel to the ephemeris.
        flags = NO_CHANNEL if letter == "R" else 0
        # Plain tuples unpack faster than named ones.
        known = self._satellites[name] = (satellite, list(map(tuple, signals)), squared, flags)
        return known

    def _add_satellite(self, epoch: Epoch, row: str, restarted: int) -> None:
        known = self._satellites.get(row[:3]) or self._describe(row[:3])
        if known is None:
            self._note_damage()
            return
        satellite, signals, squared, own_flags = known
        fields, value, one_phase_per_band = row[3:], self._thousandths, self.header.version < 3
        for band, mode, code, phase, strength, by_code, by_phase, by_strength, needs in signals:
            if one_phase_per_band and epoch.find(satellite, band) >= 0:
                continue
            code_mm = value(fields, code)
            if code_mm > 0:
                flags = HAS_CODE
            elif needs:
                continue
            else:
                flags = code_mm = 0
            if millicycles := value(fields, phase):
                flags |= HAS_PHASE
            elif not flags:
                continue
            if phase >= 0:
                flags |= _LOCK_FLAGS.get(fields[phase + 14 : phase + 15], 0)
            if band in squared:
                flags ^= HALF_CYCLE  # in RINEX 2 the bit means "not the header's factor"
            index = epoch.add(satellite, band, mode, flags | own_flags | restarted)
            if index >= 0:
                divisor = FREQUENCY_KHZ[band] * by_phase
                epoch.phase_um[index] = (millicycles * LIGHT_M_S + divisor // 2) // divisor
                epoch.code_um[index] = code_mm * 1000 // by_code
                dbhz = (value(fields, strength) // by_strength + 500) // 1000
                epoch.strength_dbhz[index] = dbhz if 0 < dbhz < 100 else 0

    def _thousandths(self, fields: str, start: int) -> int:
        """A value with three decimals; 0, which RINEX defines as missing, if blank or damaged."""
        if start < 0:
            return 0
        text = fields[start : start + 14]
        if len(text) == 14 and text[10] == ".":
            try:
                return int(text.replace(".", "", 1))
            except ValueError:
                pass
        if text.strip(" 0."):
            self._note_damage()
        return 0

    def _note_surplus(self, is_last: bool) -> None:
        """A whole record was followed by a broken epoch line."""
        if is_last:
            self.file.warn_cut()
        else:
            self._note_damage()

    def _note_damage(self) -> None:
        self.damaged += 1
        self.first_damaged_line = self.first_damaged_line or self._record_line
        self.file.warn(
            "damage",
            f"skipped {self.damaged} damaged values or epochs, "
            f"the first in the record at line {self.first_damaged_line}",
        )


def _split_at_header(body: list[str], count: int) -> tuple[list[str], list[str]]:
    """Files joined with `cat` have a second header after a record."""
    for index in range(count, len(body)):
        if label(body[index]) == VERSION_LABEL:
            return body[:index], body[index:]
    return body, []


def _without_added_blanks(body: list[str], expected: int) -> list[str]:
    """In RINEX 2 a blank line can be five missing values, so drop only what is clearly extra."""
    if len(body) <= expected:
        return body
    if len(body) >= 2 * expected and not any(body[::2]) and not any(body[2 * expected :]):
        return body[1 : 2 * expected : 2]
    if not any(body[expected:]):
        return body[:expected]
    filled = [line for line in body if line]
    return filled if len(filled) == expected else body
