"""What the MicroPython image that a profile names can do, from MicroPython's source."""

import re
from typing import NamedTuple

from tinyrtk_host.board.profiles import Profile

# Older ones lack `next(steps, default)` and tuples in `startswith`, and on rp2 and mimxrt
# `UART.init` shrinks their buffers to 256 bytes.
OLDEST_MICROPYTHON = (1, 25)

_EVERYWHERE = (
    *("array", "asyncio", "binascii", "builtins", "cmath", "collections", "cryptolib", "deflate"),
    *("errno", "framebuf", "gc", "hashlib", "heapq", "io", "json", "machine", "math"),
    *("micropython", "os", "platform", "random", "re", "select", "struct", "sys", "time"),
    *("uctypes", "vfs"),
)
_NETWORKING = ("network", "socket", "ssl", "tls", "websocket")
_WITHOUT_RADIO = re.compile(r"\bRPI_PICO2?\b")


class Image(NamedTuple):
    modules: tuple[str, ...]
    has_wifi: bool
    kernels: str  # the fastest that run


def official_image(profile: Profile, with_ulab: bool = False) -> Image:
    """An image that is not known here is taken to have Wi-Fi."""
    is_plain_pico = bool(_WITHOUT_RADIO.search(profile.image))
    modules = _EVERYWHERE + (() if is_plain_pico else _NETWORKING) + ("ulab",) * with_ulab
    has_wifi = not is_plain_pico and profile.platform != "mimxrt"  # which has Ethernet alone
    kernels = "thumb" if profile.march == "armv7emsp" else "ulab" if with_ulab else "portable"
    return Image(modules, has_wifi, kernels)
