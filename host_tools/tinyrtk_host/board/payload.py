"""The files that go on a board, real or virtual."""

import json
import tempfile
import zlib
from pathlib import Path
from typing import Any

from tinyrtk.device import settings_file
from tinyrtk_host.errors import UserError
from tinyrtk_host.micropython import compile_firmware
from tinyrtk_host.resources import FIRMWARE_MAIN

MAIN = "main.py"
PACKAGE = "tinyrtk"
PROFILE = "tinyrtk/board.json"


def firmware_files(
    on_board: dict[str, Any], march: str | None, debug: bool = False
) -> dict[str, bytes]:
    """Paths on the board and their contents; main.py last, so that it never starts a part."""
    with tempfile.TemporaryDirectory() as folder:
        paths = compile_firmware(march, Path(folder), None if debug else [])
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    return files | {PROFILE: profile_file(on_board), MAIN: FIRMWARE_MAIN.read_bytes()}


def profile_file(on_board: dict[str, Any]) -> bytes:
    # The checksum lets the next deploy tell our main.py from one that somebody wrote or edited.
    return json.dumps(on_board | {"main_crc32": zlib.crc32(FIRMWARE_MAIN.read_bytes())}).encode()


def read_settings(path: Path) -> tuple[bytes, dict[str, Any]]:
    """A settings file and its values, as the board's own code reads them."""
    with open(path, "rb") as file:
        data = file.read(settings_file.LARGEST_BYTES + 1)
    try:
        return data, settings_file.parse(data)
    except ValueError as problem:
        raise UserError(f"{path}: {problem}") from None
