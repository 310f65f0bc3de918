"""The virtual board's console as a serial port."""

import contextlib
import fcntl
import os
import pty
import select
import termios
import time
import tty

_POLL_MS = 50
_SETTLE_S = 0.3  # a program that opens a port first throws away what waits in it
_DRAIN_POLLS = 40


class ConsolePort:
    """Like USB: output waits for a program that has the port open, and is lost if none has."""

    def __init__(self) -> None:
        self._near, far = pty.openpty()
        tty.setraw(far)
        self.name = os.ttyname(far)
        os.close(far)
        os.set_blocking(self._near, False)

    def _is_open(self, wait_for: int = 0, wait_ms: int = 0) -> bool:
        poller = select.poll()
        poller.register(self._near, wait_for)
        return not any(events & select.POLLHUP for _, events in poller.poll(wait_ms))

    def wait_until_opened(self) -> None:
        while not self._is_open():
            time.sleep(_POLL_MS / 1_000)
        time.sleep(_SETTLE_S)

    def read(self) -> bytes:
        try:
            return os.read(self._near, 4_096)
        except OSError:  # nothing typed, or nobody there
            return b""

    def write(self, data: bytes) -> None:
        while data and self._is_open(select.POLLOUT, _POLL_MS):
            with contextlib.suppress(OSError):
                data = data[os.write(self._near, data) :]

    def close(self) -> None:
        """Closing discards what is unread, so a reader gets a moment to finish."""
        if self._is_open():
            with contextlib.suppress(OSError):
                self._drain()
        os.close(self._near)

    def _drain(self) -> None:
        far = os.open(self.name, os.O_RDONLY | os.O_NOCTTY)
        try:
            for _ in range(_DRAIN_POLLS):
                time.sleep(_POLL_MS / 1_000)
                if fcntl.ioctl(far, termios.FIONREAD, bytes(4)) == bytes(4):
                    break
        finally:
            os.close(far)
