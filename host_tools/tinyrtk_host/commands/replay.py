"""`tinyrtk replay`: recorded logs, or a board's capture, through the firmware's engine."""

import argparse
import sys

from tinyrtk_host.arithmetic import PRECISIONS
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_writers import WRITERS, Heading
from tinyrtk_host.methods.registry import add_method_arguments, chosen_method
from tinyrtk_host.output import open_output
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.replay.captures import Capture
from tinyrtk_host.replay.logs import Logs, paths_of
from tinyrtk_host.replay.runtimes import RUNTIMES, solve
from tinyrtk_host.replay.writing import (
    Results,
    add_output_arguments,
    at_marker,
    chosen_format,
    write_results,
)

EXAMPLE = (
    "tinyrtk replay --rover rover.ubx --base base.rtcm3 -o track.pos\n"
    "  tinyrtk replay --rover rover.obs --base base.crx.gz --nav brdc.rnx --mode static"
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
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    format_name = chosen_format(arguments)
    if arguments.marker and format_name == "bits":
        raise UserError("bits are the engine's own, of the antenna: leave out --marker")
    point = "the marker under the rover's antenna" if arguments.marker else "the rover's antenna"
    paths = paths_of(arguments.capture, arguments.rover, arguments.base, arguments.nav)
    with open_output(arguments.output, paths) as stream:
        start = _from_capture if arguments.capture else _from_logs
        source, results, notes = start(arguments, format_name == "bits")
        heading = Heading([path.name for path in paths], notes | {"position": point})
        summary = write_results(source, results, WRITERS[format_name](stream, heading))
        summary.check()
        stream.flush()
    print(*summary.lines(source.base_source, point, source.warnings), sep="\n", file=sys.stderr)
    return 0


def _from_logs(
    arguments: argparse.Namespace, with_bits: bool
) -> tuple[Logs, Results, dict[str, str]]:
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
    logs = flags.open_logs(arguments)
    results = solve(
        logs.records(options),
        arguments.precision,
        arguments.runtime,
        with_bits,
        lambda: method.make_estimator(arguments.window),
    )
    if arguments.marker:
        results = at_marker(results, logs)
    notes = {
        "pos mode": options.mode,
        "method": method.name,
        "elev mask": f"{options.elevation_mask_deg} deg",
    }
    return logs, results, notes


def _from_capture(
    arguments: argparse.Namespace, with_bits: bool
) -> tuple[Capture, Results, dict[str, str]]:
    capture = Capture(arguments.capture)
    names = (*flags.LOG_FLAGS, *flags.OPTION_FLAGS, "window", "marker")
    given = [getattr(arguments, name) for name in names]
    if arguments.method != "rtk" or any(
        v is not None and v is not False and v != [] for v in given
    ):
        raise UserError(
            "a capture holds its own logs and settings: "
            "give it only --precision, --runtime, --format and --output"
        )
    precision = arguments.precision or capture.precision
    return capture, solve(capture.records(), precision, arguments.runtime, with_bits), {}
