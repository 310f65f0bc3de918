"""Corrections for a board's console, which takes them with `corrections usb`."""

import base64

from tinyrtk.device.console import FRAME_END, FRAME_START, LONGEST_FRAME

_DATA_BYTES = LONGEST_FRAME // 4 * 3


def frames(data: bytes) -> bytes:
    """Whole frames. They hold no Ctrl-C and no line end, so no part of one can run a command."""
    pieces = (data[start : start + _DATA_BYTES] for start in range(0, len(data), _DATA_BYTES))
    return b"".join(b"%c%s%c" % (FRAME_START, base64.b64encode(p), FRAME_END) for p in pieces)
