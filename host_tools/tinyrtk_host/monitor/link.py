"""A board's console as lines, through unplugging and restarts."""

import contextlib
import re
import time
from collections.abc import Callable

import serial

from tinyrtk_host.board.ports import find_port, open_port
from tinyrtk_host.capture import LONGEST_LINE
from tinyrtk_host.errors import UserError

_READ_TIMEOUT_S = 0.05
_RETRY_S = 0.25


class Link:
    """With no `name` the port is looked for each time, because it can come back as another."""

    def __init__(self, name: str | None, note: Callable[[str], object]) -> None:
        self.name = name or find_port()
        self.connections = 1
        self._given = name
        self._note = note
        self._partial = b""
        self._port: serial.Serial | None = open_port(self.name, _READ_TIMEOUT_S)

    @property
    def connected(self) -> bool:
        return self._port is not None

    def lines(self) -> list[bytes]:
        """The lines that have arrived; waits only a moment."""
        if self._port is None:
            self._reconnect()
            return []
        try:
            data = self._port.read(self._port.in_waiting or 1)
        except OSError:
            self._lose()
            return []
        *lines, self._partial = re.split(rb"[\r\n]", self._partial + data)
        self._partial = self._partial[:LONGEST_LINE]
        return [line for line in lines if line.strip()]

    def send(self, command: str) -> bool:
        # Ctrl-U first clears whatever another program left half typed.
        return self.write(b"\x15" + command.encode(errors="replace") + b"\r")

    def write(self, data: bytes) -> bool:
        if self._port is None:
            return False
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:  # a busy board, not a lost one
            return False
        except OSError:
            self._lose()
        return self.connected

    def close(self) -> None:
        if self._port is not None:
            with contextlib.suppress(OSError):
                self._port.close()
        self._port = None

    def _lose(self) -> None:
        self.close()
        self._partial = b""
        self._note(f"{self.name} is gone; waiting for it")

    def _reconnect(self) -> None:
        time.sleep(_RETRY_S)
        with contextlib.suppress(UserError):
            self.name = self._given or find_port()
            self._port = open_port(self.name, _READ_TIMEOUT_S)
            self.connections += 1
            self._note(f"{self.name} is back")
