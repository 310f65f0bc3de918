"""What the commands do differently when the base moves: their flags and their output format."""

import argparse

from tinyrtk import records
from tinyrtk_host.errors import UserError
from tinyrtk_host.replay.captures import Capture
from tinyrtk_host.replay.writing import format_by_suffix


def is_chosen(arguments: argparse.Namespace) -> bool:
    """By the flag, or in any run of a capture."""
    if not arguments.capture:
        return bool(arguments.mode == "moving-base")
    return any(
        kind == records.OPTIONS and records.unpack_options(payload).mode == "moving-base"
        for kind, payload in Capture(arguments.capture).records()
    )


def check(arguments: argparse.Namespace) -> None:
    """Both of these work on positions, and the positions are standalone ones."""
    if arguments.direction not in (None, "forward"):
        raise UserError("a moving base is solved only forward: leave out --direction")
    if arguments.events:
        raise UserError("a moving base gives no position that is fit for --events: leave it out")


def heading_format(arguments: argparse.Namespace) -> str:
    """As `chosen_format`, but the default is one that holds a heading."""
    is_pos = arguments.output and arguments.output.suffix.lower() == ".pos"
    return arguments.format or format_by_suffix(arguments.output) or ("llh" if is_pos else "csv")


def lacks_heading(format_name: str) -> str:
    return f"the format {format_name} holds no heading: choose csv, nmea or geojson"
