"""Runs in MicroPython: Wi-Fi that takes time to join and can drop, over the host's sockets."""

import errno
import io
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from tinyrtk_host.virtual.desk_protocol import WIFI_DOWN

    class Board(Protocol):
        @property
        def flags(self) -> int: ...

        def now_ms(self) -> int: ...

else:
    from desk_protocol import WIFI_DOWN

_LEAVE_MS = 100
_JOIN_MS = 1_500


class Radio:
    """A `network.WLAN`. It starts on a network, as if boot.py had joined one.

    `networks` has the names and passwords that can be joined; with None, any can.
    """

    def __init__(self, board: "Board", networks: "dict[str, str] | None") -> None:
        self._board = board
        self._networks = networks
        self._up_ms: int | None = 0
        self._down_ms: int | None = None
        self.joins = 0

    def active(self, _: bool) -> None:
        pass

    def disconnect(self) -> None:
        self._down_ms = self._board.now_ms() + _LEAVE_MS * self.isconnected()

    def connect(self, name: str, password: str) -> None:
        is_known = self._networks is None or self._networks.get(name) == password
        self._up_ms = self._board.now_ms() + _JOIN_MS if is_known else None
        self._down_ms = None
        self.joins += 1

    def isconnected(self) -> bool:
        now_ms = self._board.now_ms()
        if self._board.flags & WIFI_DOWN or (self._down_ms is not None and now_ms >= self._down_ms):
            self._up_ms = None  # until it is told to connect again
        return self._up_ms is not None and now_ms >= self._up_ms

    def ifconfig(self) -> "tuple[str, ...]":
        """The name server, too, is whatever listens on the host itself."""
        return ("127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1")

    def socket(self, *arguments: int) -> "Socket":
        return Socket(self, socket.socket(*arguments))


class Socket(io.IOBase):
    """Without its network a connection falls silent: no error tells of the loss."""

    def __init__(self, radio: Radio, link: "Any") -> None:
        self._radio, self._link, self._joins = radio, link, radio.joins
        for name in ("setblocking", "setsockopt", "bind", "listen", "close"):
            setattr(self, name, getattr(link, name))

    def _is_cut(self) -> bool:
        return not self._radio.isconnected() or self._joins != self._radio.joins

    def ioctl(self, request: int, _: int) -> int:
        return int(self._link.fileno()) if request == 10 else -1  # MP_STREAM_GET_FILENO

    def connect(self, address: object) -> None:
        if self._is_cut():
            raise OSError(errno.EHOSTUNREACH)
        self._link.connect(address)

    def accept(self) -> "tuple[Socket, object]":
        if self._is_cut():
            raise OSError(errno.EAGAIN)
        link, address = self._link.accept()
        return Socket(self._radio, link), address

    def send(self, data: bytes) -> "Any":
        return len(data) if self._is_cut() else self._link.send(data)

    def recv(self, size: int) -> "Any":
        if self._is_cut():
            raise OSError(errno.EAGAIN)
        return self._link.recv(size)

    def readinto(self, buffer: bytearray) -> "Any":
        return None if self._is_cut() else self._link.readinto(buffer)
