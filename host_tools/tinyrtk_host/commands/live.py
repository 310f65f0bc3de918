"""`tinyrtk live`: a receiver on this computer's port, solved as its data arrive."""

import argparse
import contextlib
import io
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from rich.console import Console
from rich.live import Live

from tinyrtk.device.settings import DEVICE, ENGINE, Settings
from tinyrtk.options import Options
from tinyrtk_host.corrections.address import is_serial_port
from tinyrtk_host.corrections.arguments import (
    add_corrections_arguments,
    baud_rate,
    chosen_feed,
    within,
)
from tinyrtk_host.corrections.feed import Feed
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_writers import ATTITUDE_FORMATS, WRITERS, Heading
from tinyrtk_host.geoid import add_geoid_argument, chosen_geoid
from tinyrtk_host.live.outlets import Outlets
from tinyrtk_host.live.receiver_port import ReceiverPort
from tinyrtk_host.live.server import NmeaServer
from tinyrtk_host.live.session import Session
from tinyrtk_host.monitor.recorder import new_recording
from tinyrtk_host.monitor.state import BoardState
from tinyrtk_host.monitor.view import screen
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.replay.moving_base import heading_format, lacks_heading
from tinyrtk_host.replay.writing import add_format_argument, chosen_format

EXAMPLE = (
    "tinyrtk live --receiver /dev/ttyACM0 --corrections ntrip://USER@HOST:2101/MOUNT -o track.gpx"
)
_REDRAW_S = 0.25
_RULES = {name: rule for name, _, rule in DEVICE}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("receiver")
    group.add_argument(
        "--receiver", required=True, metavar="PORT", help="such as /dev/ttyACM0 or COM3"
    )
    group.add_argument(
        "--model",
        type=str.lower,
        choices=[name for name in _RULES["receiver"] if name != "custom"],
        default="auto",
        help="none sends nothing, to a receiver that is set up already (default: auto)",
    )
    group.add_argument(
        "--baud", type=baud_rate, help="move both ends to this rate (default: one that suffices)"
    )
    group.add_argument(
        "--rate",
        type=within(*_RULES["receiver_rate_hz"]),
        metavar="HZ",
        help="epochs a second, 1 to 10 (default: 1)",
    )
    group.add_argument(
        "--base-model",
        type=str.lower,
        choices=[name for name in _RULES["base_receiver"] if name != "custom"],
        help="of the second receiver, which --mode moving-base sets up on the serial port of "
        "--corrections; none leaves it, or a radio, alone (default: same)",
    )
    flags.add_base_position_arguments(add_corrections_arguments(parser))
    flags.add_option_arguments(parser)
    group = parser.add_argument_group("output")
    add_format_argument(group)
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a new file (default: standard output, unless the view is on it)",
    )
    add_geoid_argument(group)
    group.add_argument(
        "--serve",
        metavar="[ADDRESS:]PORT",
        help="offer NMEA over TCP, to this computer alone unless an address is named",
    )
    group.add_argument(
        "--record", type=Path, metavar="FILE", help="store the inputs for `tinyrtk replay`"
    )


