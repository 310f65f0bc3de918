"""`tinyrtk monitor`: a live view of a board, its console, and its capture."""

import argparse
import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NoReturn

from rich.console import Console
from rich.live import Live

from tinyrtk_host.board.ports import add_port_argument
from tinyrtk_host.capture import is_capture_line
from tinyrtk_host.corrections.arguments import add_corrections_arguments, chosen_feed
from tinyrtk_host.monitor.keyboard import keyboard
from tinyrtk_host.monitor.link import Link
from tinyrtk_host.monitor.recorder import Recorder, new_recording
from tinyrtk_host.monitor.relay import Relay, relaying
from tinyrtk_host.monitor.state import BoardState, printable
from tinyrtk_host.monitor.view import screen

EXAMPLE = "tinyrtk monitor --record walk.capture"
EXAMPLE += "\n  tinyrtk monitor --corrections ntrip://USER@HOST:2101/MOUNT"
_REDRAW_S = 0.25
_NOT_SENT = "not sent: the board is unplugged or busy"
_SATELLITES_EVERY = 5  # status sentences

Note = Callable[[str], object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument(
        "--record",
        type=Path,
        metavar="FILE",
        help="store the board's inputs for `tinyrtk replay`; this restarts the board's filter",
    )
    add_corrections_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    console, state = Console(), BoardState()
    is_live = sys.stdout.isatty() and not console.is_dumb_terminal
    note: Note = state.messages.append if is_live else _print_note
    feed = chosen_feed(arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a capture is ended
    with (
        contextlib.closing(Link(arguments.port, note)) as link,
        relaying(feed, link, note) as relay,
        _recording(arguments.record, link, note) as recorder,
    ):
        if is_live:
            _show(link, recorder, relay, state, console)
        _print_lines(link, recorder, relay)


def _print_note(text: str) -> None:
    print(f"tinyrtk: {text}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def _recording(path: Path | None, link: Link, note: Note) -> Iterator[Recorder | None]:
    if path is None:
        yield None
        return
    with new_recording(path) as file:
        recorder = Recorder(file, link, note)
        try:
            yield recorder
        finally:
            recorder.finish()
            if recorder.records:
                _print_note(f"{recorder.records} records are in {path}")
            else:
                _print_note(f"the board sent no capture, so there is no {path}")


def _texts(link: Link, recorder: Recorder | None, relay: Relay | None) -> Iterator[str]:
    if relay:
        relay.step()
    for line in link.lines():
        if relay:
            relay.take(line)
        if recorder:
            recorder.take(line)
        if not is_capture_line(line):
            yield printable(line)


def _print_lines(link: Link, recorder: Recorder | None, relay: Relay | None) -> NoReturn:
    with keyboard(by_key=False) as keys:
        while True:
            for command in filter(str.strip, keys.lines()):
                if not link.send(command):
                    _print_note(_NOT_SENT)
            for text in _texts(link, recorder, relay):
                print(text, flush=True)


def _show(
    link: Link, recorder: Recorder | None, relay: Relay | None, state: BoardState, console: Console
) -> NoReturn:
    drawn_s, drawn_typed, sentences = 0.0, "", 0
    with (
        keyboard(by_key=True) as keys,
        Live(console=console, screen=True, auto_refresh=False) as live,
    ):
        while True:
            for command in keys.lines():
                state.messages.clear()
                if command.strip() and not link.send(command):
                    state.messages.append(_NOT_SENT)
            for text in _texts(link, recorder, relay):
                state.take(text)
                if text.startswith("$PTRTK"):
                    if sentences % _SATELLITES_EVERY == 0:
                        link.send("sats")
                    sentences += 1
            if not link.connected:
                state.heard_s = None
            if keys.typed != drawn_typed or time.monotonic() - drawn_s > _REDRAW_S:
                title = f"tinyrtk on {link.name}" + ("" if link.connected else " (unplugged)")
                title += f", {recorder.records} records captured" if recorder else ""
                live.update(screen(state, title, keys.typed, *console.size), refresh=True)
                drawn_s, drawn_typed = time.monotonic(), keys.typed
