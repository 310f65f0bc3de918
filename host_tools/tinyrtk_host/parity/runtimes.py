"""The probe in a local MicroPython or on a board, answering one record at a time."""

import base64
import contextlib
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from tinyrtk_host import micropython
from tinyrtk_host.board.repl import fresh_repl
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.unpacking import printable
from tinyrtk_host.parity import probe
from tinyrtk_host.parity.snapshot import QUANTITIES, Collector, Snapshot

_HEAP = "heapsize=16M"
_SILENCE_S = 300  # the first epochs take minutes on the slowest boards
_PART_CHARACTERS = 2_048  # of base64, so a multiple of four; a board must compile this much


class Runtime:
    """`greeting` and the results of `send(kind, base64_text)` are the lines that a probe prints."""

    def __init__(
        self, place: str, greeting: Iterable[bytes], send: Callable[[int, str], Iterable[bytes]]
    ) -> None:
        self._place = place
        self._send = send
        self._collector = Collector()
        kernels, bits = self._read(greeting).decode().split()
        self.precision = "single" if bits == "32" else "double"
        self.name = f"{place} with {kernels} kernels"

    def play(self, kind: int, payload: bytes) -> list[Snapshot]:
        self._read(self._send(kind, base64.b64encode(payload).decode()))
        return self._collector.take()

    def _read(self, lines: Iterable[bytes]) -> bytes:
        """Collect pieces up to the probe's mark of readiness, and return what comes with that."""
        said = "no message"
        for line in lines:
            text = line.decode(errors="replace").strip()
            if not text.startswith(probe.MARK):
                said = text or said
                continue
            quantity, _, encoded = text.removeprefix(probe.MARK).partition(" ")
            try:
                data = base64.b64decode(encoded, validate=True)
                if quantity == probe.READY:
                    return data
                if quantity != probe.LAST and quantity not in QUANTITIES:
                    raise ValueError
                self._collector.add(quantity, data)
            except ValueError:
                raise UserError(f"{self._place} sent a damaged line: check the cable") from None
        raise UserError(f"{self._place} stopped ({printable(said)}): {_cure(said)}")


def _cure(failure: str) -> str:
    if "kernels" in failure:
        return "leave out --kernels"
    if "MemoryError" in failure:
        return "ask for less with --satellites, --bands or --method supf"
    return "check that it is MicroPython 1.23 or later, and report this if so"


@contextlib.contextmanager
def on_interpreter(interpreter: Path, kernels: str | None) -> Iterator[Runtime]:
    with _compiled(micropython.interpreter_march(interpreter)) as folder:
        process = subprocess.Popen(
            [interpreter, "-X", _HEAP, "-c", f"import probe\nprobe.Server({kernels!r}).serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env=os.environ | {"MICROPYPATH": f"{folder}{os.pathsep}.frozen"},
            start_new_session=True,  # Ctrl-C is for this process to handle
        )
        requests, replies = process.stdin, process.stdout
        assert requests and replies

        def send(kind: int, text: str) -> Iterable[bytes]:
            with contextlib.suppress(BrokenPipeError):  # its last words say why
                requests.write(f"{kind} {text}\n".encode())
                requests.flush()
            return replies

        try:
            yield Runtime(f"MicroPython ({interpreter.name})", replies, send)
        finally:
            process.kill()
            with contextlib.suppress(BrokenPipeError):
                requests.close()
            replies.close()
            process.wait()


@contextlib.contextmanager
def on_board(port: str, kernels: str | None) -> Iterator[Runtime]:
    """The board imports the compiled firmware over the cable; its flash is not touched."""
    with fresh_repl(port) as board:

        def run(code: str) -> list[bytes]:
            output, failure = board.exec_raw(code, _SILENCE_S)
            return bytes(output + failure).splitlines()

        def send(kind: int, text: str) -> list[bytes]:
            while len(text) > _PART_CHARACTERS:
                if failure := run(f"server.add({text[:_PART_CHARACTERS]!r})"):
                    return failure
                text = text[_PART_CHARACTERS:]
            return run(f"server.play({kind}, {text!r})")

        board.exec("import sys")
        march = micropython.mpy_march(board.eval("getattr(sys.implementation, '_mpy', 0)"))
        with _compiled(march) as folder:
            board.mount_local(str(folder))
            greeting = run(f"import probe\nserver = probe.Server({kernels!r})")
            yield Runtime(f"the board on {port}", greeting, send)
            board.umount_local()


@contextlib.contextmanager
def _compiled(march: str | None) -> Iterator[Path]:
    """A folder with the firmware, linked as `deploy` links it, and the probe."""
    with tempfile.TemporaryDirectory(prefix="tinyrtk-") as folder:
        micropython.compile_firmware(march, Path(folder), [Path(probe.__file__)])
        yield Path(folder)
