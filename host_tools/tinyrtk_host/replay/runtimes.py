"""Turns records into solutions, on CPython or in a real MicroPython."""

import contextlib
import json
import os
import struct
import subprocess
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from tinyrtk.engine import Engine
from tinyrtk.records import frame, read_records
from tinyrtk.rover import Rover
from tinyrtk.solution import Attitude, Solution
from tinyrtk_host import micropython
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay import runner

RUNTIMES = ("cpython", "micropython")
_HEAP = "heapsize=16M"
# MicroPython would print a traceback to standard output, among the reports.
_PROGRAM = """import sys
try:
    import runner
    runner.serve({})
except Exception as failure:
    sys.print_exception(failure, sys.stderr)
"""
_FLOATS = struct.Struct(runner.FLOATS)


class Result(Solution):
    """One epoch's solution, which the caller may keep, with what the engine knew then."""

    bits = ""  # only when asked for
    base_position_um: list[int] | None = None
    leap_seconds: int | None = None

    def __init__(self, report: bytes) -> None:
        super().__init__()
        *self.covariance_m2, self.ratio = _FLOATS.unpack_from(report)
        fields = json.loads(report[_FLOATS.size :])
        if values := fields.pop("attitude", None):
            self.attitude = Attitude()
            vars(self.attitude).update(values)
        vars(self).update(fields)


def solve(
    records: Iterable[tuple[int, bytes]],
    precision: str | None = None,
    runtime: str = "cpython",
    with_bits: bool = False,
    make_estimator: Callable[[], Any] = lambda: None,
    model: Any = None,
) -> Generator[Result, None, None]:
    """A result for every rover epoch, those with the status "none" included.

    `precision` defaults to double on CPython and to the interpreter's own on MicroPython.
    `make_estimator` may return a host method's estimator, and `model` may replace the broadcast
    one, both for CPython only.
    """
    if runtime == "micropython":
        reports = _on_micropython(records, precision, with_bits)
    else:
        reports = _on_cpython(records, precision or "double", with_bits, make_estimator, model)
    with contextlib.closing(reports):
        yield from map(Result, reports)


def _on_cpython(
    records: Iterable[tuple[int, bytes]],
    precision: str,
    with_bits: bool,
    make_estimator: Callable[[], Any],
    model: Any,
) -> Generator[bytes, None, None]:
    def prepare(rover: Rover) -> None:
        if (estimator := make_estimator()) is not None or model is not None:
            old = rover.engine
            rover.engine = Engine(playing.report, old.options, old.kernels, estimator, model)

    playing = runner.Runner(with_bits, host_kernels(precision), prepare)
    for kind, payload in records:
        yield from playing.play(kind, payload)


def _on_micropython(
    records: Iterable[tuple[int, bytes]], precision: str | None, with_bits: bool
) -> Generator[bytes, None, None]:
    interpreter = micropython.find_interpreter()
    own = micropython.interpreter_precision(interpreter)
    if precision not in (None, own):
        raise UserError(
            f"{interpreter} computes in {own} precision: leave out --precision or --runtime, "
            f"or name a {precision}-precision build in the MICROPYTHON environment variable"
        )
    with _started(interpreter, with_bits) as (requests, replies):
        answers = read_records(replies)
        for kind, payload in records:
            _send(requests, frame(kind, payload))
            for answer, report in answers:
                if answer != runner.SOLUTION:
                    break
                yield report
            else:
                raise ChildProcessError
            if answer != runner.DONE:
                raise ChildProcessError


def _send(requests: IO[bytes], data: bytes) -> None:
    try:
        requests.write(data)
        requests.flush()
    except BrokenPipeError:
        raise ChildProcessError from None


@contextlib.contextmanager
def _started(interpreter: Path, with_bits: bool) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """The standard input and output of an interpreter that runs the compiled firmware."""
    march = micropython.interpreter_march(interpreter)
    with tempfile.TemporaryDirectory(prefix="tinyrtk-") as folder, tempfile.TemporaryFile() as log:
        micropython.compile_firmware(march, Path(folder), [Path(runner.__file__)])
        process = subprocess.Popen(
            [interpreter, "-X", _HEAP, "-c", _PROGRAM.format(with_bits)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=folder,
            env=os.environ | {"MICROPYPATH": f"{folder}{os.pathsep}.frozen"},
            start_new_session=True,  # Ctrl-C is for this process to handle
        )
        assert process.stdin and process.stdout
        try:
            yield process.stdin, process.stdout
        except ChildProcessError:
            log.seek(0)
            cause = " ".join(b" ".join(log.readlines()[-2:]).decode(errors="replace").split())
            raise UserError(
                f"{interpreter} stopped ({cause or 'no message'}): try --runtime cpython, "
                "or name another in the MICROPYTHON environment variable"
            ) from None
        finally:
            process.kill()
            process.communicate()
