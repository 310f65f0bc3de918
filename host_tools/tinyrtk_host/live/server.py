"""NMEA over TCP. It only sends, and never waits for a client."""

import contextlib
import re
import socket

from tinyrtk_host.errors import UserError

MOST_CLIENTS = 32
LARGEST_BACKLOG_BYTES = 65_536


class NmeaServer:
    def __init__(self, place: str) -> None:
        """`place` is PORT for this computer alone, or ADDRESS:PORT."""
        parts = re.fullmatch(r"(?:(.+):)?(\d{1,5})", place.strip())
        if not parts or int(parts[2]) > 65_535:
            raise UserError(f"--serve takes PORT or ADDRESS:PORT, not {place!r}")
        host = (parts[1] or "127.0.0.1").strip("[]")
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, int(parts[2])), family=family)
        except (OSError, TypeError) as failure:
            cause = str(getattr(failure, "strerror", failure)).partition(" (")[0].lower()
            raise UserError(f"cannot serve on {place}: {cause}; choose another --serve") from None
        self._listener.setblocking(False)
        self.host, self.port = self._listener.getsockname()[:2]
        self._backlogs: dict[socket.socket, bytearray] = {}

    def step(self) -> None:
        """Greets new clients, and throws away what any has sent."""
        with contextlib.suppress(OSError):
            client = self._listener.accept()[0]
            self._backlogs[client] = bytearray()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, LARGEST_BACKLOG_BYTES)
            if len(self._backlogs) > MOST_CLIENTS:
                self._drop(client)
        for client in self._backlogs:
            with contextlib.suppress(OSError):
                client.recv(65_536)

    def send(self, text: str) -> None:
        for client, backlog in list(self._backlogs.items()):
            backlog += text.encode()
            try:
                with contextlib.suppress(BlockingIOError):
                    del backlog[: client.send(backlog)]
            except OSError:
                self._drop(client)
            else:
                if len(backlog) > LARGEST_BACKLOG_BYTES:
                    self._drop(client)

    def close(self) -> None:
        for client in list(self._backlogs):
            self._drop(client)
        self._listener.close()

    def _drop(self, client: socket.socket) -> None:
        del self._backlogs[client]
        client.close()
