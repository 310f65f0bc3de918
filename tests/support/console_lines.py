"""Reading a board's console with pynmeagps, and running programs on terminals."""

import contextlib
import os
import select
import socket
import subprocess
import time

from pynmeagps import NMEAReader

from tinyrtk_host.monitor.state import STATUS_FIELDS

_FIELDS = tuple(dict.fromkeys((*STATUS_FIELDS, "dropped_signals")))
PATIENCE_S = 120  # only a test that fails waits this long


def sentences(text, kind=""):
    """Parsed, with their checksums verified."""
    lines = [line for line in text.splitlines() if line.startswith("$") and kind in line[:6]]
    return [NMEAReader.parse(line + "\r\n") for line in lines]


def statuses(text):
    rows = [line.split("*")[0].split(",") for line in text.splitlines() if line[:7] == "$PTRTK,"]
    return [dict(zip(_FIELDS, row[1:], strict=True)) for row in rows]


def read_until(fd, is_enough):
    """Reads a pipe or a terminal until the text so far satisfies `is_enough`."""
    data, deadline_s = b"", time.monotonic() + PATIENCE_S
    while not is_enough(text := data.decode(errors="replace")):
        assert time.monotonic() < deadline_s, text[-2_000:]
        if select.select([fd], [], [], 1)[0]:
            piece = os.read(fd, 65_536)
            assert piece, text[-2_000:]
            data += piece
    return text


def expect(fd, wanted):
    return read_until(fd, lambda text: wanted in text)


@contextlib.contextmanager
def running(*words, **arguments):
    with subprocess.Popen([str(word) for word in words], **arguments) as process:
        try:
            yield process
        finally:
            process.kill()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def connect_when_listening(port):
    deadline_s = time.monotonic() + PATIENCE_S
    while True:
        try:
            return socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            assert time.monotonic() < deadline_s
            time.sleep(0.05)