def run(arguments: argparse.Namespace) -> int:
    options = flags.chosen_options(arguments, base_position_um=flags.base_position(arguments))
    if options.base_position_um and arguments.corrections is None:
        raise UserError("a base position needs the base's data: add --corrections URL")
    settings, geoid = _settings(arguments, options), chosen_geoid(arguments)
    corrections = _corrections(arguments, settings)
    format_name = chosen_format(arguments)
    if options.mode == "moving-base":
        format_name = heading_format(arguments)
        if format_name not in (*ATTITUDE_FORMATS, "bits"):
            _print_note(lacks_heading(format_name))
    console, state = Console(), BoardState()
    to_file = arguments.output is not None and str(arguments.output) != "-"
    wants_rows = not to_file and bool(arguments.output or arguments.format)
    has_view = sys.stdout.isatty() and not console.is_dumb_terminal and not wants_rows
    note: Callable[[str], object] = state.messages.append if has_view else _print_note
    with contextlib.ExitStack() as stack:
        stream = _new_text(stack, arguments.output) if to_file else None if has_view else sys.stdout
        record = _new_text(stack, arguments.record) if arguments.record else None
        writer = server = None
        if stream:
            inputs = [arguments.receiver] + ([corrections.name] if corrections else [])
            heading = Heading(inputs, {"pos mode": options.mode}, geoid=geoid)
            writer = WRITERS[format_name](stream, heading)
            stack.callback(writer.close)
        if arguments.serve is not None:
            server = stack.enter_context(contextlib.closing(NmeaServer(arguments.serve)))
            note(f"serving NMEA on {server.host} port {server.port}")
        if corrections is None:
            note("with no --corrections, positions are good to metres only")
        outlets = Outlets(state, writer, server, geoid, (lambda _: None) if has_view else note)
        port = ReceiverPort(arguments.receiver, settings["receiver_baud"])
        session = Session(port, corrections, settings, lambda s: outlets.take(session, s), note)
        stack.callback(session.close)
        stopped = _stop_on_signals(stack)
        session.start(options, record.write if record else None)
        view = Live(console=console, screen=True, auto_refresh=False)
        if has_view:
            stack.enter_context(view)
        drawn_s = 0.0
        while not stopped.is_set():
            session.step()
            outlets.step(session)
            if has_view and time.monotonic() - drawn_s > _REDRAW_S:
                title, drawn_s = f"tinyrtk on {port.name}", time.monotonic()
                view.update(screen(state, title, None, *console.size), refresh=True)
    shares = "".join(f", {count} {status}" for status, count in session.statuses.most_common())
    if session.baselines:
        shares += f"; the baseline was fixed at {session.baselines['fixed']}"
    _print_note(f"stopped after {session.statuses.total()} epochs{shares}")
    if skipped := session.rover.engine.dropped_epochs:
        _print_note(f"{skipped} epochs were skipped to keep up: lower --rate or --satellites")
    return 0


def _settings(arguments: argparse.Namespace, options: Options) -> Settings:
    settings = Settings({name: getattr(options, name) for name in ENGINE})
    settings.choose("receiver", arguments.model)
    settings.choose("receiver_baud", arguments.baud)
    settings.choose("receiver_rate_hz", arguments.rate)
    settings.choose("base_receiver", arguments.base_model)
    return settings


def _corrections(arguments: argparse.Namespace, settings: Settings) -> Feed | None:
    """With a moving base, a serial port leads to a second receiver."""
    is_moving, name = settings["mode"] == "moving-base", arguments.corrections
    if is_moving and name is None:
        raise UserError("--mode moving-base needs the second receiver: add --corrections PORT")
    if is_moving and flags.base_position(arguments):
        raise UserError("a moving base has no position to give: leave out --base-xyz or --base-llh")
    if is_moving and is_serial_port(name):
        if settings.base_model() != "none":
            return ReceiverPort(name, settings["base_baud"], "corrections")
    elif arguments.base_model:
        raise UserError("--base-model needs --mode moving-base, and a serial port as --corrections")
    return chosen_feed(arguments)


def _new_text(stack: contextlib.ExitStack, path: Path) -> TextIO:
    """Each line reaches the file at once, so that a crash or a power cut loses little."""
    file = stack.enter_context(new_recording(path))
    return stack.enter_context(io.TextIOWrapper(file, "utf-8", newline="", line_buffering=True))


def _stop_on_signals(stack: contextlib.ExitStack) -> threading.Event:
    """The first signal ends the run between epochs, with every file whole; a second, at once."""
    stopped = threading.Event()

    def stop(*_: object) -> None:
        if stopped.is_set():
            raise KeyboardInterrupt
        stopped.set()

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup
            stack.callback(signal.signal, number, signal.signal(number, stop))
    return stopped


def _print_note(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal may have gone
        print(f"tinyrtk: {text}", file=sys.stderr, flush=True)
