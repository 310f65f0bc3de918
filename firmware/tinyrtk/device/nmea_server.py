"""NMEA over TCP. Nothing that a client sends is used, and no client is waited for."""

import errno
import sys

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.device.wifi import ADVICE, without_waiting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tinyrtk.device.wifi import Wifi

_MOST_CLIENTS = const(3)
_STEP_MS = const(100)
_RETRY_MS = const(5_000)
_STUCK_MS = const(15_000)  # longer than the 10 s for which a closed link keeps its memory
_SEGMENT_BYTES = const(800)  # the most in one TCP segment of a Pico W


class _Client:
    def __init__(self, link: "Any") -> None:
        self.link = link
        self.unsent = b""
        self.moved_ms = clock.ticks_ms()


class NmeaServer:
    def __init__(self, port: int, wifi: "Wifi", say: "Callable[[str], None]") -> None:
        self.state = ""
        self.clients: list[_Client] = []  # the oldest first
        self._port = port
        self._wifi = wifi
        self._say = say
        self._listener: Any = None
        self._probe: Any = None
        self._reserve = b""
        self._wait_ms = 0
        self._stepped_ms = clock.ticks_ms()

    def step(self) -> None:
        if clock.since_ms(self._stepped_ms) < self._wait_ms:
            return
        self._stepped_ms, self._wait_ms = clock.ticks_ms(), _STEP_MS
        problem = self._wifi.problem()
        if problem:
            self.close()
            return self._enter(ADVICE.get(problem, problem))
        try:
            if not self._listener:
                self._listen()
            self._accept()
        except OSError as failure:
            self.close()
            self._wait_ms = _RETRY_MS
            self._enter("cannot serve on port %d: %s" % (self._port, failure))
        self.send(b"")

    def send(self, data: bytes) -> None:
        """A client that has not taken the last epoch's sentences misses these, all of them."""
        for client in self.clients[:]:
            if not client.unsent:
                client.unsent, client.moved_ms = data, clock.ticks_ms()
            try:
                self._serve(client)
            except OSError:
                self._drop(client)
                continue
            if client.unsent and clock.since_ms(client.moved_ms) >= _STUCK_MS:
                # Where memory is shared, any client that waits may be the one that holds it.
                self._drop(next(each for each in self.clients if each.unsent))
                for other in self.clients:
                    other.moved_ms = clock.ticks_ms()

    def close(self) -> None:
        while self.clients:
            self._drop(self.clients[0])
        for link in (self._listener, self._probe):
            if link:
                link.close()
        self._listener = self._probe = None

    def _enter(self, state: str) -> None:
        if state != self.state:
            self.state = state
            self._say("nmea server: " + state)

    def _listen(self) -> None:
        import socket

        address = self._wifi.wlan.ifconfig()[0]
        self._listener = listener = socket.socket()
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(socket.getaddrinfo(address, self._port)[0][-1])
        listener.listen(_MOST_CLIENTS)
        listener.setblocking(False)
        if sys.platform == "rp2":
            self._probe = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._reserve = bytes(3 * _SEGMENT_BYTES)  # leaves room for NTRIP too
        self._enter("listening on %s port %d" % (address, self._port))

    def _accept(self) -> None:
        try:
            link = self._listener.accept()[0]
        except OSError:  # nobody there, or gone again already
            return
        if len(self.clients) == _MOST_CLIENTS:  # a phone that reconnects leaves a dead link behind
            self._drop(self.clients[0])
        self.clients.append(_Client(link))
        link.setblocking(False)

    def _serve(self, client: _Client) -> None:
        without_waiting(client.link.recv, 256)  # unread bytes would hold the stack's buffers
        while client.unsent and self._has_room():
            count = without_waiting(client.link.send, client.unsent[:_SEGMENT_BYTES])
            if not count:
                break
            client.unsent, client.moved_ms = client.unsent[count:], clock.ticks_ms()

    def _has_room(self) -> bool:
        """On rp2 all sockets share 8000 bytes; without room even a non-blocking send waits 10 s.

        A datagram takes the same memory but fails at once. This one never leaves the board,
        because an IPv4 socket then refuses its IPv6 address.
        """
        if self._probe:
            try:
                self._probe.sendto(self._reserve, ("::1", 9))
            except OSError as problem:
                return problem.args[0] != errno.ENOMEM
        return True

    def _drop(self, client: _Client) -> None:
        self.clients.remove(client)
        client.link.close()
