"""Runs in MicroPython: stand-ins for `machine`, `network` and `time`, and then main.py.

Each UART's bytes come through a pseudo-terminal. A pipe tells when each piece of them is due.
"""

import json
import struct
import sys
import time as _host_time

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_real: "Any" = _host_time
_TICKS_MASK = 0x3FFFFFFF  # as on a 32-bit board
_WRAP_AT_MS = 30_000  # so that every run crosses a wrap
_LONGEST_JUMP_MS = 250


class Reset(BaseException):
    pass


class Wires:
    """Moves bytes into the UARTs' buffers and keeps the board's clock, which is the logs'."""

    def __init__(self, schedule: "Any", terminals: "list[Any]", speed_permille: int) -> None:
        self.terminals = terminals
        self.rings: list[Any] = [None, None]
        self._schedule = schedule
        self._speed_permille = speed_permille
        self._start_ms = _real.ticks_ms()
        self._now_ms = 0
        self._head = bytearray(8)
        self._piece = bytearray(512)
        self._read_head()

    def _read_head(self) -> None:
        self._ended = self._schedule.readinto(self._head) != len(self._head)
        self._due_ms, self._wire, self._waits, self._size = struct.unpack("<IBBH", self._head)

    def now_ms(self) -> int:
        if self._speed_permille:
            elapsed_ms = _real.ticks_diff(_real.ticks_ms(), self._start_ms)
            self._now_ms = elapsed_ms * self._speed_permille // 1_000
        return self._now_ms

    def deliver(self, idle: bool = False) -> None:
        """What a full buffer cannot take is lost, as on a board."""
        while not self._ended and self._due_ms <= self.now_ms() and (idle or not self._waits):
            if self._waits:
                idle, self._start_ms = False, _real.ticks_ms()
            self.terminals[self._wire].readinto(self._piece, self._size)
            self.rings[self._wire].write(self._piece, self._size)
            self._read_head()

    def sleep_ms(self, wait_ms: int) -> None:
        idle = not (self.rings[0].any() or self.rings[1].any())
        if self._ended and idle:
            raise SystemExit
        if not self._speed_permille:
            self._now_ms = max(self._now_ms, min(self._due_ms, self._now_ms + _LONGEST_JUMP_MS))
        elif not self._waits:
            _real.sleep_ms(max(1, min(wait_ms, wait_ms * 1_000 // self._speed_permille)))
        self.deliver(idle)


class UART:
    wires: Wires
    ids: "list[int]"

    def __init__(self, number: int, baudrate: int, rxbuf: int, **_: object) -> None:
        self._ring = micropython.RingIO(rxbuf)
        self.readinto = self._ring.readinto
        self.write = len  # a third UART leads nowhere
        if number in self.ids:
            self.wires.rings[self.ids.index(number)] = self._ring
            self.write = self.wires.terminals[self.ids.index(number)].write

    def init(self, baudrate: int) -> None:
        pass

    def any(self) -> int:
        self.wires.deliver()
        return self._ring.any()

    def txdone(self) -> bool:
        return True


class Unconnected:
    """A pin, timer or watchdog that leads nowhere."""

    OUT = PERIODIC = 1

    def __init__(self, *_: object, **__: object) -> None:
        pass

    init = deinit = value = feed = __init__


class WLAN(Unconnected):
    """The host's own network, with no name server but one that listens on the host itself."""

    def isconnected(self) -> bool:
        return True

    def ifconfig(self) -> "tuple[str, ...]":
        return ("127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1")


class Module:
    def __init__(self, name: str, **members: object) -> None:
        for member, value in members.items():
            setattr(self, member, value)
        sys.modules[name] = self  # type: ignore[assignment]


def _reset() -> None:
    raise Reset


def boot(schedule_fd: int, rover_fd: int, base_fd: int, speed_permille: int) -> None:
    with open("tinyrtk/board.json") as file:
        uarts = json.load(file)["uart"]
    streams = [open(fd, "r+b") for fd in (schedule_fd, rover_fd, base_fd)]  # noqa: SIM115
    UART.wires = wires = Wires(streams[0], streams[1:], speed_permille)
    UART.ids = [uarts["receiver"]["id"], uarts["base"]["id"]]
    Module("machine", UART=UART, Pin=Unconnected, Timer=Unconnected, WDT=Unconnected, reset=_reset)
    Module("network", WLAN=WLAN, STA_IF=0)
    Module(
        "time",
        ticks_ms=lambda: (wires.now_ms() - _WRAP_AT_MS) & _TICKS_MASK,
        ticks_us=_real.ticks_us,
        sleep_ms=wires.sleep_ms,
    )
    while True:
        try:
            __import__("main")
            return
        except Reset:
            for name in [name for name in sys.modules if name.split(".")[0] in ("main", "tinyrtk")]:
                del sys.modules[name]
