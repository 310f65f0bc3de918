"""`tinyrtk virtual-board`: the shipped firmware in real MicroPython, fed from raw logs."""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from tinyrtk.device.coordinates import parse_position
from tinyrtk.device.setting_text import known_name, parse_value
from tinyrtk.device.settings import Settings
from tinyrtk.options import CHOICES
from tinyrtk_host.board import capacity
from tinyrtk_host.board.images import official_image
from tinyrtk_host.board.payload import read_settings
from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay.arguments import (
    add_base_position_arguments,
    add_files_argument,
    base_position,
)
from tinyrtk_host.replay.logs import Logs

EXAMPLE = (
    "tinyrtk virtual-board --rover rover.ubx --base base.rtcm3 --speed 0\n"
    "  tinyrtk virtual-board --rover rover.ubx --base base.rtcm3 --pty --set mode=static"
)
_FASTEST = 1_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_files_argument(parser, "--rover", "the receiver's raw log", required=True)
    add_files_argument(parser, "--base", "the base's raw log")
    add_base_position_arguments(parser)
    add("--mode", type=str.lower, choices=CHOICES["mode"], help="short for --set mode=MODE")
    add(
        "--speed",
        type=_speed,
        default=1.0,
        metavar="X",
        help="times real time; 0 is as fast as the firmware reads (default: 1)",
    )
    add("--pty", action="store_true", help="offer the console as a port for `tinyrtk monitor`")
    add(
        "--board",
        metavar="NAME",
        help="imitate this board (default: pico2, or pico2-w if the settings need Wi-Fi)",
    )
    add("--settings", type=Path, metavar="FILE", help="a settings file, which is only read")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="may be repeated")
    add("--ulab", action="store_true", help="imitate the board's image with ulab")


def _speed(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= float(text) <= _FASTEST:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to {_FASTEST}")


def run(arguments: argparse.Namespace) -> int:
    if os.name != "posix":
        raise UserError("the virtual board needs pseudo-terminals: on Windows, run it in WSL")
    from tinyrtk_host.virtual import board, feed
    from tinyrtk_host.virtual.console_port import ConsolePort

    values = _settings(arguments)
    needs_wifi = values.get("corrections") == "ntrip" or values.get("nmea_tcp_port")
    profile = load_profile(arguments.board or ("pico2-w" if needs_wifi else "pico2"))
    kernels = official_image(profile, arguments.ulab).kernels
    mhz = capacity.usual_mhz(profile)
    profile.on_board["settings"] = capacity.fitted(profile, kernels, mhz, values)
    position_um = parse_position(values["base_position"]) if "base_position" in values else None
    is_moving = Settings(profile.on_board["settings"] | values)["mode"] == "moving-base"
    files = (arguments.rover, arguments.base)
    logs = Logs(*files, base_position_um=position_um, live=True, moving_base=is_moving)
    pieces = feed.from_logs(logs, paced=arguments.speed > 0)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the folder is removed
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        board.prepare(Path(folder), profile, with_ulab=arguments.ulab)
        board.write_settings(Path(folder), values)
        port = stack.enter_context(contextlib.closing(ConsolePort())) if arguments.pty else None
        if port:
            print(
                f"console on {port.name}; try: tinyrtk monitor --port {port.name}", file=sys.stderr
            )
            if not arguments.speed:  # or the run would be over before anyone could watch
                port.wait_until_opened()
        keys = subprocess.PIPE if port else None
        running = board.VirtualBoard(Path(folder), pieces, arguments.speed, keys=keys)
        stack.callback(running.close)
        for data in running.output():
            if port:
                running.type(port.read())
                port.write(data)
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
    for warning in (*logs.warnings, *running.desk.warnings()):
        print(f"warning: {warning}", file=sys.stderr)
    return 0


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    values = read_settings(arguments.settings)[1] if arguments.settings else {}
    for pair in arguments.set:
        typed, equals, text = pair.partition("=")
        try:
            name = known_name(typed)
            if not equals:
                raise ValueError(f"write {name}=VALUE")
            values[name] = parse_value(name, text)
        except ValueError as problem:
            raise UserError(f"--set: {problem}") from None
    if arguments.mode:
        values["mode"] = arguments.mode
    if position_um := base_position(arguments):
        try:
            text = " ".join(f"{part / 1e6:.6f}" for part in position_um)
            values["base_position"] = parse_value("base_position", text)
        except ValueError as problem:
            raise UserError(str(problem)) from None
    return {name: value for name, value in values.items() if value is not None}
