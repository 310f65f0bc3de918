"""An IPv4 name look-up in steps (RFC 1035).

`socket.getaddrinfo` waits for the name server, which can outlast the UART buffers and the
watchdog.
"""

import os
import struct

from tinyrtk.compat import const
from tinyrtk.device import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

PORT = 53
_TRIES = const(3)
_ANSWER_MS = const(2_000)
_HEADER_BYTES = const(12)
_A_IN = b"\0\1\0\1"  # type A, class Internet


def is_address(host: str) -> bool:
    parts = host.split(".")
    return len(parts) == 4 and all(part.isdigit() and int(part, 10) < 256 for part in parts)


def resolve(host: str, server: str) -> "Generator[int, Any, str]":
    """Yields 0 while it waits. Returns the address, or nothing."""
    import socket  # which an image with no network lacks

    name = b"".join([bytes((len(part),)) + part.encode() for part in host.split(".")])
    # A random number, "recursion desired", and one question.
    query = os.urandom(2) + struct.pack(">5H", 0x100, 1, 0, 0, 0) + name + b"\0" + _A_IN
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.setblocking(False)
        link.connect(socket.getaddrinfo(server, PORT)[0][-1])
        for _ in range(_TRIES):
            link.send(query)
            since_ms = clock.ticks_ms()
            while clock.since_ms(since_ms) < _ANSWER_MS:
                yield 0
                try:
                    reply = link.recv(512)
                except OSError:
                    continue
                if reply[:2] == query[:2]:
                    return first_address(reply, len(query))
        return ""
    finally:
        link.close()


def first_address(reply: bytes, start: int) -> str:
    """From the answers, which begin at `start`, after the repeated question."""
    if len(reply) < _HEADER_BYTES or reply[3] & 15:
        return ""
    for _ in range(reply[6] << 8 | reply[7]):
        # A name is labels that end in a zero byte or in a two-byte pointer.
        while start < len(reply) and 0 < reply[start] < 0xC0:
            start += reply[start] + 1
        if start + 12 > len(reply):
            break
        start += 2 if reply[start] else 1
        size = reply[start + 8] << 8 | reply[start + 9]
        data = reply[start + 10 : start + 10 + size]
        if reply[start : start + 4] == _A_IN and len(data) == 4:
            return "%d.%d.%d.%d" % tuple(data)
        start += 10 + size
    return ""
