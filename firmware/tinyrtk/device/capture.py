"""Records as numbered, checksummed console lines: @number,kind,base64*crc32."""

import json
from binascii import b2a_base64, crc32

from tinyrtk import __version__
from tinyrtk.compat import const
from tinyrtk.device.settings import NAMES, is_secret

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tinyrtk.device.settings import Settings

VERSION = const(1)
# Two kinds beside those of tinyrtk.records.
HEADER = const(0)
END = const(255)


def describe(board: str, kernels: "Any", settings: "Settings") -> "dict[str, Any]":
    large = kernels.real(1 << 25)
    return {
        "version": VERSION,
        "firmware": __version__,
        "board": board,
        "kernels": kernels.name,
        "precision": "single" if large + kernels.real(1) == large else "double",
        "settings": {name: settings[name] for name in NAMES if not is_secret(name)},
    }


class CaptureWriter:
    def __init__(self, write: "Callable[[str], None]", header: "dict[str, Any]") -> None:
        self._write = write
        self._number = 0
        self.record(HEADER, json.dumps(header).encode())

    def record(self, kind: int, payload: "Any") -> None:
        # The number moves on first, so that a line which fails to go out leaves a gap.
        number = self._number
        self._number += 1
        body = "%d,%d,%s" % (number, kind, b2a_base64(payload, newline=False).decode())
        self._write("@%s*%08x\r\n" % (body, crc32(body.encode())))

    def close(self) -> None:
        self.record(END, b"")
