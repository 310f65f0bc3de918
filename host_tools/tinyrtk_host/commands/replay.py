"""`tinyrtk replay`: recorded logs, or a board's capture, through the firmware's engine."""

import argparse
import contextlib
from collections.abc import Callable
from pathlib import Path

from tinyrtk_host.arithmetic import PRECISIONS
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_writers import ATTITUDE_FORMATS, WRITERS, Heading
from tinyrtk_host.geoid import chosen_geoid
from tinyrtk_host.methods.registry import add_method_arguments, chosen_method
from tinyrtk_host.output import open_output
from tinyrtk_host.postprocessing import arguments as post_flags
from tinyrtk_host.postprocessing.run import Run
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.replay import moving_base
from tinyrtk_host.replay.captures import Capture
from tinyrtk_host.replay.logs import Logs, paths_of
from tinyrtk_host.replay.runtimes import RUNTIMES, Result, solve
from tinyrtk_host.replay.writing import (
    Results,
    add_output_arguments,
    chosen_format,
    format_by_suffix,
    geoid_rows,
    print_summary,
    write_results,
)

EXAMPLE = (
    "tinyrtk replay --rover rover.ubx --base base.rtcm3 -o track.pos\n"
    "  tinyrtk replay --rover rover.obs --base base.crx.gz --nav brdc.rnx --mode static\n"
    "  tinyrtk replay --rover flight.ubx --base base.rtcm3 --direction both --events photos.csv\n"
    "  tinyrtk replay --rover front.ubx --base rear.ubx --mode moving-base -o heading.csv"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_capture_argument(parser)
    flags.add_log_arguments(parser)
    flags.add_option_arguments(parser)
    add_method_arguments(parser)
    parser.add_argument(
        "--precision",
        type=str.lower,
        choices=PRECISIONS,
        help="single computes as a 32-bit board does (default: double, or the capture's own)",
    )
    parser.add_argument(
        "--runtime",
        type=str.lower,
        choices=RUNTIMES,
        default=RUNTIMES[0],
        help="micropython runs the compiled firmware in a real interpreter (default: cpython)",
    )
    post_flags.add_arguments(parser)
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    is_moving = moving_base.is_chosen(arguments)
    format_name = moving_base.heading_format(arguments) if is_moving else chosen_format(arguments)
    if arguments.marker and format_name == "bits":
        raise UserError("bits are the engine's own, of the antenna: leave out --marker")
    paths = paths_of(
        arguments.capture, arguments.rover, arguments.base, arguments.nav, arguments.antex
    )
    heading = Heading([path.name for path in paths], geoid=chosen_geoid(arguments))
    heading.has_attitude = is_moving
    with contextlib.ExitStack() as outputs:
        stream = outputs.enter_context(open_output(arguments.output, paths))
        source: Logs | Capture
        if arguments.capture:
            source, results = _from_capture(arguments, format_name == "bits")
            processing = None
        else:
            source, processing = _from_logs(arguments, format_name == "bits", heading)
            on_event = _event_writer(arguments, paths, heading, outputs)
            results = processing.results(format_name == "bits", on_event)
        point = heading.notes["position"] = _point(arguments, processing)
        summary = write_results(source, results, WRITERS[format_name](stream, heading))
        summary.check()
        stream.flush()
    warnings = [*source.warnings, *(processing.warnings if processing else ())]
    if is_moving and format_name not in (*ATTITUDE_FORMATS, "bits"):
        warnings.append(moving_base.lacks_heading(format_name))
    rows = processing.rows(heading.geoid) if processing else []
    print_summary(
        summary.lines(source.base_source, point, warnings), rows + geoid_rows(heading.geoid)
    )
    return 0


def _point(arguments: argparse.Namespace, processing: Run | None) -> str:
    if arguments.marker:
        return "the marker under the rover's antenna"
    is_modelled = processing and processing.antennas and processing.antennas.models_rover
    return "the rover's antenna" + (" reference point" if is_modelled else "")


def _event_writer(
    arguments: argparse.Namespace,
    inputs: list[Path],
    heading: Heading,
    outputs: contextlib.ExitStack,
) -> Callable[[Result], None] | None:
    if arguments.events is None:
        return None
    format_name = format_by_suffix(arguments.events) or chosen_format(arguments)
    if format_name == "bits":
        raise UserError("an event has no bits of its own: end the name of --events in .csv")
    writer = WRITERS[format_name](
        outputs.enter_context(open_output(arguments.events, inputs)), heading
    )
    outputs.callback(writer.close)
    return writer.write


def _from_logs(
    arguments: argparse.Namespace, with_bits: bool, heading: Heading
) -> tuple[Logs, Run]:
    if arguments.rover is None:
        raise UserError("nothing to replay: give --rover FILE and --base FILE, or a capture")
    method = chosen_method(arguments)
    options = flags.chosen_options(arguments, method=method.option)
    method.check(
        has_base=arguments.base is not None,
        mode=options.mode,
        precision=arguments.precision or "double",
        runtime=arguments.runtime,
    )
    post_flags.check(arguments, with_bits)
    if options.mode == "moving-base":
        moving_base.check(arguments)
    logs = flags.open_logs(arguments)
    heading.notes |= {
        "pos mode": options.mode,
        "method": method.name,
        "elev mask": f"{options.elevation_mask_deg} deg",
    }
    if arguments.direction:
        heading.notes["direction"] = arguments.direction
    return logs, Run(arguments, logs, method, options)


def _from_capture(arguments: argparse.Namespace, with_bits: bool) -> tuple[Capture, Results]:
    capture = Capture(arguments.capture)
    names = (*flags.LOG_FLAGS, *flags.OPTION_FLAGS, *post_flags.FLAGS, "window", "marker")
    given = [getattr(arguments, name) for name in names]
    if arguments.method != "rtk" or any(
        v is not None and v is not False and v != [] for v in given
    ):
        raise UserError(
            "a capture holds its own logs and settings: "
            "give it only --precision, --runtime, --format, --geoid and --output"
        )
    precision = arguments.precision or capture.precision
    return capture, solve(capture.records(), precision, arguments.runtime, with_bits)
