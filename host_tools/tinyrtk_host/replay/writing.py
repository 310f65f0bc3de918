"""The output flags, and the loop that writes a run's results."""

import argparse
import contextlib
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path
from typing import cast

from tinyrtk.solution import NONE
from tinyrtk_host.coordinates import displaced
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_writers import WRITERS, Writer
from tinyrtk_host.formats.unpacking import readable_name
from tinyrtk_host.geoid import Geoid, add_geoid_argument
from tinyrtk_host.progress import progress_bar
from tinyrtk_host.replay.captures import Capture
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.opening import parts_of_receiver
from tinyrtk_host.replay.receivers import RinexReceiver
from tinyrtk_host.replay.runtimes import Result
from tinyrtk_host.replay.summary import Summary

_BY_SUFFIX = {f".{name}": name for name in WRITERS} | {".json": "geojson"}
BAR_LAYOUT = "{l_bar}{bar}| {elapsed}<{remaining}"
Results = Generator[Result, None, None]


def add_format_argument(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--format",
        type=str.lower,
        choices=tuple(WRITERS),
        help="llh and xyz are RTKLIB's .pos (default: by the output's suffix, else llh)",
    )


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    add_format_argument(group)
    group.add_argument(
        "--marker",
        action="store_true",
        help="give the marker under the rover's antenna, by its RINEX antenna height",
    )
    add_geoid_argument(group)
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")


def chosen_format(arguments: argparse.Namespace) -> str:
    return arguments.format or format_by_suffix(arguments.output) or "llh"


def format_by_suffix(path: Path | None) -> str | None:
    return _BY_SUFFIX.get(path.suffix.lower()) if path else None


def geoid_rows(geoid: Geoid | None) -> list[tuple[str, str]]:
    text = "the output gives heights above sea level by {}"
    return [("geoid", text.format(geoid.name))] if geoid else []


def print_summary(lines: list[str], rows: Sequence[tuple[str, str]] = ()) -> None:
    """`rows` go in before the warnings."""
    at = sum(not line.startswith("warning") for line in lines)
    lines = [*lines[:at], *(f"{name:<10} {text}" for name, text in rows), *lines[at:]]
    print(*map(readable_name, lines), sep="\n", file=sys.stderr)


def through(watch: Callable[[Results], Iterator[Result]], results: Results) -> Results:
    with contextlib.closing(results):
        yield from watch(results)


def at_marker(results: Results, logs: Logs) -> Results:
    for part in parts_of_receiver(logs.rover):
        if not isinstance(part, RinexReceiver):
            raise UserError(f"{part.file.name} has no antenna height: --marker needs RINEX")
    return _at_marker(results, cast(RinexReceiver, logs.rover))


def _at_marker(results: Results, rover: RinexReceiver) -> Results:
    with contextlib.closing(results):
        for result in results:
            if result.status != NONE:
                down_um = [-part for part in rover.antenna_um(result.time_ns)]
                result.position_um = list(displaced(result.position_um, down_um))
            yield result


def write_results(source: Logs | Capture, results: Results, writer: Writer) -> Summary:
    summary = Summary()
    # Rows on the same terminal would tear the bar, and show the progress themselves.
    bar = progress_bar("solving", writer.stream.isatty(), total=1000, bar_format=BAR_LAYOUT)
    with bar, contextlib.closing(writer), contextlib.closing(results):
        for result in results:
            summary.add(result)
            writer.write(result)
            bar.update(min(int(source.done * 1000), 1000) - bar.n)
    return summary
