"""The main loop: a little of every job in each pass, and none of them waits."""

import io
import sys

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.device.heap import Packed, unload_commands
from tinyrtk.device.output import Output
from tinyrtk.device.pace import Pace, advice
from tinyrtk.device.runner import Runner
from tinyrtk.device.settings import CAPACITY, ENGINE, PLACES
from tinyrtk.device.status import NO_RAW_DATA, NO_RECEIVER, Meter
from tinyrtk.protocols import nmea
from tinyrtk.records import BASE_BYTES
from tinyrtk.solution import NONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tinyrtk.device.base_receiver import BaseReceiverSetup
    from tinyrtk.device.console import Console
    from tinyrtk.device.hardware import Hardware
    from tinyrtk.device.ntrip import NtripClient
    from tinyrtk.device.receiver import ReceiverSetup
    from tinyrtk.device.settings import Settings
    from tinyrtk.device.wifi import Wifi
    from tinyrtk.solution import Solution

CHUNK_BYTES = const(512)
_BASE_CHUNKS_PER_PASS = const(8)
_ROOMY_BYTES = const(80_000)  # with less free heap, the commands' code does not stay in it
_IDLE_MS = const(5)
_SILENCE_MS = const(3_000)
_LONGEST_INTERVAL_MS = const(30_000)
_SILENT_STATUS_MS = const(1_000)
# How the names of each part's settings start.
_ALTITUDE = ("altitude", "geoid")
_CORRECTIONS = ("corrections", "ntrip", "wifi")
_BASE_RECEIVER = ("mode", "systems", "corrections", "receiver", "base_receiver", "base_baud")
_SERVER = ("nmea_tcp", "wifi")


