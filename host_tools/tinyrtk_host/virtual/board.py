"""Starts the interpreter, feeds its UARTs and hands on its console."""

import contextlib
import json
import math
import os
import select
import signal
import struct
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from tinyrtk.device import settings_file
from tinyrtk_host.board.images import official_image
from tinyrtk_host.board.payload import PROFILE, firmware_files
from tinyrtk_host.board.profiles import Profile
from tinyrtk_host.errors import UserError
from tinyrtk_host.micropython import compile_module, find_interpreter, interpreter_march
from tinyrtk_host.virtual.desk import Desk, Receiver, Trouble
from tinyrtk_host.virtual.desk_protocol import REQUEST
from tinyrtk_host.virtual.feed import Piece

ROOMY_HEAP_KB = 4_096
_STAND_INS = ("stand_ins", "stand_in_network", "desk_protocol")
_REQUEST = struct.Struct(REQUEST)
_TICK_S = 0.05


def prepare(
    folder: Path, profile: Profile, with_receiver: bool = False, with_ulab: bool = False
) -> None:
    """Make `folder` the board's flash: what a deploy would copy, and the stand-ins."""
    march = interpreter_march(find_interpreter())
    for name, data in firmware_files(profile.on_board, march).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    for name in _STAND_INS:
        source = Path(__file__).with_name(f"{name}.py")
        compile_module(source, folder / f"{name}.mpy", march, source.name)
    imitate(folder, profile, with_receiver, with_ulab)


def imitate(
    folder: Path, profile: Profile, with_receiver: bool = False, with_ulab: bool = False
) -> None:
    """Make a prepared folder that of this profile's board, with its official image."""
    unanswered = {} if with_receiver else {"receiver": "none"}  # a log cannot answer
    on_board = profile.on_board | {
        "name": f"virtual {profile.name}",
        "settings": profile.on_board["settings"] | unanswered,
    }
    (folder / PROFILE).write_text(json.dumps(on_board))
    # Thumb code cannot run here, so the interpreter's ulab may stand in for it.
    image = official_image(profile, with_ulab or official_image(profile).kernels == "thumb")
    uarts = profile.on_board["uart"]
    uart_ids = [uarts[role]["id"] for role in ("receiver", "base", "nmea") if role in uarts]
    port = image._asdict() | {"platform": profile.platform, "uart_ids": uart_ids}
    (folder / "stand_ins.json").write_text(json.dumps(port))


def write_settings(folder: Path, values: dict[str, Any]) -> None:
    settings_file.save(values, str(folder / settings_file.PATH))


class VirtualBoard:
    """`keys` is the console's input: a file, None for our own, or a pipe for `type`.

    A `receiver` takes the place of the rover's pieces, and observes each of `steps` at its time
    in ms; a `base_receiver` does so for a base that moves. `networks` has the Wi-Fi names and
    passwords that can be joined; with None, any can.
    """

    def __init__(
        self,
        folder: Path,
        pieces: Iterable[Piece],
        speed: float = 0,
        heap_kb: int = ROOMY_HEAP_KB,
        keys: Any = subprocess.PIPE,
        on_transmit: Callable[[int, bytes], object] = lambda wire, data: None,
        receiver: Receiver | None = None,
        steps: Iterable[tuple[int, Any]] = (),
        troubles: Iterable[Trouble] = (),
        networks: dict[str, str] | None = None,
        base_receiver: Receiver | None = None,
    ) -> None:
        self.desk = Desk(pieces, on_transmit, receiver, steps, troubles, base_receiver)
        self._unread = b""
        (far_answers, self._answers), (self._requests, far_requests) = os.pipe(), os.pipe()
        handed = (far_answers, far_requests)
        speed_permille = max(1, round(speed * 1_000)) if speed else 0
        start = f"import stand_ins; stand_ins.boot(*{handed}, {speed_permille}, {networks!r})"
        self.process = subprocess.Popen(
            [find_interpreter(), "-X", f"heapsize={heap_kb}K", "-c", start],
            cwd=folder,
            env=os.environ | {"MICROPYPATH": ".frozen"},
            stdin=keys,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=handed,
            bufsize=0,
        )
        for fd in handed:
            os.close(fd)
        if self.process.stdin:
            os.set_blocking(self.process.stdin.fileno(), False)

    def type(self, keys: bytes) -> None:
        """As on a board, Ctrl-C interrupts, and keys that find the buffer full are lost."""
        if b"\x03" in keys:
            self.process.send_signal(signal.SIGINT)
        elif self.process.stdin:
            with contextlib.suppress(BrokenPipeError):
                self.process.stdin.write(keys)

    def output(self) -> Iterator[bytes]:
        """The console until the firmware stops; empty now and then, so the caller can type."""
        assert self.process.stdout
        console, yielded_s = self.process.stdout.fileno(), time.monotonic()
        while True:
            readable = select.select([console, self._requests], [], [], _TICK_S)[0]
            # The console first, so that the caller sees it before the board's clock moves on.
            data = os.read(console, 65_536) if console in readable else b""
            if console in readable and not data:
                break
            if data or time.monotonic() - yielded_s >= _TICK_S:
                yield data
                yielded_s = time.monotonic()
            if self._requests in readable:
                self._serve()
        status = self.process.wait()
        self._serve()
        self.desk.pass_on(math.inf)
        if status:
            raise UserError(f"the firmware stopped with status {status}: see its last lines")

    def _serve(self) -> None:
        self._unread += os.read(self._requests, 65_536)
        while len(self._unread) >= _REQUEST.size:
            kind, wire, now_ms, number, size = _REQUEST.unpack_from(self._unread)
            end = _REQUEST.size + size
            if len(self._unread) < end:
                break
            data, self._unread = self._unread[_REQUEST.size : end], self._unread[end:]
            answer = self.desk.handle(kind, wire, now_ms, number, data)
            with contextlib.suppress(BrokenPipeError):
                while answer:
                    answer = answer[os.write(self._answers, answer) :]

    def close(self) -> None:
        with self.process:
            self.process.kill()
        os.close(self._answers)
        os.close(self._requests)
