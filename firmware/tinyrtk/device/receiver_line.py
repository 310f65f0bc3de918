"""Questions and answers on the receiver's line, in steps that never wait."""

from tinyrtk.compat import const
from tinyrtk.device import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterable, Iterator
    from typing import Any

_ANSWER_MS = const(1_200)  # u-blox promises an answer within a second
_SETTLE_MS = const(200)
_LONGEST_ANSWER = const(100)
_MESSAGE_STARTS = (b"\xb5\x62\x01", b"\xb5\x62\x02", b"\xaa\x44\x12", b"$GN", b"$GP")


class SetupError(Exception):
    """Its text is for the console."""


class Line:
    def __init__(self, port: "Any", baud: int) -> None:
        self.baud = baud
        self.is_legible = False  # whether any known message began during the last question
        self._port = port
        self._read_answer: Any = None  # while an answer is awaited
        self._answer: Any = None
        self._tail = b""

    def is_usb(self) -> bool:
        return getattr(self._port, "is_usb", False)

    def set_baud(self, baud: int) -> None:
        self._port.set_baud(baud)
        self.baud = baud

    def hear(self, buffer: bytearray, count: int) -> None:
        if self._read_answer and count and self._answer is None:
            heard = self._tail + bytes(buffer[:count])
            self._tail = heard[-_LONGEST_ANSWER:]
            self._answer = self._read_answer(heard)
            self.is_legible = self.is_legible or _has_message(heard)

    def send(self, data: bytes) -> "Iterator[None]":
        """A command with no answer. It has left, and has had time to act, when this ends."""
        yield from self._write((data, b""))
        yield from self.pause(_SETTLE_MS)

    def pause(self, wait_ms: int) -> "Iterator[None]":
        since_ms = clock.ticks_ms()
        while clock.since_ms(since_ms) < wait_ms:
            yield

    def ask(
        self, requests: "Iterable[bytes]", read_answer: "Callable[[bytes], Any]"
    ) -> "Generator[None, Any, Any]":
        """The first thing but None that `read_answer` makes of what arrives, or else None."""
        self._read_answer, self._answer, self._tail = read_answer, None, b""
        self.is_legible = False
        yield from self._write(requests)
        since_ms = clock.ticks_ms()
        while self._answer is None:
            # Bytes that wait unread may hold the answer, however late a busy board gets to them.
            if clock.since_ms(since_ms) >= _ANSWER_MS * (4 if self._port.waiting() else 1):
                break
            yield
        self._read_answer, self._tail = None, b""
        return self._answer

    def _write(self, pieces: "Iterable[bytes]") -> "Iterator[None]":
        for data in pieces:
            while not self._port.write(data):
                yield


def _has_message(heard: bytes) -> bool:
    start = heard.find(b"\xd3")
    while 0 <= start < len(heard) - 3:
        if heard[start + 1] < 4 and 0x43 <= heard[start + 3] <= 0x46:  # RTCM 1072 to 1135
            return True
        start = heard.find(b"\xd3", start + 1)
    return any(each in heard for each in _MESSAGE_STARTS)


class Driver:
    """What one model is told. Besides these it has `bauds`, `move(baud)` and `start(rate_hz)`.

    The sizes are generous ones for an open sky; `start` returns the rate that it could set.
    """

    rates_hz: "Iterable[int]" = (1, 2, 5, 10)
    epoch_bytes = 0
    navigation_bytes_s = 0
    note = ""
    move_advice = ""

    def __init__(self, line: Line, systems: str, wants_separation: bool) -> None:
        self.line = line
        self.systems = systems
        self.wants_separation = wants_separation  # of the receiver's own geoid

    def prepare(self, may_store: bool) -> "Generator[None, Any, bool]":
        """Changes what takes effect only after a restart; true if the receiver restarts."""
        yield
        return False

    def insist(
        self, name: str, request: bytes, read_answer: "Callable[[bytes], Any]"
    ) -> "Generator[None, Any, Any]":
        for _ in range(2):
            answer = yield from self.line.ask((request,), read_answer)
            if answer is not None:
                return answer
        raise SetupError("no acknowledgement of " + name)

    def reply(self, name: str, request: str, start: str) -> "Generator[None, Any, bytes]":
        """What stands between `start` and the checksum in the answer to a line of text."""
        marker = start.encode()

        def read_answer(heard: bytes) -> "bytes | None":
            at = heard.rfind(marker)
            end = heard.find(b"*", at)
            return heard[at + len(marker) : end] if 0 <= at < end else None

        return (yield from self.insist(name, request.encode(), read_answer))


def refusal(name: str) -> SetupError:
    return SetupError("set-up refused (%s); this model may lack raw output or that rate" % name)
