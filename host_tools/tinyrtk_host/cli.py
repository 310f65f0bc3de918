"""The `tinyrtk` command: finds the subcommand and turns failures into one line."""

import argparse
import importlib
import os
import sys

from tinyrtk import __version__
from tinyrtk_host.errors import UserError

COMMANDS = {
    "replay": "solve recorded logs with the firmware's engine",
    "live": "solve a receiver on this computer's serial port, with no board",
    "mounts": "list an NTRIP caster's mount points, nearest first",
    "inspect": "say what a log holds and what it lacks for RTK",
    "plot": "draw a solution file",
    "simulate": "write seeded rover and base logs with their true track",
    "compare": "run several methods on the same logs",
    "ppp": "single-frequency precise point positioning",
    "deploy": "compile the firmware and copy it to a board",
    "monitor": "watch a board and use its console",
    "virtual-board": "run the board's firmware on logs, with no hardware",
    "parity": "compare runtimes and the numpy reference bit for bit",
    "bench": "measure time and memory per epoch",
}
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command is imported, so none waits for another's libraries."""
    parser = argparse.ArgumentParser(
        prog="tinyrtk",
        description="Centimetre GNSS positioning in Python, on a microcontroller.",
        epilog="example:\n  tinyrtk replay --rover rover.ubx --base base.rtcm3 -o track.pos",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"tinyrtk {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=summary[0].upper() + summary[1:] + ".",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name == chosen:
            command = importlib.import_module("tinyrtk_host.commands." + name.replace("-", "_"))
            subparser.epilog = "example:\n  " + command.EXAMPLE
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    return parser


def main(argv: list[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    try:
        arguments = build_parser(words[0] if words else None).parse_args(words)
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again at exit, which would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_BROKEN_PIPE
    except UserError as failure:
        print(f"tinyrtk: {failure}", file=sys.stderr)
    except OSError as failure:
        place = f"{failure.filename}: " if failure.filename else ""
        print(f"tinyrtk: {place}{failure.strerror or failure}", file=sys.stderr)
    return 1
