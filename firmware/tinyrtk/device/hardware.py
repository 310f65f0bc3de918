"""A board's UARTs, LED and watchdog, as its profile describes them."""

import machine

from tinyrtk.compat import const
from tinyrtk.device import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TRANSMIT_BYTES = const(512)  # the usual sentences of one epoch
_WATCHDOG_MS = const(8_000)  # an RP2040 allows at most 8,388
# One bit for each eighth of a second.
_BLINKS = {"none": 0x01, "single": 0x05, "differential": 0x15, "float": 0x0F, "fixed": 0xFF}

# No port can stop a watchdog, so it and the timer that feeds it at the REPL outlive a run.
_running: "dict[str, Any]" = {}


class Port:
    """A UART whose reads and writes never wait."""

    def __init__(self, wiring: "dict[str, Any]", baud: int) -> None:
        self.size = wiring["buffer_bytes"]
        self.overruns = 0
        self._full = False
        self.baud = baud
        self._unsent = b""
        # Some ports have fixed pins and refuse these arguments.
        pins = {name: machine.Pin(wiring[name]) for name in ("tx", "rx") if name in wiring}
        self._uart = machine.UART(
            wiring["id"], baud, rxbuf=self.size, txbuf=_TRANSMIT_BYTES, timeout=0, **pins
        )
        self.waiting = self._uart.any

    def set_baud(self, baud: int) -> None:
        if baud != self.baud:
            self._uart.init(baudrate=baud)
            self.baud, self._unsent = baud, b""

    def read(self, buffer: bytearray) -> int:
        self.flush()
        waiting = self.waiting()
        # The drivers lose bytes silently: a full buffer is the only sign.
        full = waiting >= self.size - 1
        self.overruns += full and not self._full
        self._full = full
        # Asking for more than is there would wait for the next character.
        return (waiting and self._uart.readinto(buffer, min(waiting, len(buffer)))) or 0

    def write(self, data: bytes) -> bool:
        """All of `data`, or nothing while earlier bytes are still going out."""
        if self._unsent or not self._uart.txdone():
            return False
        self._unsent = data
        self.flush()
        return True

    def flush(self) -> None:
        """Hands over the next piece. The drivers wait, or cut it short, if it does not fit."""
        if self._unsent and self._uart.txdone():
            self._unsent = self._unsent[self._uart.write(self._unsent[:_TRANSMIT_BYTES]) or 0 :]

    def close(self) -> None:
        """On mimxrt nothing else holds the buffers, and the interrupt would write to freed heap."""
        self._uart.deinit()


class Hardware:
    def __init__(self, profile: "dict[str, Any]", settings: "Any") -> None:
        self.profile = profile
        self._ports: list[Port] = []
        try:
            self.rover = self._open("receiver", settings)
            self.base = self._open("base", settings)
            self.output = self._open("nmea", settings) if "nmea" in profile["uart"] else self.base
            self._led = machine.Pin(profile["led"], machine.Pin.OUT) if "led" in profile else None
        except BaseException:
            self._close_ports()
            raise
        self.skipped = 0  # NMEA writes that found the UART busy
        self._lit = -1
        if "feeder" in _running:
            _running.pop("feeder").deinit()

    def _open(self, role: str, settings: "Any") -> Port:
        self._ports.append(Port(self.profile["uart"][role], settings[role + "_baud"]))
        return self._ports[-1]

    def _close_ports(self) -> None:
        while self._ports:
            self._ports.pop().close()

    def overruns(self) -> int:
        return self.rover.overruns + self.base.overruns

    def start_watchdog(self) -> None:
        if "watchdog" not in _running:
            _running["watchdog"] = machine.WDT(timeout=_WATCHDOG_MS)

    def show_life(self, status: str) -> None:
        if "watchdog" in _running:
            _running["watchdog"].feed()
        lit = _BLINKS[status] >> (clock.ticks_ms() >> 7 & 7) & 1
        if self._led and lit != self._lit:  # on a Pico W each write crosses the radio's bus
            self._led.value(lit)
            self._lit = lit

    def release(self) -> None:
        """Leave the board fit for the REPL and for a deploy."""
        self._close_ports()
        if self._led:
            self._led.value(0)
        if "watchdog" in _running:
            watchdog = _running["watchdog"]
            watchdog.feed()
            _running["feeder"] = timer = machine.Timer(self.profile["timer"])
            timer.init(period=1_000, mode=timer.PERIODIC, callback=lambda _: watchdog.feed())

    def reset(self) -> None:
        clock.sleep_ms(100)  # lets the last line leave
        machine.reset()
