"""Starts the interpreter, feeds its UARTs and hands on its console."""

import contextlib
import os
import pty
import select
import signal
import struct
import subprocess
import tty
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from tinyrtk.device import settings_file
from tinyrtk_host.board.payload import firmware_files
from tinyrtk_host.board.profiles import Profile
from tinyrtk_host.errors import UserError
from tinyrtk_host.micropython import compile_module, find_interpreter, interpreter_march
from tinyrtk_host.virtual.feed import Piece

ROOMY_HEAP_KB = 4_096
_STAND_INS = Path(__file__).with_name("stand_ins.py")
_TICK_S = 0.05


def prepare(folder: Path, profile: Profile) -> None:
    """Make `folder` the board's flash: what a deploy would copy, and the stand-ins."""
    march = interpreter_march(find_interpreter())
    on_board = profile.on_board | {
        "name": f"virtual {profile.name}",
        "settings": profile.on_board["settings"] | {"receiver": "none"},  # a log cannot answer
    }
    for name, data in firmware_files(on_board, march).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    compile_module(_STAND_INS, folder / "stand_ins.mpy", march, _STAND_INS.name)


def write_settings(folder: Path, values: dict[str, Any]) -> None:
    settings_file.save(values, str(folder / settings_file.PATH))


class VirtualBoard:
    """`keys` is the console's input: a file, None for our own, or a pipe for `type`."""

    def __init__(
        self,
        folder: Path,
        pieces: Iterable[Piece],
        speed: float = 0,
        heap_kb: int = ROOMY_HEAP_KB,
        keys: Any = subprocess.PIPE,
        on_transmit: Callable[[int, bytes], object] = lambda wire, data: None,
    ) -> None:
        self._pieces = iter(pieces)
        self._on_transmit = on_transmit
        self._unsent: deque[tuple[int, bytes]] = deque()
        self._terminals, self._far_ends = zip(pty.openpty(), pty.openpty(), strict=True)
        far_schedule, schedule = os.pipe()
        self._schedule: int | None = schedule
        for far_end in self._far_ends:
            tty.setraw(far_end)
        for fd in (schedule, *self._terminals):
            os.set_blocking(fd, False)
        handed = (far_schedule, *self._far_ends)
        speed_permille = max(1, round(speed * 1_000)) if speed else 0
        start = f"import stand_ins; stand_ins.boot(*{handed}, {speed_permille})"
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
        os.close(far_schedule)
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
        console = self.process.stdout.fileno()
        while True:
            self._feed()
            blocked = [self._unsent[0][0]] if self._unsent else []
            readable = select.select([console, *self._terminals], blocked, [], _TICK_S)[0]
            for wire, terminal in enumerate(self._terminals):
                if terminal in readable:
                    self._on_transmit(wire, os.read(terminal, 65_536))
            data = os.read(console, 65_536) if console in readable else b""
            if console in readable and not data:
                break
            yield data
        if status := self.process.wait():
            raise UserError(f"the firmware stopped with status {status}: see its last lines")

    def _feed(self) -> None:
        while self._schedule is not None:
            if not self._unsent:
                piece = next(self._pieces, None)
                if piece is None:
                    return self._end_schedule()
                head = struct.pack("<IBBH", piece.due_ms, piece.wire, piece.waits, len(piece.data))
                self._unsent += [(self._terminals[piece.wire], piece.data), (self._schedule, head)]
            fd, data = self._unsent.popleft()
            try:
                rest = data[os.write(fd, data) :]
            except BlockingIOError:
                return self._unsent.appendleft((fd, data))
            except BrokenPipeError:
                return self._end_schedule()
            if rest:
                self._unsent.appendleft((fd, rest))

    def _end_schedule(self) -> None:
        if self._schedule is not None:
            os.close(self._schedule)
        self._schedule = None
        self._unsent.clear()

    def close(self) -> None:
        with self.process:
            self.process.kill()
        self._end_schedule()
        for fd in (*self._terminals, *self._far_ends):
            os.close(fd)
