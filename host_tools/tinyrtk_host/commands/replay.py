"""`tinyrtk replay`: recorded logs, or a board's capture, through the firmware's engine."""

import argparse
import contextlib
import sys
from collections.abc import Generator
from pathlib import Path

from tinyrtk.solution import NONE
from tinyrtk_host.arithmetic import PRECISIONS
from tinyrtk_host.coordinates import displaced
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_writers import WRITERS, Heading, Writer
from tinyrtk_host.methods.registry import add_method_arguments, chosen_method
from tinyrtk_host.output import open_output
from tinyrtk_host.progress import progress_bar
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.replay.captures import Capture
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.receivers import RinexReceiver
from tinyrtk_host.replay.runtimes import RUNTIMES, Result, solve
from tinyrtk_host.replay.summary import Summary

EXAMPLE = (
    "tinyrtk replay --rover rover.ubx --base base.rtcm3 -o track.pos\n"
    "  tinyrtk replay --rover rover.obs --base base.crx.gz --nav brdc.rnx --mode static"
)
_BY_SUFFIX = {f".{name}": name for name in WRITERS} | {".json": "geojson"}
Results = Generator[Result, None, None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture",
        nargs="?",
        type=Path,
        metavar="CAPTURE",
        help="a recording by `tinyrtk monitor --record`, in place of logs and engine flags",
    )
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
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format",
        type=str.lower,
        choices=tuple(WRITERS),
        help="llh and xyz are RTKLIB's .pos (default: by the output's suffix, else llh)",
    )
    group.add_argument(
        "--marker",
        action="store_true",
        help="give the marker under the rover's antenna, by its RINEX antenna height",
    )
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")


def run(arguments: argparse.Namespace) -> int:
    suffix = arguments.output.suffix.lower() if arguments.output else ""
    format_name = arguments.format or _BY_SUFFIX.get(suffix, "llh")
    if arguments.marker and format_name == "bits":
        raise UserError("bits are the engine's own, of the antenna: leave out --marker")
    point = "the marker under the rover's antenna" if arguments.marker else "the rover's antenna"
    inputs = [arguments.capture, arguments.rover, arguments.base, *arguments.nav]
    paths = [path for path in inputs if path]
    with open_output(arguments.output, paths) as stream:
        start = _from_capture if arguments.capture else _from_logs
        source, results, notes = start(arguments, format_name == "bits")
        heading = Heading([path.name for path in paths], notes | {"position": point})
        summary = _write(source, results, WRITERS[format_name](stream, heading))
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
        if not isinstance(logs.rover, RinexReceiver):
            raise UserError(f"{arguments.rover} has no antenna height: --marker needs RINEX")
        results = _at_marker(results, logs.rover)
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


def _at_marker(results: Results, rover: RinexReceiver) -> Results:
    with contextlib.closing(results):
        for result in results:
            if result.status != NONE:
                down_um = [-part for part in rover.antenna_um(result.time_ns)]
                result.position_um = list(displaced(result.position_um, down_um))
            yield result


def _write(source: Logs | Capture, results: Results, writer: Writer) -> Summary:
    summary = Summary()
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    # Rows on the same terminal would tear the bar, and show the progress themselves.
    bar = progress_bar("solving", writer.stream.isatty(), total=1000, bar_format=layout)
    with bar, contextlib.closing(writer), contextlib.closing(results):
        for result in results:
            summary.add(result)
            writer.write(result)
            bar.update(min(int(source.done * 1000), 1000) - bar.n)
    return summary
