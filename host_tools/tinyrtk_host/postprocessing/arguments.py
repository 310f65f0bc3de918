"""The flags of `replay` that only a finished log allows."""

import argparse
from pathlib import Path

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.event_marks import EDGES
from tinyrtk_host.postprocessing.passes import DIRECTIONS
from tinyrtk_host.ppp.antex_calibration import AntennaType

FLAGS = ("direction", "events", "event_edge", "antex", "rover_antenna", "base_antenna")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("post-processing").add_argument
    add(
        "--direction",
        type=str.lower,
        choices=DIRECTIONS,
        help="both solves the log each way and combines the two (default: forward)",
    )
    add(
        "--events",
        type=Path,
        metavar="FILE",
        help="write a position at each event mark (UBX TIM-TM2, RINEX flag 5) to this file",
    )
    add(
        "--event-edge",
        type=str.lower,
        choices=EDGES,
        help="of the pulse that TIM-TM2 times (default: falling, if the log has any)",
    )
    add("--antex", type=Path, metavar="FILE", help="apply the antennas' offsets and variations")
    for role in ("rover", "base"):
        add(
            f"--{role}-antenna",
            type=AntennaType.parse,
            metavar="TYPE",
            help='such as "LEIAR20 LEIM", or none (default: from the log)',
        )


def check(arguments: argparse.Namespace, with_bits: bool) -> None:
    """Refuse a combination that cannot be honoured."""
    is_two_way = arguments.direction not in (None, "forward")
    if (is_two_way or arguments.antex) and arguments.runtime != "cpython":
        flag = f"--direction {arguments.direction}" if is_two_way else "--antex"
        raise UserError(
            f"{flag} runs only on CPython: leave out --runtime; "
            "--precision single computes as a 32-bit board does"
        )
    if is_two_way and with_bits:
        raise UserError("bits are those of a forward run, as on a board: leave out --direction")
    if (arguments.rover_antenna or arguments.base_antenna) and not arguments.antex:
        raise UserError("an antenna's type needs its calibration: add --antex FILE")
    if arguments.base_antenna and not arguments.base:
        raise UserError("--base-antenna needs the base's log: add --base FILE")
    if arguments.event_edge and not arguments.events:
        raise UserError("--event-edge belongs to --events: add --events FILE, or leave it out")
    outputs = [path or Path("-") for path in (arguments.output, arguments.events)]
    if arguments.events and outputs[0].resolve() == outputs[1].resolve():
        raise UserError("--events and the track would go to one place: give each its own file")
