"""A board's UARTs, LED and watchdog, as its profile describes them."""

import machine

from tinyrtk.compat import const
from tinyrtk.device import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TRANSMIT_BYTES = const(512)  # one epoch's sentences, or one receiver command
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
        self._baud = baud
        # Some ports have fixed pins and refuse these arguments.
        pins = {name: machine.Pin(wiring[name]) for name in ("tx", "rx") if name in wiring}
        self._uart = machine.UART(
            wiring["id"], baud, rxbuf=self.size, txbuf=_TRANSMIT_BYTES, timeout=0, **pins
        )
        self.waiting = self._uart.any

    def set_baud(self, baud: int) -> None:
        if baud != self._baud:
            self._uart.init(baudrate=baud)
            self._baud = baud

    def read(self, buffer: bytearray) -> int:
        waiting = self.waiting()
        # The drivers lose bytes silently: a full buffer is the only sign.
        full = waiting >= self.size - 1
        self.overruns += full and not self._full
        self._full = full
        # Asking for more than is there would wait for the next character.
        return (waiting and self._uart.readinto(buffer, min(waiting, len(buffer)))) or 0

    def write(self, data: bytes) -> bool:
        """All of `data`, or nothing while earlier bytes are still going out."""
        return bool(self._uart.txdone() and self._uart.write(data))


class Hardware:
    def __init__(self, profile: "dict[str, Any]", settings: "Any") -> None:
        self.profile = profile
        uarts = profile["uart"]
        self.rover = Port(uarts["receiver"], settings["receiver_baud"])
        self.base = Port(uarts["base"], settings["base_baud"])
        self.output = Port(uarts["nmea"], settings["nmea_baud"]) if "nmea" in uarts else self.base
        self.skipped = 0  # NMEA writes that found the UART busy
        self._led = machine.Pin(profile["led"], machine.Pin.OUT) if "led" in profile else None
        self._lit = -1
        if "feeder" in _running:
            _running.pop("feeder").deinit()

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
