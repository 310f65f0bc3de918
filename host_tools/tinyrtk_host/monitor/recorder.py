"""Keeps a board's capture running and stores it."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from tinyrtk.device.capture import END
from tinyrtk_host.capture import Sequence, is_capture_line
from tinyrtk_host.errors import UserError
from tinyrtk_host.monitor.link import Link

_ASK_AGAIN_S = 5
_END_WAIT_S = 3


@contextlib.contextmanager
def new_recording(path: Path) -> Iterator[BinaryIO]:
    """A file for what cannot be made again: it replaces none, and goes if it stays empty."""
    if path.is_file() or path.is_dir():
        raise UserError(f"{path} exists, and a recording cannot be made again: choose another name")
    is_new = not path.exists()  # or else a pipe or a device
    try:
        with open(path, "xb" if is_new else "wb") as file:
            yield file
    finally:
        if is_new and path.is_file() and not path.stat().st_size:
            path.unlink()


class Recorder:
    def __init__(self, file: BinaryIO, link: Link, note: Callable[[str], object]) -> None:
        self.records = 0
        self._file = file
        self._link = link
        self._sequence = Sequence(lambda gap: note(f"capture: {gap}; the run ends there"))
        self._connection = link.connections
        self._wanted = True  # until the user types "capture off"
        self._asked_s = -math.inf
        self._ask()

    def take(self, line: bytes) -> None:
        if self._connection != self._link.connections or line.startswith(b"# restarting"):
            self._connection = self._link.connections
            self._sequence.interrupt("and the end mark are missing")
            self._wanted, self._asked_s = True, -math.inf
        if record := self._sequence.take(line):
            self._file.write(line + b"\n")
            self._file.flush()
            self.records += 1
            self._wanted = record[0] != END
        elif line.startswith(b"# tinyrtk ") and line.endswith(b"type help"):
            self._sequence.interrupt("and the end mark are missing")
            self._wanted = True
        # Only a running rover is asked, not the REPL.
        is_alive = line.startswith(b"$") or is_capture_line(line)
        is_due = time.monotonic() - self._asked_s >= _ASK_AGAIN_S
        if is_alive and is_due and self._wanted and not self._sequence.running:
            self._ask()

    def finish(self) -> None:
        """Stop the board's capture and wait for its end mark."""
        self._link.send("capture off")
        self._wanted, deadline_s = False, time.monotonic() + _END_WAIT_S
        while self._sequence.running and self._link.connected and time.monotonic() < deadline_s:
            for line in self._link.lines():
                self._asked_s = time.monotonic()
                self.take(line)

    def _ask(self) -> None:
        self._asked_s = time.monotonic()
        self._link.send("capture on")
