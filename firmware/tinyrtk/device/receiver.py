"""Switches a receiver to raw output, in its RAM only, and again whenever that output stops."""

import struct
from binascii import unhexlify

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.protocols.nmea import sentence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from typing import Any

    from tinyrtk.device.hardware import Port
    from tinyrtk.device.settings import Settings

    Command = tuple[bytes, bytes, tuple[bytes, ...]]  # what to send, its yes, its noes

_MODELS = ("ublox-f9", "ublox-m8", "lc29h")
_FACTORY_BAUDS = (38_400, 9_600)  # of the F9 and of the M8
_ANSWER_MS = const(1_200)  # u-blox promises an answer within a second
_SETTLE_MS = const(200)
_RETRY_MS = const(10_000)
_LONGEST_ANSWER = const(20)

_CFG = const(0x06)
_CFG_PRT = const(0x00)
_CFG_MSG = const(0x01)
_CFG_RATE = const(0x08)
_CFG_VALSET = const(0x8A)
_KEY_RAWX_UART1 = const(0x209102A5)
_KEY_SFRBX_UART1 = const(0x20910232)
_KEY_UBX_OUT_UART1 = const(0x10740001)
_KEY_NMEA_OUT_UART1 = const(0x10740002)
_KEY_RATE_MEAS = const(0x30210001)
_KEY_BAUD_UART1 = 0x40520001


def _ubx(group: int, message: int, payload: bytes) -> bytes:
    body = struct.pack("<BBH", group, message, len(payload)) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return b"\xb5\x62" + body + bytes((first & 255, second & 255))


def _ubx_command(message: int, payload: bytes) -> "Command":
    subject = bytes((_CFG, message))
    return _ubx(_CFG, message, payload), _ubx(5, 1, subject), (_ubx(5, 0, subject),)


def _valset(items: bytes) -> "Command":
    return _ubx_command(_CFG_VALSET, b"\0\1\0\0" + items)  # version 0, the RAM layer


def _m8_port(baud: int) -> bytes:
    """UART1 at 8N1; UBX, NMEA and RTCM 2 in as from the factory; only UBX out."""
    return _ubx(_CFG, _CFG_PRT, struct.pack("<BBHIIHHHH", 1, 0, 0, 0x8C0, baud, 7, 1, 0, 0))


def _pair_command(number: int) -> "Command":
    # Result 1 means "wait"; 2 to 5 are failures.
    answers = [("$PAIR001,%d,%d" % (number, result)).encode() for result in range(6)]
    return sentence("PAIR%d,1" % number).encode(), answers[0], tuple(answers[2:])


def _commands(model: str, period_ms: int, baud: int) -> "list[Command]":
    if model == "lc29h":
        return [_pair_command(432), _pair_command(436)]  # MSM7, ephemerides
    if model == "ublox-m8":
        return [
            _ubx_command(_CFG_MSG, b"\x02\x15\x01"),  # RXM-RAWX on this port
            _ubx_command(_CFG_MSG, b"\x02\x13\x01"),  # RXM-SFRBX
            _ubx_command(_CFG_RATE, struct.pack("<3H", period_ms, 1, 1)),
            (_m8_port(baud), b"", ()),  # the port restarts, which can garble the answer
        ]
    on = (_KEY_RAWX_UART1, _KEY_SFRBX_UART1, _KEY_UBX_OUT_UART1)
    items = b"".join([struct.pack("<IB", key, 1) for key in on])
    return [
        _valset(items + struct.pack("<IBIH", _KEY_NMEA_OUT_UART1, 0, _KEY_RATE_MEAS, period_ms))
    ]


class ReceiverSetup:
    def __init__(self, settings: "Settings", port: "Port", say: "Callable[[str], None]") -> None:
        self.state = "setting up"
        self._settings = settings
        self._port = port
        self._say = say
        self._heard: bytes | None = None  # the stream's tail, while an answer is awaited
        self._has_epochs = False
        self._steps = self._run()

    def step(self, buffer: bytearray, count: int, has_epochs: bool) -> None:
        """`buffer` starts with `count` new bytes from the receiver."""
        self._has_epochs = has_epochs
        if self._heard is not None:
            self._heard = self._heard[-_LONGEST_ANSWER:] + bytes(buffer[:count])
        next(self._steps, None)

    def _run(self) -> "Iterator[None]":
        while True:
            state = yield from self._set_up()
            if state != self.state:
                self.state = state
                self._say("receiver: " + state)
            # A receiver that restarts forgets what it was told.
            since_ms = clock.ticks_ms()
            while clock.since_ms(since_ms) < _RETRY_MS:
                if self._has_epochs:
                    since_ms = clock.ticks_ms()
                yield

    def _set_up(self) -> "Generator[None, Any, str]":
        model, baud = self._settings["receiver"], self._settings["receiver_baud"]
        if model == "custom":
            data = unhexlify(self._settings["receiver_bytes"])
            if not data:
                return "nothing to send; set receiver_bytes"
            yield from self._ask((data, b"", ()))
            return "sent %d custom bytes; no acknowledgement is checked" % len(data)
        models = _MODELS if model == "auto" else (model,)
        state = yield from self._try(models, baud)
        if not state and not self._has_epochs and model != "lc29h":
            yield from self._move_baud(baud)
            state = yield from self._try(models, baud)
        if state:
            return state
        if self._has_epochs:
            return "no acknowledgement, but raw data arrive; check the wire to its RX"
        return "no acknowledgement at %d baud; check the wires and receiver_baud" % baud

    def _try(self, models: "tuple[str, ...]", baud: int) -> "Generator[None, Any, str]":
        """What came of it, or nothing if nothing answered."""
        state = ""
        for model in models:
            commands = _commands(model, 1_000 // self._settings["receiver_rate_hz"], baud)
            for index, command in enumerate(commands):
                answer = yield from self._ask(command)
                if answer is None and index:
                    return "no acknowledgement of %s command %d" % (model, index + 1)
                if answer is False:
                    state = "set-up refused; this model may lack raw output or that rate"
                if not answer:
                    break
            else:
                return model + " acknowledged"
        return state

    def _move_baud(self, baud: int) -> "Iterator[None]":
        """A new u-blox receiver listens at a rate that is too slow for raw data."""
        request = _valset(struct.pack("<II", _KEY_BAUD_UART1, baud))[0] + _m8_port(baud)
        for factory_baud in _FACTORY_BAUDS:
            self._port.set_baud(factory_baud)
            yield from self._ask((request, b"", ()))
        self._port.set_baud(baud)

    def _ask(self, command: "Command") -> "Generator[None, Any, bool | None]":
        """True for yes or if no answer is expected, false for no, None for silence."""
        request, yes, noes = command
        while not self._port.write(request):
            yield
        self._heard = b""
        answer = None if yes else True
        since_ms = clock.ticks_ms()
        # Bytes that wait unread may hold the answer, however late a busy board gets to them.
        limit_ms = _ANSWER_MS if yes else _SETTLE_MS
        while clock.since_ms(since_ms) < limit_ms * (4 if self._port.waiting() else 1):
            yield
            if yes and (yes in self._heard or any(no in self._heard for no in noes)):
                answer = yes in self._heard
                break
        self._heard = None
        return answer
