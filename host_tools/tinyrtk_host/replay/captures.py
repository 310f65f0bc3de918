"""A board's capture as a source of records."""

from collections.abc import Iterator
from pathlib import Path

from tinyrtk_host.errors import UserError


class Capture:
    base_source = "the capture"

    def __init__(self, path: Path) -> None:
        from tinyrtk_host.capture import capture_header, is_capture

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
        from tinyrtk_host.capture import read_capture

        size = self.path.stat().st_size
        for kind, payload in read_capture(self.path, self.warnings.append):
            self.done += len(payload) / size
            yield kind, payload