class Device:
    def __init__(self, hardware: "Hardware", console: "Console", settings: "Settings") -> None:
        self.hardware = hardware
        self.console = console
        self.settings = settings
        self.runner = Runner(self._on_solution)
        self.receiver: ReceiverSetup | None = None
        self.base_receiver: BaseReceiverSetup | None = None
        self.ntrip: NtripClient | None = None
        self.output = Output(self)
        self.meter = Meter()
        self.pace = Pace()
        self.restarts = 0
        self.silence = NO_RECEIVER  # why no epochs come; empty while they do
        self._wifi: Wifi | None = None
        self._buffer = bytearray(CHUNK_BYTES)
        self._view = memoryview(self._buffer)
        self._over_usb = False
        self._status = NONE
        self._solved = False  # an epoch since the last status sentence
        self._heard = False  # any rover byte since the last status sentence
        self._failed = False  # an exception, and no solution since
        self._epoch_ms = clock.ticks_ms()
        self._patience_ms = _SILENCE_MS

    def start(self) -> None:
        """A part that its settings keep from starting runs on the defaults instead."""
        self.console.quiet = self.settings["nmea_console"] == "only"
        try:
            self._start_parts()
        except Exception as failure:  # the parts may fit one by one, and not together
            self._fall_back(("",), failure)
            self._start_parts()
        if self.settings["watchdog"] == "on":
            self.hardware.start_watchdog()

    def _start_parts(self) -> None:
        with Packed():
            self.output.choose_sentences()
            self._start_part(self._start_corrections, _CORRECTIONS)
            self._start_part(self._start_receiver, ("receiver",))
            self._start_part(self._start_base_receiver, ("base_receiver", "base_baud"))
            self._start_part(self.output.start_server, _SERVER)
            self._start_part(self.output.choose_altitude, _ALTITUDE)
        self._start_part(self.start_engine, ENGINE + PLACES)

    def _start_part(self, start: "Callable[[], None]", starts: "tuple[str, ...]") -> None:
        try:
            start()
        except Exception as failure:
            self._fall_back(starts, failure)
            start()

    def _fall_back(self, starts: "tuple[str, ...]", failure: Exception) -> None:
        names = self.settings.shelve(starts)
        if not names:
            raise failure
        self.console.quiet = False  # until the next command
        self.console.say("error: %r; running on the defaults of %s" % (failure, ", ".join(names)))

    def wifi(self) -> "Wifi":
        if not self._wifi:
            from tinyrtk.device.wifi import Wifi

            self._wifi = Wifi(self.settings)
        return self._wifi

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
        start_us = clock.ticks_us()
        line = self.console.read_line()
        if line:
            self._execute(line)
            start_us = clock.ticks_us()
        busy = self._read_base() | self._read_rover()  # the base first: the rover needs it
        if busy:
            self.meter.busy_us += clock.since_us(start_us)
        if self._solved or self._silence_is_due():
            self._report()
        self.output.step()
        return busy or bool(line or self.console.corrections)

    def _execute(self, line: str) -> None:
        from tinyrtk.device.commands import execute

        try:
            execute(self, line)
        finally:
            if self.runner.collector.free_bytes < _ROOMY_BYTES:
                unload_commands()

    def close(self) -> None:
        self.runner.stop_capture()
        self.output.close()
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
        self.pace.forget()
        if name in ENGINE or name in PLACES:
            self.runner.start(settings.options())
        elif name == "corrections" or (
            self.ntrip and name in ("ntrip_host", "ntrip_port", "ntrip_mount")
        ):
            # Another base's data must not meet this base's position.
            self.runner.start(settings.options(), keep_base=False)
        if self.receiver and self.receiver.wanted_hz != settings["receiver_rate_hz"]:
            self._start_receiver(keep_baud=True)  # a default rate follows the mode and method too
        if name.startswith("wifi") and self._wifi:
            self._wifi.rejoin()
        if name.startswith(_BASE_RECEIVER):
            self._start_base_receiver(keep_baud=name in ("systems", "receiver_rate_hz"))
        if name.startswith(_CORRECTIONS):
            self._start_corrections()
        elif name == "systems" or (name.startswith("receiver") and name != "receiver_rate_hz"):
            self._start_receiver(keep_baud=name == "systems")
        elif name.startswith(_ALTITUDE):
            self.output.choose_altitude()
            if self.output.separation_mm is None:  # the receiver must be told to send it
                self._start_receiver(keep_baud=True)
            if name != "altitude" and settings["altitude"] == "ellipsoid":
                self.console.say("this counts only with: set altitude sea-level")
        elif name in ("nmea_sentences", "mode"):
            self.output.choose_sentences()
        elif name == "nmea_tcp_port":
            self.output.start_server()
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
        self._over_usb = self.settings["corrections"] == "usb"
        if self.settings["corrections"] == "ntrip":
            from tinyrtk.device.ntrip import NtripClient

            self.ntrip = NtripClient(self.settings, self._buffer, self.console.say, self.wifi())

    def _start_receiver(self, keep_baud: bool = False) -> None:
        """With `keep_baud`, a receiver that has been moved to another rate is sought there."""
        port = self.hardware.rover
        if not keep_baud:
            port.set_baud(self.settings["receiver_baud"])
        self.receiver = None
        if self.settings["receiver"] != "none":
            from tinyrtk.device.receiver import ReceiverSetup

            self.receiver = ReceiverSetup(self.settings, port, self.console.say, port.baud)

    def _start_base_receiver(self, keep_baud: bool = False) -> None:
        port = self.hardware.base
        if not keep_baud:
            port.set_baud(self.settings["base_baud"])
        self.base_receiver = None
        if self.settings.base_model() != "none":
            from tinyrtk.device.base_receiver import BaseReceiverSetup

            self.base_receiver = BaseReceiverSetup(self.settings, port, self.console.say, port.baud)

    def _read_base(self) -> bool:
        if self.ntrip or self._over_usb:
            self.hardware.base.read(self._buffer)  # or it would be stale when next wanted
        if self._over_usb:
            return self._read_usb()
        for chunks in range(_BASE_CHUNKS_PER_PASS):
            count = self.ntrip.read() if self.ntrip else self.hardware.base.read(self._buffer)
            if self.base_receiver:
                epochs = self.runner.rover.base_decoder.counters.epochs
                self.base_receiver.follow(self._buffer, count, epochs)
            if not count:
                return chunks > 0
            self.runner.play(BASE_BYTES, self._view[:count])
        return True

    def _read_usb(self) -> bool:
        if self.console.corrections:
            self.runner.play(BASE_BYTES, self.console.corrections)
        return bool(self.console.corrections)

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
        self.output.send_solution(solution)
        if self.ntrip and solution.status != NONE:
            self.ntrip.gga = self._gga(solution)
        self._solved = True
        self._status = solution.status
        if solution.attitude and solution.attitude.status != NONE:
            self._status = solution.attitude.status
        self.silence = ""
        self._failed = False
        # A receiver that sends every 15 s is not silent after 3.
        interval_ms = clock.since_ms(self._epoch_ms)
        self._patience_ms = _SILENCE_MS + (
            interval_ms if interval_ms <= _LONGEST_INTERVAL_MS else 0
        )
        self._epoch_ms = clock.ticks_ms()

    def _gga(self, solution: "Solution") -> str:
        """For a caster, which needs an altitude. The one just sent saves formatting another."""
        sent = self.output.unsent
        if sent.startswith("$GNGGA") and self.output.separation_mm is not None:
            return sent[: sent.index("\n") + 1]
        return nmea.gga(solution, self.runner.rover.calendar.leap_seconds)

    def _silence_is_due(self) -> bool:
        wait_ms = _SILENT_STATUS_MS if self.silence else self._patience_ms
        if clock.since_ms(self.meter.since_ms) < wait_ms:
            return False
        self.silence = NO_RAW_DATA if self._heard else NO_RECEIVER
        self._status = NONE
        return True

    def _report(self) -> None:
        self._solved = self._heard = False
        self.meter.close_period(self.runner.collector)
        self.output.send_status()
        if self.pace.falls_behind(self.runner.totals()[0] + self.hardware.overruns()):
            self.console.say("warning: " + advice(self))

    def _shrink(self) -> bool:
        """Go back to the profile's capacity; false if that is in force already."""
        chosen = self.settings.shelve(CAPACITY)
        for name in chosen:
            self.console.say("error: not enough memory; %s = %d" % (name, self.settings[name]))
        return bool(chosen)

    def _recover(self, failure: Exception) -> None:
        self.restarts += 1
        self._solved, self.output.unsent = False, ""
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
