"""Records: one way to drive a Rover from a file, a pipe or a board's capture.

A record is a kind and a payload. In a stream it is the kind as one byte, the payload's length
as two, and the payload. Numbers are little-endian.
"""

import json
import struct
from array import array

from tinyrtk.compat import const
from tinyrtk.ephemeris import Ephemeris
from tinyrtk.epoch import NO_STATION, Epoch
from tinyrtk.options import Options

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import IO, Any

    from tinyrtk.rover import Rover
    from tinyrtk.solution import Solution

OPTIONS = const(1)  # JSON of Options.as_dict(); starts a fresh Rover
ROVER_BYTES = const(2)
ROVER_BYTES_UNSOLVED = const(3)  # decoded, but their epochs are dropped
BASE_BYTES = const(4)
ROVER_EPOCH = const(5)
BASE_EPOCH = const(6)
EPHEMERIS = const(7)
BASE_POSITION = const(8)
IONOSPHERE = const(9)
TIME_HINT = const(10)
FINISH = const(11)
REPORT = const(12)  # what a board computed, as a line of bits; players ignore it
LOOK_AHEAD = const(13)  # from here on, base epochs may come before their time

_EPOCH_HEAD = const(10)


def frame(kind: int, payload: bytes = b"") -> bytes:
    """A record as it stands in a stream."""
    return struct.pack("<BH", kind, len(payload)) + payload


def read_records(stream: "IO[bytes]") -> "Iterator[tuple[int, bytes]]":
    """The whole records of a blocking stream."""
    while True:
        head = stream.read(3)
        if len(head) < 3:
            return
        length = head[1] | head[2] << 8
        payload = stream.read(length) if length else b""
        if len(payload) < length:
            return
        yield head[0], payload


def pack_options(options: Options) -> bytes:
    return json.dumps(options.as_dict()).encode()


def unpack_options(payload: bytes) -> Options:
    return Options(**json.loads(payload))


def _pack_station(station: int) -> bytes:
    """The optional end of a position or an epoch."""
    return b"" if station == NO_STATION else struct.pack("<i", station)


def _station_at(payload: bytes, start: int) -> int:
    return struct.unpack_from("<i", payload, start)[0] if len(payload) > start else NO_STATION


def pack_position(position_um: "Sequence[int]", station: int = NO_STATION) -> bytes:
    return struct.pack("<3q", *position_um) + _pack_station(station)


def pack_ionosphere(coefficients: "Sequence[int]") -> bytes:
    return struct.pack("<8b", *coefficients)


def pack_time(time_ns: int) -> bytes:
    return struct.pack("<q", time_ns)


def pack_ephemeris(ephemeris: Ephemeris) -> bytes:
    head = (ephemeris.satellite, ephemeris.message, ephemeris.issue, ephemeris.healthy)
    return struct.pack("<BBHB", *head) + bytes(ephemeris.values)


def unpack_ephemeris(payload: bytes, out: Ephemeris) -> Ephemeris:
    out.satellite, out.message, out.issue, healthy = struct.unpack_from("<BBHB", payload)
    out.healthy = bool(healthy)
    values = array("q", payload[5:])
    if len(values) != len(out.values):
        raise ValueError("ephemeris record has the wrong length")
    out.values[:] = values
    return out


def _columns(epoch: Epoch) -> "tuple[tuple[Any, str, int], ...]":
    """Each array of an epoch with its type code and the bytes in one entry."""
    return (
        (epoch.satellite, "", 1),
        (epoch.band, "", 1),
        (epoch.mode, "", 1),
        (epoch.flags, "", 1),
        (epoch.strength_dbhz, "", 1),
        (epoch.code_um, "q", 8),
        (epoch.phase_um, "q", 8),
        (epoch.lock_ms, "i", 4),
        (epoch.lock_limit_ms, "i", 4),
    )


def pack_epoch(epoch: Epoch) -> bytes:
    count = epoch.count
    head = struct.pack("<qBB", epoch.time_ns, epoch.has_week, count)
    body = b"".join([bytes(column[:count]) for column, _, _ in _columns(epoch)])
    return head + body + _pack_station(epoch.station)


def unpack_epoch(payload: bytes, out: Epoch) -> Epoch:
    """Signals beyond the capacity of `out` count as its overflow."""
    time_ns, has_week, packed = struct.unpack_from("<qBB", payload)
    columns = _columns(out)
    end = _EPOCH_HEAD + packed * sum(size for _, _, size in columns)
    if len(payload) not in (end, end + 4):
        raise ValueError("epoch record has the wrong length")
    out.start(time_ns, bool(has_week))
    out.station = _station_at(payload, end)
    if packed > out.capacity:
        whole = unpack_epoch(payload, Epoch(packed))
        for index in range(packed):
            out.add_from(whole, index)
        return out
    out.count = packed
    start = _EPOCH_HEAD
    for column, code, size in columns:
        part = payload[start : start + packed * size]
        column[:packed] = array(code, part) if code else part
        start += packed * size
    out.link()
    return out


class Player:
    """Plays records into a Rover. `prepare` is called with each fresh Rover, to swap parts."""

    rover: "Rover"

    def __init__(
        self,
        on_solution: "Callable[[Solution], None]",
        kernels: "Any" = None,
        prepare: "Callable[[Rover], None] | None" = None,
    ) -> None:
        self._on_solution = on_solution
        self._kernels = kernels
        self._prepare = prepare
        self._signals = 0  # 0 until the first OPTIONS
        self._epoch: Epoch | None = None  # raw logs never need one

    def play(self, kind: int, payload: bytes) -> None:
        if kind == OPTIONS:
            self._start(unpack_options(payload))
        elif not self._signals:
            raise ValueError("records must start with the options")
        elif kind in (ROVER_BYTES, ROVER_BYTES_UNSOLVED):
            self.rover.feed_rover(payload, kind == ROVER_BYTES)
        elif kind == BASE_BYTES:
            self.rover.feed_base(payload)
        elif kind == ROVER_EPOCH:
            self.rover.engine.add_rover_epoch(self._unpacked(payload))
        elif kind == BASE_EPOCH:
            self.rover.engine.add_base_epoch(self._unpacked(payload))
        elif kind == EPHEMERIS:
            self.rover.engine.add_ephemeris(unpack_ephemeris(payload, Ephemeris()))
        elif kind == BASE_POSITION:
            position_um = struct.unpack_from("<3q", payload)
            self.rover.engine.set_base_position(position_um, _station_at(payload, 24))
        elif kind == LOOK_AHEAD:
            self.rover.engine.look_ahead()
        elif kind == IONOSPHERE:
            self.rover.engine.set_ionosphere(struct.unpack("<8b", payload))
        elif kind == TIME_HINT:
            self.rover.calendar.hint(struct.unpack("<q", payload)[0])
        elif kind == FINISH:
            self.rover.finish()
        elif kind != REPORT:
            raise ValueError("unknown record kind %d" % kind)

    def _start(self, options: Options) -> None:
        from tinyrtk.rover import Rover

        self._signals = options.signals
        self._epoch = None
        self.rover = Rover(self._on_solution, options, self._kernels)
        if self._prepare:
            self._prepare(self.rover)

    def _unpacked(self, payload: bytes) -> Epoch:
        if self._epoch is None:
            self._epoch = Epoch(self._signals)
            self._epoch.wanted = self.rover.rover_decoder.assembler.epoch.wanted
        return unpack_epoch(payload, self._epoch)
