"""Corrections from an NTRIP caster over Wi-Fi, in steps that never wait."""

import errno
import select
from binascii import b2a_base64

from tinyrtk import __version__
from tinyrtk.compat import const
from tinyrtk.device import clock, dns
from tinyrtk.device.ntrip_reply import BAD_REPLY, CLOSED, DENIED, NO_MOUNT, Reply
from tinyrtk.device.wifi import ADVICE, CONNECTING, NO_RADIO, NO_WIFI, Wifi, without_waiting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from typing import Any

    from tinyrtk.device.settings import Settings

    Attempt = Generator[int, Any, str]  # yields counts of bytes, returns why it ended

_CONNECT_MS = const(10_000)
_SILENCE_MS = const(35_000)  # longer than any base's interval
_FIRST_PAUSE_MS = const(1_000)
_LONGEST_PAUSE_MS = const(60_000)
_STEADY_MS = const(30_000)  # a stream that lasted this long earns a quick retry

_STREAMING = "streaming"
_ADVICE = {
    "unset": "set ntrip_host and ntrip_mount",
    NO_RADIO: ADVICE[NO_RADIO] + "; use tinyrtk monitor --corrections, or a radio",
    NO_WIFI: ADVICE[NO_WIFI],
    "no-dns": "the caster's name is unknown; check ntrip_host",
    "no-caster": "no connection; check ntrip_host and ntrip_port",
    "silent": "the caster sends nothing; a virtual base needs ntrip_gga_s and a position",
    DENIED: "the caster refused; check ntrip_user and ntrip_password",
    NO_MOUNT: "the caster has no such mount point; check ntrip_mount and its letter case",
    BAD_REPLY: "the reply is not a stream of corrections; check ntrip_host and ntrip_port",
    CLOSED: "the connection dropped",
}


def request(settings: "Settings", version: int) -> bytes:
    """Settings hold no control characters, and the host and the mount point no spaces."""
    lines = [
        "GET /%s HTTP/1.%d" % (settings["ntrip_mount"], version - 1),
        "Host: %s:%d" % (settings["ntrip_host"], settings["ntrip_port"]),
        "User-Agent: NTRIP tinyrtk/" + __version__,
    ]
    if version == 2:
        lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
    login = settings["ntrip_user"] + ":" + settings["ntrip_password"]
    if login != ":":
        lines.append("Authorization: Basic " + b2a_base64(login.encode(), newline=False).decode())
    return ("\r\n".join(lines) + "\r\n\r\n").encode()


class NtripClient:
    def __init__(
        self,
        settings: "Settings",
        buffer: bytearray,
        say: "Callable[[str], None]",
        wifi: "Wifi | None" = None,
    ) -> None:
        self.state = CONNECTING
        self.gga = ""  # the rover's latest position, for a virtual base
        self._settings = settings
        self._buffer = buffer
        self._say = say
        self._wifi = wifi or Wifi(settings)
        self._socket: Any = None
        self._has_worked = False  # the version, until it next fails
        self._version = 1 if settings["ntrip_version"] == "1" else 2
        self._pause_ms = _FIRST_PAUSE_MS
        self._steps = self._run()

    def read(self) -> int:
        """The number of correction bytes now at the start of the buffer."""
        try:
            return next(self._steps)
        except StopIteration:  # an unexpected exception ended it, and has been reported
            self.close()
            self._steps = self._run(pause_first=True)
            return 0

    def describe(self) -> str:
        advice = ": " + _ADVICE[self.state] if self.state in _ADVICE else ""
        return "ntrip " + self.state + advice

    def close(self) -> None:
        self._steps.close()
        self._hang_up()

    def _hang_up(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _enter(self, state: str) -> None:
        if state != self.state:
            self.state = state
            self._say(self.describe())

    def _run(self, pause_first: bool = False) -> "Generator[int, None, None]":
        if pause_first:
            yield from self._pause()
        while True:
            problem = self._wifi.problem()
            if problem:  # the caster is not asked meanwhile, so there is no pause to keep
                self._enter(problem)
                yield 0
                continue
            ending = yield from self._attempt()
            self._hang_up()
            self._enter(ending)
            yield from self._pause()

    def _pause(self) -> "Iterator[int]":
        since_ms = clock.ticks_ms()
        while clock.since_ms(since_ms) < self._pause_ms:
            yield 0
        self._pause_ms = min(2 * self._pause_ms, _LONGEST_PAUSE_MS)

    def _attempt(self) -> "Attempt":
        host = self._settings["ntrip_host"]
        if not host or not self._settings["ntrip_mount"]:
            return "unset"
        ending = "no-dns"  # what an OSError would mean at this point
        try:
            if not dns.is_address(host):
                host = yield from dns.resolve(host, self._wifi.wlan.ifconfig()[3])
            if not host:
                return ending
            ending = "no-caster"
            if not (yield from self._connect(host)):
                return ending
        except OSError:
            return ending
        return (yield from self._converse())

    def _connect(self, address: str) -> "Generator[int, Any, bool]":
        import socket  # which an image with no network lacks

        self._socket = link = socket.socket()
        link.setblocking(False)
        try:
            link.connect(socket.getaddrinfo(address, self._settings["ntrip_port"])[0][-1])
        except OSError as problem:
            if problem.args[0] != errno.EINPROGRESS:
                raise
        poller = select.poll()
        poller.register(link, select.POLLOUT)
        since_ms = clock.ticks_ms()
        while clock.since_ms(since_ms) < _CONNECT_MS:
            for event in poller.poll(0):
                return not event[1] & (select.POLLERR | select.POLLHUP)
            yield 0
        return False

    def _converse(self) -> "Attempt":
        reply = Reply()
        since_ms = clock.ticks_ms()
        try:
            ending = yield from self._stream(reply)
        except OSError:
            ending = CLOSED
        if reply.accepted():
            self._has_worked = True
            if clock.since_ms(since_ms) > _STEADY_MS:
                self._pause_ms = _FIRST_PAUSE_MS
        elif self._has_worked:
            self._has_worked = False  # one failure says nothing against it
        elif self._settings["ntrip_version"] == "auto":
            # Casters meet the other version with a hang-up, a 404, a 401 or their source table.
            self._version = 3 - self._version
        return ending

    def _stream(self, reply: Reply) -> "Attempt":
        link = self._socket
        read_into = getattr(link, "recv_into", None) or link.readinto
        unsent = request(self._settings, self._version)
        gga_ms = 1_000 * self._settings["ntrip_gga_s"]
        heard_ms, sent_ms = clock.ticks_ms(), None
        while not reply.failure:
            count = without_waiting(read_into, self._buffer)
            if count == 0:
                return CLOSED
            if count:
                heard_ms, was_accepted = clock.ticks_ms(), reply.accepted()
                count = reply.decode(self._buffer, count)
                if reply.accepted() and not was_accepted:
                    sent_ms = None  # other casters throw away what came with the request
            elif clock.since_ms(heard_ms) > (_SILENCE_MS if reply.accepted() else _CONNECT_MS):
                return "silent"
            elif self._wifi.problem():
                return CLOSED
            # Some casters answer only once they have a position.
            due = sent_ms is None or clock.since_ms(sent_ms) >= gga_ms
            if gga_ms and due and self.gga and not unsent:
                unsent, sent_ms = self.gga.encode(), clock.ticks_ms()
            if unsent and not reply.failure:
                unsent = unsent[without_waiting(link.send, unsent) or 0 :]
            if count:
                self._enter(_STREAMING)
            yield count or 0
        return reply.failure
