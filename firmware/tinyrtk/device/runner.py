"""Drives the engine by records alone, so that a capture of them repeats the run exactly."""

import sys

import tinyrtk.records as records
from tinyrtk.compat import const
from tinyrtk.device.heap import Collector, Packed, unload
from tinyrtk.device.settings import CAPACITY
from tinyrtk.options import LIMITS, Options

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tinyrtk.device.capture import CaptureWriter
    from tinyrtk.solution import Solution

_MOST_DROPPED_IN_A_ROW = const(9)
_USUAL_DECODERS = ("ubx", "lnav", "inav", "d1", "rtcm", "rtcm_msm", "rtcm_ephemeris")
_COMMANDS_BYTES = const(14_000)  # of their code, which a small heap holds only while one runs
_HEADROOM_BYTES = const(_COMMANDS_BYTES + 8_000)  # and for buffers that the decoders take later
_FILTER_HEADROOM_BYTES = const(36_000)  # with less, the float filter mostly collects garbage


class Runner:
    def __init__(self, on_solution: "Callable[[Solution], None]") -> None:
        self._on_solution = on_solution
        self._player: Any = None
        self.rover: Any = None
        self.collector = Collector()
        self.capture: CaptureWriter | None = None
        self._on_rover_frame: Any = None
        self._carried: list[tuple[int, bytes]] = []
        self._loaded: object = None
        self._method = ""  # whose code was loaded last, in whole or in part
        self._earlier = (0, 0, 0)
        self._epoch_bytes = 0  # a running mean
        self._fed_bytes = 0  # since the last epoch
        self._dropped_in_a_row = 0

    def start(self, options: Options, keep_sky: bool = True, keep_base: bool = True) -> None:
        """A fresh engine that knows the time, orbits and base position which the last one knew.

        After a MemoryError there is no engine, and the next call still has that knowledge.
        """
        if self.rover:
            self._earlier = self.totals()
            try:
                with Packed():
                    self._carried = self._knowledge(keep_base) if keep_sky else []
            except MemoryError:
                self._carried = []
        self.rover = self._player = None  # two engines do not fit in the heap
        with Packed():
            self._load_code(options)
        with Packed():
            self._player = records.Player(self._solved)
            self.play(records.OPTIONS, records.pack_options(options))
        needed = _HEADROOM_BYTES if options.method == "supf" else _FILTER_HEADROOM_BYTES
        if "tinyrtk.device.commands" in sys.modules:
            needed -= _COMMANDS_BYTES
        self.collector = Collector()
        if self.collector.free_bytes + sum(len(record[1]) for record in self._carried) < needed:
            raise MemoryError
        self.rover = self._player.rover
        self.watch_rover(self._on_rover_frame)
        while self._carried:
            self.play(*self._carried.pop(0))

    def watch_rover(self, on_frame: "Callable[[memoryview], None] | None") -> None:
        """Shows every good frame and sentence of the receiver to `on_frame`, across restarts."""
        self._on_rover_frame = on_frame
        if self.rover:
            self.rover.rover_decoder.on_frame = on_frame

    def play(self, kind: int, payload: "Any") -> None:
        if self.capture:
            self.capture.record(kind, payload)
        self._player.play(kind, payload)

    def feed_rover(self, data: "Any", waiting_bytes: int, buffer_bytes: int) -> None:
        """An epoch is dropped when the bytes that wait behind it must hold a newer one."""
        limit = buffer_bytes // 2
        if self._epoch_bytes:
            limit = min(limit, self._epoch_bytes * 3 // 2)
        drop = waiting_bytes > limit and self._dropped_in_a_row < _MOST_DROPPED_IN_A_ROW
        counters = self.rover.rover_decoder.counters
        before = counters.epochs
        self.play(records.ROVER_BYTES_UNSOLVED if drop else records.ROVER_BYTES, data)
        self._fed_bytes = min(self._fed_bytes + len(data), buffer_bytes)
        epochs = counters.epochs - before
        if epochs:
            size = self._fed_bytes // epochs
            self._epoch_bytes = (3 * (self._epoch_bytes or size) + size) // 4
            self._fed_bytes = 0
            self._dropped_in_a_row = self._dropped_in_a_row + epochs if drop else 0

    def totals(self) -> "tuple[int, int, int]":
        """Dropped epochs, corrupt rover frames and corrupt base frames, across restarts."""
        dropped, rover_corrupt, base_corrupt = self._earlier
        return (
            dropped + self.rover.engine.dropped_epochs,
            rover_corrupt + self.rover.rover_decoder.counters.corrupt,
            base_corrupt + self.rover.base_decoder.counters.corrupt,
        )

    def stop_capture(self) -> None:
        if self.capture:
            self.capture.close()
        self.capture = None

    def _load_code(self, options: Options) -> None:
        """Build and drop a tiny engine, so that no code comes to lie between a real one's buffers.

        It would stay there, and leave no gap large enough for the next engine.
        """
        has_offsets = bool(options.rover_antenna_um or options.base_antenna_um)
        parts = (options.method, options.mode, options.baseline_length_mm, has_offsets)
        if self._method not in ("", options.method) and sys.implementation.name == "micropython":
            self._loaded = None
            for name in list(sys.modules):  # a small heap has no room for two methods' code
                if name.startswith("tinyrtk.estimation.") and not name.endswith("residuals"):
                    unload(name)
        self._method = options.method
        if parts != self._loaded:
            least = {name: LIMITS[name][0] for name in CAPACITY}
            tiny = Options(method=parts[0], mode=parts[1], baseline_length_mm=parts[2], **least)
            player = records.Player(self._solved)
            player.play(records.OPTIONS, records.pack_options(tiny))
            for name in _USUAL_DECODERS:
                player.rover.rover_decoder.part(name)
            if has_offsets:
                __import__("tinyrtk.tracking.antenna_offsets")
            if options.mode == "moving-base":
                __import__("tinyrtk.protocols.nmea_heading")
            self._loaded = parts

    def _knowledge(self, keep_base: bool) -> "list[tuple[int, bytes]]":
        engine, time_ns = self.rover.engine, self.rover.calendar.time_ns
        model, base_um = engine.model, engine.base_position_um
        keep_base = keep_base and base_um and not engine.options.base_position_um
        known = [] if time_ns is None else [(records.TIME_HINT, records.pack_time(time_ns))]
        for ephemeris in model.ephemerides():
            known.append((records.EPHEMERIS, records.pack_ephemeris(ephemeris)))
        if keep_base:
            known.append((records.BASE_POSITION, records.pack_position(base_um)))
        if any(model.ionosphere):
            known.append((records.IONOSPHERE, records.pack_ionosphere(model.ionosphere)))
        return known

    def _solved(self, solution: "Solution") -> None:
        self._on_solution(solution)
        if self.capture:
            from tinyrtk.bits import bits_line

            self.capture.record(records.REPORT, bits_line(self.rover.engine).encode())
