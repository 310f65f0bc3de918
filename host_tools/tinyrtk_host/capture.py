"""Reads a capture: the records that a board's engine was given, as its console sent them.

A capture is one or more runs. Each starts with a header, numbers its lines from 0 and stops at an
end mark. Other console lines may lie between them, so a terminal program's log is a capture too.
"""

import base64
import binascii
import json
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tinyrtk import records
from tinyrtk.device.capture import END, HEADER, VERSION
from tinyrtk_host.errors import UserError

Record = tuple[int, bytes]
LONGEST_LINE = 8_192
HEADER_WITHIN_BYTES = 1 << 20
# What was being typed, or a terminal's time stamp, may stand before a record.
_LINE = re.compile(rb"@((\d{1,12}),(\d{1,3}),([A-Za-z0-9+/=]*))\*([0-9a-f]{8})")
_START = re.compile(rb"@\d+,\d+,")


class Sequence:
    """Follows the numbers of a console's capture lines. After a gap it waits for a new run."""

    def __init__(self, on_gap: Callable[[str], object]) -> None:
        self._on_gap = on_gap
        self._expected: int | None = None

    @property
    def running(self) -> bool:
        return self._expected is not None

    def take(self, line: bytes) -> Record | None:
        """The line's record, if it starts a run or is the next of one."""
        parsed = _parse(line)
        if parsed is None:
            if is_capture_line(line):
                self.interrupt("is damaged")
            return None
        number, kind, payload = parsed
        if kind == HEADER and number == 0:
            self.interrupt("and the end mark are missing")
        elif number != self._expected:
            self.interrupt("is missing")
            return None
        self._expected = None if kind == END else number + 1
        return kind, payload

    def interrupt(self, how: str) -> None:
        if self._expected is not None:
            number, self._expected = self._expected, None
            self._on_gap(f"record {number} {how}")


def is_capture_line(line: bytes) -> bool:
    """Whole or not. Messages and echoes can quote anything, so they never count."""
    return _parse(line) is not None or _START.match(line) is not None


def _parse(line: bytes) -> tuple[int, int, bytes] | None:
    found = None if line.startswith((b"#", b">")) else _LINE.search(line)
    if not found or zlib.crc32(found[1]) != int(found[5], 16):
        return None
    try:
        return int(found[2]), int(found[3]), base64.b64decode(found[4], validate=True)
    except binascii.Error:
        return None


def _lines(path: Path) -> Iterator[bytes]:
    with open(path, "rb") as file:
        utf16 = file.read(2) in (b"\xff\xfe", b"\xfe\xff")  # PowerShell redirects as UTF-16
    with open(path, encoding="utf-16" if utf16 else "latin-1", errors="replace") as text:
        while line := text.readline(LONGEST_LINE):
            yield line.encode("latin-1", "replace")


def _first_header(path: Path) -> bytes | None:
    seen_bytes = 0
    for line in _lines(path):
        parsed = _parse(line)
        if parsed and parsed[:2] == (0, HEADER):
            return parsed[2]
        seen_bytes += len(line)
        if seen_bytes > HEADER_WITHIN_BYTES:
            break
    return None


def is_capture(path: Path) -> bool:
    return _first_header(path) is not None


def capture_header(path: Path) -> dict[str, Any]:
    """Version, firmware, board, kernels, precision and settings of the first run."""
    payload = _first_header(path)
    if payload is None:
        raise UserError(
            f"{path} is not a capture, or its first line is lost: "
            "record one with `tinyrtk monitor --record FILE`"
        )
    return _header(path, payload)


def _header(path: Path, payload: bytes) -> dict[str, Any]:
    try:
        header = json.loads(payload)
        version, precision = header["version"], header.get("precision")
    except (ValueError, KeyError, TypeError):
        raise UserError(f"{path} has a header that is not a capture's: record it again") from None
    if version != VERSION or precision not in ("single", "double"):
        raise UserError(
            f"{path} is a capture of version {version!r} and this tinyrtk reads {VERSION}: "
            "replay it with the tinyrtk that the board ran"
        )
    return dict(header)


def _print_warning(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def read_capture(path: Path, warn: Callable[[str], object] = _print_warning) -> Iterator[Record]:
    """The records of every run, up to the run's first lost or damaged line."""
    precision = capture_header(path)["precision"]
    line_number = 0
    sequence = Sequence(
        lambda gap: warn(
            f"{path}, line {line_number}: {gap}; that run is replayed only up to there"
        )
    )
    started = orphaned = False
    for line in _lines(path):
        line_number += 1
        was_running = sequence.running
        record = sequence.take(line)
        if record is None:
            if is_capture_line(line):
                if not was_running and not orphaned:
                    warn(f"{path}, line {line_number}: a run has lost its header and is skipped")
                orphaned = True
            continue
        kind, payload = record
        orphaned = False
        if kind == HEADER:
            started = False
            if _header(path, payload)["precision"] != precision:
                raise UserError(f"{path} mixes boards: split it before line {line_number}")
        elif kind != END:
            started |= kind == records.OPTIONS
            if not started:
                raise UserError(f"{path}, line {line_number}: a run must start with its options")
            yield record
    sequence.interrupt("and the end mark are missing")
