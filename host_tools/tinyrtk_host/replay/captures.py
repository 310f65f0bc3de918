"""A board's capture as a source of records."""

import struct
from collections.abc import Iterator
from pathlib import Path

from tinyrtk import records
from tinyrtk.ephemeris import Ephemeris
from tinyrtk_host.capture import capture_header, is_capture, read_capture
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.unpacking import printable

_ANY_LENGTH = (
    records.ROVER_BYTES,
    records.ROVER_BYTES_UNSOLVED,
    records.BASE_BYTES,
    records.REPORT,
)
_LENGTHS = {
    records.BASE_POSITION: 24,
    records.IONOSPHERE: 8,
    records.TIME_HINT: 8,
    records.FINISH: 0,
}


class Capture:
    base_source = "the capture"

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise UserError(f"{path}: no such file; check the name and the folder")
        if not path.is_file() or not is_capture(path):
            raise UserError(
                f"{path} is not a capture by `tinyrtk monitor --record`: "
                "give a receiver's log to --rover"
            )
        self.path = path
        self.precision: str | None = capture_header(path).get("precision")
        self.warnings: list[str] = []
        self.done = 0.0

    def records(self) -> Iterator[tuple[int, bytes]]:
        size = self.path.stat().st_size
        for kind, payload in read_capture(self.path, self.warnings.append):
            self.done += len(payload) / size
            try:
                _check(kind, payload)
            except (ValueError, TypeError, struct.error) as failure:
                raise UserError(
                    f"{self.path} has a record that this version cannot play "
                    f"({printable(str(failure))}): replay it with the tinyrtk that the board ran"
                ) from None
            yield kind, payload


def _check(kind: int, payload: bytes) -> None:
    """A capture comes from outside, while a Player trusts what it is given."""
    if kind == records.OPTIONS:
        records.unpack_options(payload)
    elif kind == records.EPHEMERIS:
        records.unpack_ephemeris(payload, Ephemeris())
    elif kind not in _ANY_LENGTH and _LENGTHS.get(kind) != len(payload):
        raise ValueError(f"kind {kind} with {len(payload)} bytes")
