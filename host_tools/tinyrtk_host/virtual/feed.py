"""Both receivers' bytes as one series of small timed pieces."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tinyrtk.device.loop import CHUNK_BYTES
from tinyrtk.records import BASE_BYTES
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.receivers import RawReceiver

ROVER = 0
BASE = 1
_LONGEST_PAUSE_MS = 600_000  # a wild time tag must not stop the run for years


class Piece(NamedTuple):
    due_ms: int
    wire: int
    data: bytes
    waits: bool  # until the firmware has read everything before it


def cut(due_ms: int, wire: int, data: bytes, waits: bool) -> Iterator[Piece]:
    """No piece is longer than one read, so pieces that wait never leave a backlog."""
    for start in range(0, len(data), CHUNK_BYTES):
        yield Piece(due_ms, wire, data[start : start + CHUNK_BYTES], waits)


def from_epochs(epochs: Iterable[tuple[int, bytes, bytes]]) -> Iterator[Piece]:
    """Pieces for speed 0 from each epoch's time, rover bytes and base bytes."""
    for due_ms, rover, base in epochs:
        yield from cut(due_ms, BASE, base, waits=True)
        yield from cut(due_ms, ROVER, rover, waits=True)


def from_logs(logs: Logs, paced: bool) -> Iterator[Piece]:
    """The clock starts at the rover's first epoch; what came before it is not paced."""
    for receiver in (logs.rover, logs.base):
        if receiver and not isinstance(receiver, RawReceiver):
            raise UserError(
                f"{receiver.file.name} is RINEX or of mixed formats, which no UART carries: "
                "give a UBX, RTCM 3 or NovAtel log, or use `tinyrtk replay`"
            )
    return _timed(logs, paced)


def _timed(logs: Logs, paced: bool) -> Iterator[Piece]:
    due_ms, last_ns = 0, logs.first_ns
    for time_ns, kind, data in logs.timed_records():
        due_ms += min(max(round((time_ns - last_ns) / 1e6), 0), _LONGEST_PAUSE_MS)
        wire = BASE if kind == BASE_BYTES else ROVER
        last_ns = max(time_ns, last_ns) if wire == BASE else time_ns
        yield from cut(due_ms, wire, data, waits=not paced or due_ms == 0)
