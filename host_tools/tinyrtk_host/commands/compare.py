"""`tinyrtk compare`: several methods on the same logs, as a table and a plot."""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tinyrtk.solution import Solution
from tinyrtk_host.coordinates import parse_point, position_text
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_reader import has_sea_level_heights, read_solutions
from tinyrtk_host.formats.solution_series import collect
from tinyrtk_host.formats.unpacking import readable_name
from tinyrtk_host.methods.comparison import Outcome, Reference, table_lines
from tinyrtk_host.methods.registry import METHODS, Method, add_window_argument, check_window
from tinyrtk_host.output import replacing
from tinyrtk_host.plotting import comparison
from tinyrtk_host.plotting.figures import image_format, render
from tinyrtk_host.progress import progress_bar
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.replay.logs import Logs, paths_of
from tinyrtk_host.replay.runtimes import solve
from tinyrtk_host.replay.summary import Summary

EXAMPLE = (
    "tinyrtk compare --rover rover.ubx --base base.rtcm3 --truth truth.pos\n"
    "  tinyrtk compare --rover rover.obs --nav brdc.rnx --method hatch,phase-adjusted -o two.svg"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_log_arguments(parser)
    flags.add_option_arguments(parser)
    parser.add_argument(
        "--method",
        "--methods",
        type=_names,
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help=f"any of {', '.join(METHODS)} (default: all that suit the logs)",
    )
    add_window_argument(parser)
    truth = parser.add_argument_group("truth (default: the first method's own solution)")
    choice = truth.add_mutually_exclusive_group()
    choice.add_argument("--truth", type=Path, metavar="FILE", help="a track: .pos, CSV or NMEA")
    choice.add_argument(
        "--truth-xyz", nargs=3, metavar=("X", "Y", "Z"), help="a point in Earth-centred metres"
    )
    choice.add_argument(
        "--truth-llh",
        nargs=3,
        metavar=("LAT", "LON", "HEIGHT"),
        help="a point in degrees and ellipsoidal metres",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("compare.png"),
        metavar="FILE",
        help="the plot, a .png or .svg (default: compare.png)",
    )


def _names(text: str) -> list[str]:
    names = text.lower().replace(",", " ").split()
    if not names or not set(names) <= set(METHODS):
        raise argparse.ArgumentTypeError(f"{text!r} must be from {', '.join(METHODS)}")
    return names


def run(arguments: argparse.Namespace) -> int:
    if arguments.mode == "moving-base":
        raise UserError(
            "compare judges positions, and with a moving base every method gives the same "
            "standalone one: for the baseline, use `tinyrtk replay --mode moving-base`"
        )
    kind = image_format(arguments.output)
    truth = _truth(arguments)
    methods = _methods(arguments, truth)
    inputs = paths_of(arguments.rover, arguments.base, arguments.truth, arguments.nav)
    with replacing(arguments.output, inputs) as scratch:
        logs = flags.open_logs(arguments)
        outcomes: list[Outcome] = []
        for method in methods:
            outcomes.append(_solve(method, logs, arguments, is_first=not outcomes))
            if len(outcomes) == 1:
                reference = _reference(truth, outcomes[0])
        own = "" if truth else outcomes[0].name
        others = [outcome for outcome in outcomes if outcome.name != own]
        print(*table_lines(outcomes, reference, own), sep="\n")
        _require_overlap(reference, others)
        scratch.write_bytes(render(comparison.draw(others, reference, inputs[0].name), kind))
    notes = [f"warning: {text}" for text in logs.warnings]
    moving = [method.name for method in methods if not method.has_static_mode]
    if arguments.mode == "static" and moving:
        notes.append(f"with no static mode, and so kinematic: {', '.join(moving)}")
    print(*map(readable_name, [*notes, f"wrote {arguments.output}"]), sep="\n", file=sys.stderr)
    return 0


def _truth(arguments: argparse.Namespace) -> Reference | None:
    if arguments.truth:
        if has_sea_level_heights(arguments.truth):
            raise UserError(
                f"{arguments.truth} has heights above sea level: give --truth ellipsoidal ones"
            )
        series = collect(read_solutions(arguments.truth))
        if series is None:
            raise UserError(f"{arguments.truth} holds no position: give --truth another file")
        return Reference.track(readable_name(arguments.truth.name), series)
    point_um = parse_point(arguments.truth_xyz, arguments.truth_llh, "truth")
    if point_um is None:
        return None
    return Reference(f"the point {position_text(point_um)}", np.array([point_um]) / 1e6)


def _methods(arguments: argparse.Namespace, truth: Reference | None) -> list[Method]:
    has_base = arguments.base is not None
    is_static = arguments.mode == "static" or (truth is not None and truth.time_ms is None)
    names = list(dict.fromkeys(name for given in arguments.method for name in given)) or [
        name
        for name, method in METHODS.items()
        if (has_base or not method.needs_base) and (is_static or name != "batch")
    ]
    check_window(arguments.window, names)
    if len(names) == 1 and truth is None:
        raise UserError("one method has nothing to be compared with: name another, or give --truth")
    for name in names:
        METHODS[name].check(has_base=has_base)
    return [METHODS[name] for name in names]


def _solve(method: Method, logs: Logs, arguments: argparse.Namespace, is_first: bool) -> Outcome:
    """When the first method solves nothing, the logs are at fault and the reason is raised."""
    records = logs.records(flags.chosen_options(arguments, method=method.option))
    summary = Summary()

    def results() -> Iterator[Solution]:
        with progress_bar(method.name, total=1000, bar_format="{l_bar}{bar}| {elapsed}") as bar:
            for result in solve(
                records, make_estimator=lambda: method.make_estimator(arguments.window)
            ):
                summary.add(result)
                bar.update(min(int(logs.done * 1000), 1000) - bar.n)
                yield result

    started_s = time.thread_time()
    series = collect(results())
    if is_first:
        summary.check()
    return Outcome(method.name, series, time.thread_time() - started_s)


def _reference(truth: Reference | None, first: Outcome) -> Reference:
    assert first.series
    if truth is None:
        return Reference.track(first.name, first.series)
    _require_overlap(truth, [first])
    return truth


def _require_overlap(reference: Reference, outcomes: list[Outcome]) -> None:
    if all(o.series is None or np.isnan(reference.errors_m(o.series)).all() for o in outcomes):
        raise UserError(
            f"no solution has the time of any of {reference.description}: "
            "give --truth a track of the rover's own epochs"
        )
