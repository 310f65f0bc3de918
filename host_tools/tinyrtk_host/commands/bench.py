"""`tinyrtk bench`: time and memory per epoch, on the host or on a board."""

import argparse
import functools
import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from tinyrtk.kernels import NAMES
from tinyrtk.options import CHOICES
from tinyrtk_host.arithmetic import HOST_NAMES
from tinyrtk_host.benchmark import targets
from tinyrtk_host.benchmark.figures import LEAST_FIXED_PERCENT, Figures
from tinyrtk_host.benchmark.workload import DEFAULT_WORKLOAD, EPOCHS, WORKLOADS
from tinyrtk_host.errors import UserError
from tinyrtk_host.micropython import find_interpreter
from tinyrtk_host.progress import progress_bar
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.replay.runtimes import RUNTIMES

EXAMPLE = (
    "tinyrtk bench\n  tinyrtk bench --port /dev/ttyACM0 --workload 10x1\n  tinyrtk bench --host"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--port", metavar="P", help="any MicroPython that mpremote reaches; no file on it changes"
    )
    where.add_argument(
        "--runtime",
        type=str.lower,
        choices=RUNTIMES,
        help="on this computer (default: micropython if there is one, else cpython)",
    )
    where.add_argument(
        "--host",
        action="store_true",
        help="instead, time replay against rnx2rtkp (on the RINEX logs below, or simulated ones), "
        "on a log ten times longer, and in static mode",
    )
    parser.add_argument(
        "--kernels",
        type=str.lower,
        choices=(*NAMES, *HOST_NAMES),
        help="compiled and numpy are for CPython only (default: the fastest that run there)",
    )
    parser.add_argument(
        "--workload",
        type=str.lower,
        choices=WORKLOADS,
        help=f"satellites by bands, and what else sets it apart (default: {DEFAULT_WORKLOAD})",
    )
    parser.add_argument(
        "--method", type=str.lower, choices=CHOICES["method"], help="of solving (default: rtk)"
    )
    parser.add_argument(
        "--epochs", type=_epochs, metavar="N", help=f"only the first N of the {EPOCHS}"
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    flags.add_log_arguments(parser)


def _epochs(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= EPOCHS):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 1 to {EPOCHS}")
    return int(text)


def run(arguments: argparse.Namespace) -> int:
    if arguments.host:
        return _run_host(arguments)
    if any(getattr(arguments, name) for name in flags.LOG_FLAGS):
        raise UserError("logs are for --host: the benchmark of an epoch simulates its own")
    method = arguments.method or "rtk"
    target, workload = _target(arguments), WORKLOADS[arguments.workload or DEFAULT_WORKLOAD]
    with tempfile.TemporaryDirectory(prefix="tinyrtk-") as name:
        truth_m = workload.write(Path(name, targets.WORKLOAD_FILE), arguments.epochs or EPOCHS)
        figures = Figures(workload, truth_m)
        passes = 1 if target is targets.on_cpython else 2
        with progress_bar("measuring", total=passes * len(truth_m), unit=" epochs") as bar:

            def take(line: str) -> None:
                figures.take(line)
                bar.update(len(figures.times_us) + len(figures.heap_bytes) - bar.n)

            target(Path(name), workload.options | {"method": method}, arguments.kernels, take)
    print(json.dumps(figures.as_dict(), indent=2) if arguments.json else "\n".join(figures.lines()))
    if method == "rtk" and len(truth_m) == EPOCHS and figures.fixed_percent < LEAST_FIXED_PERCENT:
        raise UserError(
            f"under {LEAST_FIXED_PERCENT}% of epochs were fixed, so these figures mislead: "
            "`tinyrtk parity` shows where this runtime goes wrong"
        )
    return 0


def _run_host(arguments: argparse.Namespace) -> int:
    from tinyrtk_host.benchmark import host  # slow to import

    for name in ("kernels", "workload", "method", "epochs", "json"):
        if getattr(arguments, name):
            raise UserError(f"--host takes only logs: leave out --{name}")
    with tempfile.TemporaryDirectory(prefix="tinyrtk-") as name:
        for line in host.lines(arguments, Path(name)):
            print(line, flush=True)
    return 0


def _target(arguments: argparse.Namespace) -> Callable[..., None]:
    runtime = arguments.runtime
    if arguments.kernels in HOST_NAMES:
        if arguments.port or runtime == "micropython":
            raise UserError(
                f"the {arguments.kernels} kernels run only on CPython: on MicroPython, choose ulab"
            )
        runtime = "cpython"
    if arguments.port:
        return functools.partial(targets.on_board, arguments.port)
    if runtime is None and "MICROPYTHON" not in os.environ:
        try:
            find_interpreter()
        except UserError:
            runtime = "cpython"
    return targets.on_cpython if runtime == "cpython" else targets.on_interpreter
