"""Plays a workload and meters its stages. This file runs on CPython and on MicroPython.

The firmware is imported only inside `run`, so that its code counts in the live heap.
"""

import gc
import json
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import IO, Any

STAGES = (
    "decode rover",
    "decode base",
    "tracking",
    "geometry",
    "float filter",
    "integer fix",
    "NMEA",
    "collect garbage",
)
_ROVER, _BASE, _TRACKING, _GEOMETRY, _FILTER, _FIX, _NMEA, _COLLECT, _OUTSIDE = range(9)
PIECE_BYTES = 1_024  # the most that is fed at once
_READ_BYTES = 240  # fits the smallest buffer behind a board's REPL
_WARM_UP_EPOCHS = 3
_PACKING_BYTES = 8_192  # the board collects this often while it loads, to leave few holes
_LITTER_BYTES = 16_384  # more is collected between stages, to leave the next one room
ON_MICROPYTHON = sys.implementation.name == "micropython"
_gc: "Any" = gc
_ticks_us = getattr(time, "ticks_us", lambda: time.perf_counter_ns() // 1_000)
_ticks_diff = getattr(time, "ticks_diff", lambda later, earlier: later - earlier)


class Clock:
    """Charges microseconds to one stage at a time."""

    def __init__(self) -> None:
        self.totals = [0] * (_OUTSIDE + 1)
        self._stage = _OUTSIDE
        self._mark = 0

    def switch(self, stage: int) -> int:
        """Returns the stage that was running."""
        left, now = self._stage, _ticks_us()
        self.totals[left] += _ticks_diff(now, self._mark)
        self._stage = stage
        self._mark = now
        return left


class Scales(Clock):
    """Charges bytes instead. Automatic collection must be off: it would hide some of them."""

    _live = 0

    def switch(self, stage: int) -> int:
        left, used = self._stage, _gc.mem_alloc()
        self.totals[left] += used - self._mark
        if left == _COLLECT or used > self._live + _LITTER_BYTES:
            used = self._live = _used_bytes()
        self._stage = stage
        self._mark = used
        return left


class Pass:
    """One run through the workload from a cold start."""

    def __init__(self, options: "dict[str, Any]", kernels: "Any", meter: Clock) -> None:
        _collect_after(_PACKING_BYTES)
        from tinyrtk.device.heap import Collector
        from tinyrtk.options import Options
        from tinyrtk.protocols import nmea
        from tinyrtk.rover import Rover

        self._nmea, self._meter = nmea, meter
        as_on_a_board = Options(fills_gradually=True, **options)
        self.rover = Rover(self._output, as_on_a_board, kernels)
        self._collector = Collector()
        engine: Any = self.rover.engine
        unmetered_bytes = _used_bytes()
        for owner, name, stage in (
            (engine, "add_rover_epoch", _TRACKING),
            (engine, "add_base_epoch", _TRACKING),
            (engine, "add_ephemeris", _GEOMETRY),
            (engine.model, "sine_elevation_ppm", _GEOMETRY),
            (engine.estimator, "update", _FILTER),
            (getattr(engine.estimator, "fixer", None), "fix", _FIX),
        ):
            if owner:
                setattr(owner, name, _metered(getattr(owner, name), meter.switch, stage))
        engine.model.sight = _metered_sight(engine.model.sight, meter.switch)
        self.meter_bytes = _used_bytes() - unmetered_bytes  # of heap that the rover would not take

    def _output(self, solution: "Any") -> None:
        left = self._meter.switch(_NMEA)
        nmea, leap_seconds = self._nmea, self.rover.calendar.leap_seconds
        text = nmea.gga(solution, leap_seconds) + nmea.rmc(solution, leap_seconds)
        text += nmea.gst(solution, leap_seconds)
        self._meter.switch(left)

    def play_epoch(self, stream: "IO[bytes]", buffer: memoryview) -> "list[int] | None":
        """What each stage spent on the next epoch, or None at the end of the workload.

        Each piece has a head of three bytes: 1 for the base, and a length. An empty one ends
        the epoch.
        """
        meter = self._meter
        meter.totals[:] = [0] * len(meter.totals)
        while len(head := stream.read(3)) == 3:
            piece = buffer[: head[1] | head[2] << 8]
            for start in range(0, len(piece), _READ_BYTES):
                stream.readinto(piece[start : start + _READ_BYTES])  # type: ignore[attr-defined]
            if not piece:
                meter.switch(_COLLECT)
                self._collector.after_epoch()  # as the board's main loop does
                meter.switch(_OUTSIDE)
                return meter.totals[:_OUTSIDE]
            feed = self.rover.feed_base if head[0] else self.rover.feed_rover
            meter.switch(_BASE if head[0] else _ROVER)
            feed(piece)
            meter.switch(_OUTSIDE)
        return None


def _collect_after(allocated_bytes: int) -> None:
    if hasattr(gc, "threshold"):
        _gc.threshold(allocated_bytes)


def _used_bytes() -> int:
    gc.collect()
    return _gc.mem_alloc() if ON_MICROPYTHON else 0


def _metered(function: "Any", switch: "Callable[[int], int]", stage: int) -> "Any":
    def call(*arguments: "Any") -> "Any":
        left = switch(stage)
        result = function(*arguments)
        switch(left)
        return result

    return call


def _metered_sight(sight: "Any", switch: "Callable[[int], int]") -> "Any":
    # Called for every satellite, so it must not build a tuple of its arguments.
    def call(slot: int, satellite: int, site: "Any", time_ns: int, code: int, out: "Any") -> None:
        left = switch(_GEOMETRY)
        sight(slot, satellite, site, time_ns, code, out)
        switch(left)

    return call


def run(path: str, options: "dict[str, Any]", kernels: "Any" = None, emit: "Any" = print) -> None:
    """Emit lines of JSON: who ran, each epoch's times, then on MicroPython each epoch's bytes."""
    buffer = memoryview(bytearray(PIECE_BYTES))

    def say(**fields: object) -> None:
        emit(json.dumps(fields))

    def play(meter: Clock, report: "Callable[[Pass, list[int]], None]", epochs: int) -> "Any":
        gc.collect()
        playing = Pass(options, kernels, meter)
        if isinstance(meter, Scales):
            gc.disable()
        with open(path, "rb") as stream:
            while epochs and (spent := playing.play_epoch(stream, buffer)):
                report(playing, spent)
                epochs -= 1
        return playing.rover.engine

    def report_time(playing: Pass, spent: "list[int]") -> None:
        solution = playing.rover.engine.reported
        if line := solution.attitude:
            say(time_us=spent, status=line.status, at_um=line.baseline_um)
        else:
            say(time_us=spent, status=solution.status, at_um=solution.position_um)

    def report_bytes(playing: Pass, spent: "list[int] | None") -> None:
        say(heap=_used_bytes() - empty_bytes - playing.meter_bytes, allocated=spent)

    empty_bytes = _used_bytes()
    if kernels is None or isinstance(kernels, str):
        from tinyrtk.kernels import choose_kernels

        kernels = choose_kernels(kernels)
    machine = getattr(sys.implementation, "_machine", sys.platform)
    say(runtime=sys.version, machine=machine, kernels=kernels.name, float_bits=kernels.bits)
    # Decoders are imported on first use, which must not count as part of an epoch.
    play(Clock(), lambda _, spent: None, _WARM_UP_EPOCHS)
    say(bits=_bits_line(play(Clock(), report_time, -1)))
    if ON_MICROPYTHON:
        try:
            play(Scales(), report_bytes, -1)
            return
        except MemoryError:
            pass
        finally:
            gc.enable()
        say(overflowed=True)
        play(Clock(), lambda playing, _: report_bytes(playing, None), -1)


def _bits_line(engine: "Any") -> str:
    from tinyrtk.bits import bits_line

    return bits_line(engine)
