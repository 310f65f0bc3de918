"""`tinyrtk parity`: the firmware against the numpy reference and other runtimes, as bits."""

import argparse
import contextlib
import os
from collections.abc import Iterable

from tinyrtk.kernels import NAMES
from tinyrtk.options import CHOICES, Options
from tinyrtk_host.errors import UserError
from tinyrtk_host.methods.registry import METHODS
from tinyrtk_host.micropython import find_interpreter
from tinyrtk_host.parity.check import Check, section
from tinyrtk_host.parity.comparison import DifferenceError
from tinyrtk_host.parity.runtimes import Runtime, on_board, on_interpreter
from tinyrtk_host.progress import progress_bar
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.replay.captures import Capture
from tinyrtk_host.replay.logs import Logs

EXAMPLE = (
    "tinyrtk parity --rover rover.ubx --base base.rtcm3\n"
    "  tinyrtk parity --rover rover.ubx --base base.rtcm3 --port /dev/ttyACM0 --epochs 60\n"
    "  tinyrtk parity field.capture"
)
Records = Iterable[tuple[int, bytes]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_capture_argument(parser)
    flags.add_log_arguments(parser)
    flags.add_option_arguments(parser)
    parser.add_argument(
        "--method",
        type=str.lower,
        choices=CHOICES["method"],
        help=f"one that runs on a board (default: {Options.method})",
    )
    parser.add_argument(
        "--port",
        metavar="P",
        help="any MicroPython that mpremote reaches, in place of this computer's; "
        "no file on it changes",
    )
    parser.add_argument(
        "--kernels",
        type=str.lower,
        action="append",
        choices=NAMES,
        help="for MicroPython; without --port it may be repeated (default: the fastest there)",
    )
    parser.add_argument("--epochs", type=_count, metavar="N", help="stop after so many epochs")


def _count(text: str) -> int:
    if not text.isdecimal() or len(text) > 12 or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def run(arguments: argparse.Namespace) -> int:
    kernels = list(dict.fromkeys(arguments.kernels or [None]))
    if arguments.port and len(kernels) > 1:
        raise UserError("a board runs one set of kernels at a time: give --kernels once")
    source, records = _from_capture(arguments) if arguments.capture else _from_logs(arguments)
    omissions: list[str] = []
    difference = None
    with contextlib.ExitStack() as stack:
        runtimes = _start_runtimes(arguments.port, kernels, stack, omissions)
        check = Check(runtimes, source.precision if isinstance(source, Capture) else None)
        bar = stack.enter_context(progress_bar("comparing", total=arguments.epochs, unit=" epochs"))
        try:
            check.run(records, arguments.epochs, lambda: bar.update(check.epochs - bar.n))
        except DifferenceError as found:
            difference = found
    if difference:
        print(*check.compared(), difference, sep="\n")
        return 1
    if not check.solutions:
        raise UserError(
            f"no solution in {check.epochs} epochs, so there is nothing to compare: "
            "`tinyrtk replay` says why"
        )
    omissions += check.omissions()
    if not check.has_compared:
        raise UserError("nothing to compare with. " + "; ".join(omissions))
    notes = [*section("not compared", omissions), *section("warnings", source.warnings)]
    print(*check.compared(), *notes, "no differing bit", sep="\n")
    return 0


def _from_logs(arguments: argparse.Namespace) -> tuple[Logs, Records]:
    if arguments.rover is None:
        raise UserError("nothing to compare: give --rover FILE and --base FILE, or a capture")
    method = METHODS[arguments.method or Options.method]
    # A board has no room for the input storage that replay allows itself.
    room = (
        {"signals": Options.signals, "ephemerides": Options.ephemerides} if arguments.port else {}
    )
    options = flags.chosen_options(arguments, method=method.option, **room)
    method.check(has_base=arguments.base is not None, mode=options.mode)
    logs = flags.open_logs(arguments)
    return logs, logs.records(options)


def _from_capture(arguments: argparse.Namespace) -> tuple[Capture, Records]:
    capture = Capture(arguments.capture)
    given = [getattr(arguments, name) for name in (*flags.LOG_FLAGS, *flags.OPTION_FLAGS, "method")]
    if any(value is not None and value is not False and value != [] for value in given):
        raise UserError(
            "a capture holds its own logs and settings: give it only --port, --kernels and --epochs"
        )
    return capture, capture.records()


def _start_runtimes(
    port: str | None, kernels: list[str | None], stack: contextlib.ExitStack, omissions: list[str]
) -> list[Runtime]:
    if port:
        return [stack.enter_context(on_board(port, kernels[0]))]
    try:
        interpreter = find_interpreter()
    except UserError as absence:
        if os.environ.get("MICROPYTHON") or any(kernels):
            raise
        omissions.append(f"MicroPython: {absence}")
        return []
    return [stack.enter_context(on_interpreter(interpreter, name)) for name in kernels]
