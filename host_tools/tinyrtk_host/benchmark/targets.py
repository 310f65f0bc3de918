"""Runs the probe on CPython, in a local MicroPython, or on a board."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tinyrtk.kernels import choose_kernels
from tinyrtk_host import micropython
from tinyrtk_host.arithmetic import HOST_NAMES, host_kernels
from tinyrtk_host.benchmark import probe
from tinyrtk_host.board.repl import fresh_repl
from tinyrtk_host.errors import UserError

WORKLOAD_FILE = "workload.bin"
Emit = Callable[[str], None]

_HEAP = "heapsize=128M"  # room for what any stage allocates, so that it can be counted
_SILENCE_S = 300  # the first epochs take minutes on the slowest boards


def on_cpython(folder: Path, options: dict[str, Any], kernels: str | None, emit: Emit) -> None:
    try:
        is_hosts = kernels in (None, *HOST_NAMES)
        chosen = host_kernels(name=kernels) if is_hosts else choose_kernels(kernels)
    except ValueError as problem:
        raise UserError(f"{problem}: on CPython, choose numpy or portable") from None
    probe.run(str(folder / WORKLOAD_FILE), options, chosen, emit)


def on_interpreter(folder: Path, options: dict[str, Any], kernels: str | None, emit: Emit) -> None:
    interpreter = micropython.find_interpreter()
    _compile(folder, micropython.interpreter_march(interpreter))
    with subprocess.Popen(
        [interpreter, "-X", _HEAP, "-c", _program(options, kernels)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=folder,
        env=os.environ | {"MICROPYPATH": f"{folder}{os.pathsep}.frozen"},
        text=True,
    ) as process:
        line = ""
        for line in process.stdout or ():
            emit(line)
    if process.returncode:
        raise _stopped(str(interpreter), line)


def on_board(
    port: str, folder: Path, options: dict[str, Any], kernels: str | None, emit: Emit
) -> None:
    """The board reads code and workload from `folder` over the cable; its flash is not touched."""
    pending = bytearray()

    def consume(data: bytes) -> None:
        pending.extend(data)
        if pending.endswith(b"\n"):
            emit(pending.decode(errors="replace"))
            pending.clear()

    with fresh_repl(port) as board:
        board.exec("import sys")
        _compile(folder, micropython.mpy_march(board.eval("getattr(sys.implementation,'_mpy',0)")))
        board.mount_local(str(folder))
        _, failure = board.exec_raw(_program(options, kernels), _SILENCE_S, consume)
        board.umount_local()
        if failure:
            raise _stopped("the board", failure.decode(errors="replace"))


def _compile(folder: Path, march: str | None) -> None:
    micropython.compile_firmware(march, folder, [Path(probe.__file__)])


def _program(options: dict[str, Any], kernels: str | None) -> str:
    return f"import probe\nprobe.run({WORKLOAD_FILE!r}, {options!r}, {kernels!r})"


def _stopped(who: str, output: str) -> UserError:
    cause = output.strip().rpartition("\n")[2] or "no message"
    cure = "use MicroPython 1.23 or later"
    if "kernels" in cause:
        cure = "thumb needs a Cortex-M with single floats and an FPU, and ulab an image with it"
    elif "MemoryError" in cause:
        cure = "try --workload 10x1"
    return UserError(f"{who} stopped ({cause}): {cure}")
