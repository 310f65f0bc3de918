"""Sources of bytes that run in threads of their own, and reconnect by themselves."""

import contextlib
import math
import queue
import socket
import ssl
import threading
import time

import serial

from tinyrtk.device.ntrip_reply import BAD_REPLY, CLOSED, DENIED, NO_MOUNT, Reply
from tinyrtk_host.board.ports import open_port
from tinyrtk_host.corrections import network
from tinyrtk_host.corrections.address import Address
from tinyrtk_host.corrections.arrivals import Arrival, Arrivals
from tinyrtk_host.errors import UserError

PIECE_BYTES = 2_048
STREAMING = "streaming"
FIRST_PAUSE_S = 1.0
SILENCE_S = 35.0  # longer than any base's interval
_LONGEST_PAUSE_S = 30
_STEADY_S = 30  # a stream that lasted this long earns a quick retry
_GGA_EVERY_S = 10
_POLL_S = 0.2
_GATHER_S = 0.02
_NO_CASTER, _SILENT, _UNTRUSTED = "no-caster", "silent", "untrusted"
_ADVICE = {
    _SILENT: "nothing arrives; a virtual base waits for the rover's first position",
    DENIED: "the caster refused; check the user and the password",
    NO_MOUNT: "no such mount point is on the air; `tinyrtk mounts` lists them",
    BAD_REPLY: "the reply is not a stream of corrections; check the host and the port",
    CLOSED: "the connection dropped",
}


class Feed:
    """`state` is one word. `gga` is the rover's latest position, for a virtual base."""

    def __init__(self, role: str, name: str) -> None:
        self.name = name
        self.state = "connecting"
        self.gga = ""
        self._role = role
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._guarded_run, daemon=True)

    def start(self, arrivals: Arrivals) -> None:
        self._arrivals = arrivals
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(2 * _POLL_S)  # a connection attempt is not worth waiting for

    def _guarded_run(self) -> None:
        try:
            self._run()
        except Exception as failure:
            self._hand_over(failure)

    def _run(self) -> None:
        raise NotImplementedError

    def _hand_over(self, content: bytes | str | Exception) -> None:
        arrival = Arrival(self, content, time.monotonic())
        while not self._closed.is_set():
            with contextlib.suppress(queue.Full):
                return self._arrivals.put(arrival, timeout=_POLL_S)

    def _enter(self, state: str, text: str) -> None:
        if state != self.state:
            self.state = state
            self._hand_over(f"{self._role}: {self.name}: {text}")


class SerialFeed(Feed):
    """The port must be there at the start, so that a misspelt name is an error."""

    def __init__(self, role: str, name: str, baud: int) -> None:
        super().__init__(role, name)
        self._baud = baud
        self._lock = threading.Lock()  # over `_port` and `_baud`
        self._port: serial.Serial | None = None

    def start(self, arrivals: Arrivals) -> None:
        self._open()
        self.state = "serial"
        super().start(arrivals)

    def set_baud(self, baud: int) -> None:
        """A rate that the adapter lacks leaves the old one, at which nothing will answer."""
        with self._lock, contextlib.suppress(Exception):  # termios has an error class of its own
            self._baud = baud
            if self._port:
                self._port.baudrate = baud

    def write(self, data: bytes) -> bool:
        """False while the port is gone."""
        with self._lock, contextlib.suppress(OSError):
            if self._port:
                self._port.write(data)
        return self._port is not None

    def _open(self) -> None:
        try:
            port = open_port(self.name, _GATHER_S)
        except UserError as failure:
            raise UserError(str(failure).replace("--port", "--" + self._role)) from None
        with contextlib.suppress(Exception):  # then the first read finds it gone
            port.write_timeout = _POLL_S
        self._port = port
        self.set_baud(self._baud)

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                if self._port is None:
                    self._open()
                    self._enter("serial", "it is back")
                if self._port and (data := self._port.read(PIECE_BYTES)):
                    self._hand_over(data)
            except (OSError, UserError):
                self._hang_up()
                self._enter("unplugged", "it is gone; waiting for it")
                self._closed.wait(_POLL_S)
        self._hang_up()

    def _hang_up(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            port, self._port = self._port, None
            if port:
                port.close()


class NetworkFeed(Feed):
    """A refusal or a bad certificate ends the run only if no data have ever come."""

    def __init__(self, address: Address, sends_gga: bool = True) -> None:
        super().__init__("corrections", str(address))
        self._address = address
        self._is_ntrip = address.scheme != "tcp"
        self._sends_gga = sends_gga and self._is_ntrip
        self._version = 2
        self._has_streamed = False

    def _run(self) -> None:
        pause_s = FIRST_PAUSE_S
        while not self._closed.is_set():
            since_s = time.monotonic()
            ending, advice = self._attempt()
            if ending in (DENIED, _UNTRUSTED) and not self._has_streamed:
                raise UserError(f"{self.name}: {advice}")
            if self.state == STREAMING and time.monotonic() - since_s > _STEADY_S:
                pause_s = FIRST_PAUSE_S
            self._enter(ending, advice + "; trying again")
            self._closed.wait(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _attempt(self) -> tuple[str, str]:
        try:
            link = network.connect(self._address)
        except OSError as failure:
            is_untrusted = isinstance(failure, ssl.SSLCertVerificationError)
            return _UNTRUSTED if is_untrusted else _NO_CASTER, network.explained(failure)
        reply = Reply()
        with link:
            try:
                ending = self._stream(link, reply)
            except OSError:
                ending = CLOSED
        if not reply.accepted():
            # Some casters hang up on version 2, and others know no mount point in version 1.
            is_understood = ending in (DENIED, NO_MOUNT)
            self._version = 2 if is_understood or self._version == 1 else 1
        return ending, _ADVICE[ending]

    def _stream(self, link: socket.socket, reply: Reply) -> str:
        if self._is_ntrip:
            link.sendall(network.ntrip_request(self._address, self._version))
        link.settimeout(_POLL_S)
        buffer, heard_s, told_s = bytearray(PIECE_BYTES), time.monotonic(), -math.inf
        while not reply.failure and not self._closed.is_set():
            # Some casters answer only once they know where the rover is.
            if self._sends_gga and self.gga and time.monotonic() - told_s >= _GGA_EVERY_S:
                told_s = time.monotonic()
                with contextlib.suppress(OSError):  # a refusal may be waiting to be read
                    link.sendall(self.gga.encode())
            try:
                count = link.recv_into(buffer)
            except TimeoutError:
                if time.monotonic() - heard_s > SILENCE_S:
                    return _SILENT
                continue
            if not count:
                return CLOSED
            heard_s = time.monotonic()
            if count := reply.decode(buffer, count) if self._is_ntrip else count:
                self._has_streamed = True
                self._enter(STREAMING, STREAMING)
                self._hand_over(bytes(buffer[:count]))
        return reply.failure or CLOSED
