"""The main loop: a little of every job in each pass, and none of them waits."""

import io
import sys

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.device.commands import execute
from tinyrtk.device.heap import Packed
from tinyrtk.device.runner import Runner
from tinyrtk.device.settings import CAPACITY, ENGINE
from tinyrtk.device.status import NO_RAW_DATA, NO_RECEIVER, Meter, status_sentence
from tinyrtk.protocols import nmea
from tinyrtk.records import BASE_BYTES
from tinyrtk.solution import NONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.device.console import Console
    from tinyrtk.device.hardware import Hardware
    from tinyrtk.device.ntrip import NtripClient
    from tinyrtk.device.receiver import ReceiverSetup
    from tinyrtk.device.settings import Settings
    from tinyrtk.solution import Solution

CHUNK_BYTES = const(512)
_BASE_CHUNKS_PER_PASS = const(8)
_IDLE_MS = const(5)
_SILENCE_MS = const(3_000)
_LONGEST_INTERVAL_MS = const(30_000)
_SILENT_STATUS_MS = const(1_000)


class Device:
    def __init__(self, hardware: "Hardware", console: "Console", settings: "Settings") -> None:
        self.hardware = hardware
        self.console = console
        self.settings = settings
        self.runner = Runner(self._on_solution)
        self.receiver: ReceiverSetup | None = None
        self.ntrip: NtripClient | None = None
        self.meter = Meter()
        self.restarts = 0
        self.silence = NO_RECEIVER  # why no epochs come; empty while they do
        self.gga = ""
        self._buffer = bytearray(CHUNK_BYTES)
        self._view = memoryview(self._buffer)
        self._status = NONE
        self._sentences = ""  # for the UART, which takes an epoch's in one piece
        self._heard = False  # any rover byte since the last status sentence
        self._failed = False  # an exception, and no solution since
        self._epoch_ms = clock.ticks_ms()
        self._patience_ms = _SILENCE_MS

    def start(self) -> None:
        with Packed():
            self._start_corrections()
            self._start_receiver()
        self.start_engine()
        if self.settings["watchdog"] == "on":
            self.hardware.start_watchdog()

    def run(self) -> None:
        """Until Ctrl-C, which is no Exception."""
        while True:
            if not self.guarded_step():
                clock.sleep_ms(_IDLE_MS)

    def guarded_step(self) -> bool:
        """One pass; true if any input came."""
        try:
            return self._step()
        except Exception as failure:
            self._recover(failure)
            return False

    def _step(self) -> bool:
        self.hardware.show_life(self._status)
        line = self.console.read_line()
        if line:
            execute(self, line)
        start_us = clock.ticks_us()
        busy = self._read_base() | self._read_rover()  # the base first: the rover needs it
        if busy:
            self.meter.busy_us += clock.since_us(start_us)
        if self._sentences or self._silence_is_due():
            self._report()
        return busy or bool(line)

    def close(self) -> None:
        self.runner.stop_capture()
        if self.ntrip:
            self.ntrip.close()

    def start_engine(self, keep_sky: bool = True) -> None:
        try:
            self.runner.start(self.settings.options(), keep_sky)
        except MemoryError:
            if not self._shrink():
                raise
            self.runner.start(self.settings.options(), keep_sky)

    def apply(self, name: str) -> None:
        """Put a changed setting into effect."""
        settings, hardware = self.settings, self.hardware
        if name in ENGINE or name == "base_position":
            self.runner.start(settings.options())
        elif name in ("corrections", "ntrip_host", "ntrip_port", "ntrip_mount"):
            # Another base's data must not meet this base's position.
            self.runner.start(settings.options(), keep_base=False)
        if name.startswith(("corrections", "ntrip", "wifi")):
            self._start_corrections()
        elif name.startswith("receiver"):
            self._start_receiver()
        elif name == "base_baud":
            hardware.base.set_baud(settings[name])
        elif name == "nmea_baud":
            if hardware.output is hardware.base:
                self.console.say("this board sends NMEA on the base's UART, at base_baud")
            else:
                hardware.output.set_baud(settings[name])
        elif name == "watchdog":
            if settings[name] == "on":
                hardware.start_watchdog()
            else:
                self.console.say("a running watchdog stops only after save and reset")

    def _start_corrections(self) -> None:
        if self.ntrip:
            self.ntrip.close()
        self.ntrip = None
        if self.settings["corrections"] == "ntrip":
            from tinyrtk.device.ntrip import NtripClient

            self.ntrip = NtripClient(self.settings, self._buffer, self.console.say)

    def _start_receiver(self) -> None:
        self.hardware.rover.set_baud(self.settings["receiver_baud"])
        self.receiver = None
        if self.settings["receiver"] != "none":
            from tinyrtk.device.receiver import ReceiverSetup

            self.receiver = ReceiverSetup(self.settings, self.hardware.rover, self.console.say)

    def _read_base(self) -> bool:
        if self.ntrip:
            self.hardware.base.read(self._buffer)  # or it would be stale when next wanted
        for chunks in range(_BASE_CHUNKS_PER_PASS):
            count = self.ntrip.read() if self.ntrip else self.hardware.base.read(self._buffer)
            if not count:
                return chunks > 0
            self.runner.play(BASE_BYTES, self._view[:count])
        return True

    def _read_rover(self) -> bool:
        port = self.hardware.rover
        count = port.read(self._buffer)
        if self.receiver:
            self.receiver.step(self._buffer, count, not self.silence)
        if count:
            self._heard = True
            self.runner.feed_rover(self._view[:count], port.waiting(), port.size)
        return count > 0

    def _on_solution(self, solution: "Solution") -> None:
        leap_seconds = self.runner.rover.calendar.leap_seconds
        self.gga = nmea.gga(solution, leap_seconds)
        text = self.gga + nmea.rmc(solution, leap_seconds) + nmea.gst(solution, leap_seconds)
        if self.settings["nmea_console"] == "on":
            self.console.write(text)
        if self.ntrip and solution.status != NONE:
            self.ntrip.gga = self.gga
        self._sentences = text
        self._status = solution.status
        self.silence = ""
        self._failed = False
        # A receiver that sends every 15 s is not silent after 3.
        interval_ms = clock.since_ms(self._epoch_ms)
        self._patience_ms = _SILENCE_MS + (
            interval_ms if interval_ms <= _LONGEST_INTERVAL_MS else 0
        )
        self._epoch_ms = clock.ticks_ms()

    def _silence_is_due(self) -> bool:
        wait_ms = _SILENT_STATUS_MS if self.silence else self._patience_ms
        if clock.since_ms(self.meter.since_ms) < wait_ms:
            return False
        self.silence = NO_RAW_DATA if self._heard else NO_RECEIVER
        self._status = NONE
        return True

    def _report(self) -> None:
        sentences, self._sentences = self._sentences, ""
        self._heard = False
        self.meter.close_period()
        status = status_sentence(self)
        if self.settings["nmea_console"] == "on":
            self.console.write(status)
        if self.settings["nmea_uart"] == "on":
            self.hardware.skipped += not self.hardware.output.write((sentences + status).encode())

    def _shrink(self) -> bool:
        """Go back to the profile's capacity; false if that is in force already."""
        chosen = [name for name in CAPACITY if name in self.settings.chosen]
        for name in chosen:
            self.settings.choose(name, None)
            self.console.say("error: not enough memory; %s = %d" % (name, self.settings[name]))
        return bool(chosen)

    def _recover(self, failure: Exception) -> None:
        self.restarts += 1
        self._sentences = ""
        if isinstance(failure, MemoryError):
            self._shrink()
        try:
            # A second failure with no solution between may come from what the restart kept.
            self.start_engine(keep_sky=not self._failed)
        except MemoryError:  # it fitted at power-up, so the heap has become fragmented
            self.console.say(
                "restarting the board: no memory for the engine after " + repr(failure)
            )
            self.close()
            return self.hardware.reset()
        self._failed = True
        self.console.say("error: the engine restarted after " + repr(failure))
        if hasattr(sys, "print_exception"):
            trace = io.StringIO()
            sys.print_exception(failure, trace)
            self.console.say(trace.getvalue().strip())
