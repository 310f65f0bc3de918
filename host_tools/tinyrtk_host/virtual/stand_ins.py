"""Runs in MicroPython: a port's `machine`, `time` and USB, only its modules, and then main.py.

They follow ports/rp2, ports/esp32 and ports/mimxrt of MicroPython's source.
"""

import builtins
import io
import json
import struct
import sys
import time as _host_time

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk_host.virtual import desk_protocol as protocol
    from tinyrtk_host.virtual import stand_in_network
else:
    import desk_protocol as protocol
    import stand_in_network

_real: "Any" = _host_time
_TICKS_MASK = 0x3FFFFFFF  # as on a 32-bit board
_WRAP_AT_MS = 30_000  # so that every run crosses a wrap
_LONGEST_JUMP_MS = 250
_USB_BUFFER_BYTES = 256
_USB_TIMEOUT_MS = 500
_LARGEST_UART_BUFFER = 32_766
_LONGEST_RP2_WATCHDOG_MS = 8_388


class Reset(BaseException):
    pass


class Board:
    """Keeps the board's clock, which is the logs', and fetches from the desk what has arrived."""

    def __init__(self, inward: "Any", outward: "Any", speed_permille: int, image: "Any") -> None:
        self.platform = image["platform"]
        self.uart_ids = image["uart_ids"]
        self.uarts: dict[int, UART] = {}  # the open ones, by wire
        self.flags = 0
        self.watchdog: Watchdog | None = None
        self._inward, self._outward = inward, outward
        self._speed_permille = speed_permille
        self._start_ms = _real.ticks_ms()
        self._skipped_ms = 0
        self._polled_ms = -1
        self._answer = bytearray(struct.calcsize(protocol.ANSWER))
        self._piece = bytearray(512)

    def now_ms(self) -> int:
        elapsed_ms: int = _real.ticks_diff(_real.ticks_ms(), self._start_ms)
        return self._skipped_ms + elapsed_ms * self._speed_permille // 1_000

    def hold_up(self, wait_ms: int) -> None:
        self._skipped_ms += wait_ms

    def tell(self, kind: int, wire: int, number: int, data: bytes = b"") -> int:
        now_ms = self.now_ms()
        self._outward.write(
            struct.pack(protocol.REQUEST, kind, wire, now_ms, number, len(data)) + data
        )
        return now_ms

    def poll(self) -> None:
        if self.now_ms() != self._polled_ms:
            self._ask(protocol.POLL, 0)

    def _ask(self, kind: int, jump_ms: int) -> None:
        asked_ms = self.tell(kind, 0, jump_ms)
        if self._inward.readinto(self._answer) != len(self._answer):
            raise SystemExit
        self._polled_ms, self.flags, *sizes = struct.unpack(protocol.ANSWER, self._answer)
        self._skipped_ms += self._polled_ms - asked_ms
        for wire, size in enumerate(sizes):
            while size:
                count = self._inward.readinto(self._piece, min(size, len(self._piece)))
                size -= count
                if wire in self.uarts:
                    self.uarts[wire].arrive(self._piece, count)
        # Faster than real time, the host's own slowness would count as a hang.
        if self.watchdog and self._speed_permille <= 1_000 and self.watchdog.is_starved():
            raise Reset

    def sleep_ms(self, wait_ms: int) -> None:
        uarts, now_ms = self.uarts.values(), self.now_ms()
        if any(uart.ring.any() for uart in uarts):
            return self.hold_up(wait_ms)
        sending_ms = [uart.done_ms - now_ms for uart in uarts if uart.done_ms > now_ms]
        if self.flags & protocol.ENDED:
            raise SystemExit
        if not self._speed_permille:
            return self._ask(protocol.SLEEP, min(sending_ms + [_LONGEST_JUMP_MS]))  # noqa: RUF005
        if not self.flags & protocol.HURRY:
            _real.sleep_ms(max(1, min(wait_ms, wait_ms * 1_000 // self._speed_permille)))
        self._ask(protocol.SLEEP, 0)


_board: Board


class UART:
    def __init__(
        self, number: int, baudrate: int, rxbuf: int, txbuf: int, timeout: int, **pins: object
    ) -> None:
        if pins and _board.platform == "mimxrt":
            raise TypeError("extra keyword arguments given")
        if number > 1 and _board.platform == "rp2":
            raise ValueError("UART doesn't exist")
        if max(rxbuf, txbuf) > _LARGEST_UART_BUFFER:
            raise ValueError("buffer too large")
        self.ring = micropython.RingIO(rxbuf)
        self.readinto = self.ring.readinto
        self.done_ms = 0
        self._rxbuf, self._txbuf = rxbuf, txbuf
        self._wire = _board.uart_ids.index(number)
        _board.uarts[self._wire] = self
        self.init(baudrate)

    def init(self, baudrate: int) -> None:
        if _board.platform == "esp32":  # the others cut off what is going out
            _board.hold_up(max(0, self.done_ms - _board.now_ms()))
        if _board.platform != "rp2":
            self.ring.read()
        self._baud = baudrate
        self.done_ms = _board.tell(protocol.SET_BAUD, self._wire, baudrate)

    def deinit(self) -> None:
        _board.uarts.pop(self._wire, None)

    def arrive(self, data: bytearray, count: int) -> None:
        """A full buffer loses the newest bytes, but on mimxrt the oldest."""
        excess = self.ring.any() + count - self._rxbuf
        if excess > 0 and _board.platform == "mimxrt":
            self.ring.read(excess)
        self.ring.write(data, count)

    def any(self) -> int:
        _board.poll()
        return self.ring.any()

    def txdone(self) -> bool:
        return _board.now_ms() >= self.done_ms

    def write(self, data: bytes) -> "int | None":
        """What the buffer cannot take, rp2 leaves unsent and the others wait for."""
        now_ms = _board.now_ms()
        room = max(0, self._txbuf - max(0, self.done_ms - now_ms) * self._baud // 10_000)
        if _board.platform == "rp2":
            data = data[:room]
        _board.tell(protocol.WRITE, self._wire, 0, data)
        self.done_ms = max(self.done_ms, now_ms) - (-len(data) * 10_000 // self._baud)
        _board.hold_up(max(0, len(data) - room) * 10_000 // self._baud)
        return len(data) or None


class Watchdog:
    def __init__(self, timeout: int) -> None:
        if timeout > _LONGEST_RP2_WATCHDOG_MS and _board.platform == "rp2":
            raise ValueError("timeout is too long")
        self._timeout_ms = timeout
        self.feed()
        _board.watchdog = self

    def feed(self) -> None:
        self._fed_ms = _board.now_ms()

    def is_starved(self) -> bool:
        return _board.now_ms() - self._fed_ms > self._timeout_ms


class UsbOutput(io.IOBase):
    """A host that has the port open and does not read makes each write wait."""

    def __init__(self) -> None:
        self.buffer = self
        self._held = b""

    def write(self, data: bytes) -> int:
        if not _board.flags & protocol.USB_UNREAD:
            data, self._held = self._held + data, b""
            sys.stdout.buffer.write(data)
        else:
            if len(self._held) + len(data) > _USB_BUFFER_BYTES:
                _board.hold_up(_USB_TIMEOUT_MS)
            self._held = (self._held + data)[:_USB_BUFFER_BYTES]
        return len(data)

    def ioctl(self, request: int, events: int) -> int:
        if request != 3:  # MP_STREAM_POLL
            return -1
        is_full = _board.flags & protocol.USB_UNREAD and len(self._held) == _USB_BUFFER_BYTES
        return 0 if is_full and _board.platform != "esp32" else events & 4


class Unconnected:
    """A pin or timer that leads nowhere."""

    OUT = PERIODIC = 1

    def __init__(self, *_: object, **__: object) -> None:
        pass

    init = deinit = value = __init__


class Module:
    """These members, and for the rest those of `behind`."""

    def __init__(self, behind: object = None, **members: object) -> None:
        self._behind = behind
        for member, value in members.items():
            setattr(self, member, value)

    def __getattr__(self, member: str) -> object:
        return getattr(self._behind, member)


def _reset() -> None:
    raise Reset


def _limit_imports(names: "list[str]", stand_ins: "dict[str, Module]") -> None:
    real_import: Any = builtins.__import__

    def limited(name: str, *more: object) -> object:
        if name.split(".")[0] not in ("main", "tinyrtk") and name not in names:
            raise ImportError("no module named '" + name + "'")
        return stand_ins.get(name) or real_import(name, *more)

    builtins.__import__ = limited  # type: ignore[assignment]


def boot(inward_fd: int, outward_fd: int, speed_permille: int, networks: "Any") -> None:
    global _board
    with open("stand_ins.json") as file:
        image = json.load(file)
    inward, outward = open(inward_fd, "rb"), open(outward_fd, "wb")  # noqa: SIM115
    _board = board = Board(inward, outward, speed_permille, image)
    radio = stand_in_network.Radio(board, networks)
    stand_ins = {
        "machine": Module(
            UART=UART, Pin=Unconnected, Timer=Unconnected, WDT=Watchdog, reset=_reset
        ),
        "network": Module(WLAN=lambda _: radio, STA_IF=0) if image["has_wifi"] else Module(),
        "socket": Module(stand_in_network.socket, socket=radio.socket),
        "sys": Module(sys, stdout=UsbOutput()),
        "time": Module(
            ticks_ms=lambda: (board.now_ms() - _WRAP_AT_MS) & _TICKS_MASK,
            ticks_us=_real.ticks_us,
            sleep_ms=board.sleep_ms,
        ),
    }
    _limit_imports(image["modules"], stand_ins)
    while True:
        try:
            __import__("main")
            break
        except Reset:
            board.uarts, board.watchdog = {}, None
            for name in [name for name in sys.modules if name.split(".")[0] in ("main", "tinyrtk")]:
                del sys.modules[name]
    if board.uarts and board.platform == "mimxrt":
        raise RuntimeError("a UART is left open, and its interrupt would write to freed memory")
