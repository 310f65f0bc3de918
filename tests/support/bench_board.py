"""The device code on CPython, with hardware and a clock that a test controls."""

import contextlib
import functools
import os
import sys
import tempfile
import types
from unittest import mock

from tinyrtk.device import clock
from tinyrtk.device.console import Console
from tinyrtk.device.loop import Device
from tinyrtk.device.settings import Settings
from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.simulation import Scenario, Simulation, logs, tracks


@functools.cache
def simulated(epochs=30):
    """Each epoch's rover bytes and base bytes."""
    scenario = Scenario(epochs=epochs, systems="GE", track=tracks.static())
    return [(rover, base) for _, rover, base in logs.byte_streams(Simulation(scenario))]


class Clock:
    def __init__(self):
        self.now_ms = (1 << 30) - 5_000  # the counter wraps after 5 s

    def ticks_ms(self):
        return self.now_ms % (1 << 30)

    def sleep_ms(self, wait_ms):
        self.now_ms += wait_ms


@contextlib.contextmanager
def fake_clock():
    fake = Clock()
    with mock.patch.multiple(clock, ticks_ms=fake.ticks_ms, sleep_ms=fake.sleep_ms):
        yield fake


class Uart:
    def __init__(self, number, baudrate, rxbuf, **arguments):
        self.baud, self.size, self.arguments = baudrate, rxbuf, arguments
        self.received, self.sent = bytearray(), bytearray()
        self.busy, self.is_open, self.longest_write = False, True, 0
        self.on_write = lambda data: None

    def arrive(self, data):
        self.received += data[: self.size - len(self.received)]

    def init(self, baudrate):
        self.baud = baudrate

    def deinit(self):
        self.is_open = False

    def any(self):
        return len(self.received)

    def readinto(self, buffer, count):
        assert count <= len(self.received), "a real UART would wait here"
        buffer[:count] = self.received[:count]
        del self.received[:count]
        return count

    def txdone(self):
        return not self.busy

    def write(self, data):
        self.sent += data
        self.longest_write = max(self.longest_write, len(data))
        self.on_write(data)
        return len(data)


class Terminal:
    """The far end of a Console."""

    def __init__(self, stack):
        source, keys = os.pipe()
        self.keys = stack.enter_context(open(keys, "wb", 0))  # noqa: SIM115
        self._screen = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        self.console = Console(stack.enter_context(open(source, "rb", 0)), self._screen)  # noqa: SIM115
        self._seen = 0

    def read(self):
        """What has been written since the last call."""
        data = os.pread(self._screen.fileno(), 1 << 24, self._seen)
        self._seen += len(data)
        return data.decode()


class BenchBoard:
    def __init__(self, stack, profile, values):
        self.clock = stack.enter_context(fake_clock())
        self.machine = types.SimpleNamespace(
            UART=Uart, Pin=mock.Mock(), WDT=mock.Mock(), Timer=mock.Mock(), reset=mock.Mock()
        )
        sys.modules["machine"] = self.machine
        stack.callback(sys.modules.pop, "machine")
        from tinyrtk.device import hardware

        stack.enter_context(mock.patch.multiple(hardware, machine=self.machine, _running={}))
        on_board = load_profile(profile).on_board
        own = {"receiver": "none", "satellites": 10, "rtk_rate_hz": values.pop("rtk_rate_hz", 1)}
        settings = Settings(on_board["settings"] | own)
        settings.chosen = dict(values)
        self.terminal = Terminal(stack)
        self.hardware = hardware.Hardware(on_board, settings)
        self.rover, self.base = self.hardware.rover._uart, self.hardware.base._uart
        self.device = Device(self.hardware, self.terminal.console, settings)
        stack.callback(self.device.close)
        self.device.start()

    def wait(self, duration_ms, step_ms=100):
        """Runs the loop; returns the console's new text."""
        for _ in range(duration_ms // step_ms):
            while self.device.guarded_step():
                pass
            self.clock.now_ms += step_ms
        return self.terminal.read()

    def feed(self, epochs):
        text = ""
        for rover, base in epochs:
            self.base.arrive(base)
            for start in range(0, len(rover), 400):
                self.rover.arrive(rover[start : start + 400])
                text += self.wait(1, 1)
            text += self.wait(1_000, 500)
        return text

    def type(self, line):
        self.terminal.keys.write(line.encode() + b"\r")
        return self.wait(len(line) // 64 + 1, 1)


@contextlib.contextmanager
def bench_board(profile="pico2", **values):
    with contextlib.ExitStack() as stack:
        yield BenchBoard(stack, profile, values)
