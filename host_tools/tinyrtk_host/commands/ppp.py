"""`tinyrtk ppp`: one receiver's first band, with precise products in place of a base."""

import argparse
import contextlib
from pathlib import Path

from tinyrtk.solution import FEW_SATELLITES, NO_EPHEMERIS, NONE
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_writers import WRITERS, Heading
from tinyrtk_host.geoid import chosen_geoid
from tinyrtk_host.methods.registry import METHODS, add_method_arguments, chosen_method
from tinyrtk_host.output import open_output
from tinyrtk_host.postprocessing.static import FinalPosition, final_rows
from tinyrtk_host.ppp.loading import load_products
from tinyrtk_host.ppp.precise_model import ENGINE_OPTIONS, PreciseModel
from tinyrtk_host.replay import arguments as flags
from tinyrtk_host.replay import writing
from tinyrtk_host.replay.logs import Logs, paths_of
from tinyrtk_host.replay.runtimes import solve

EXAMPLE = (
    "tinyrtk ppp --obs algo0010.18o --sp3 igs19821.sp3 igs19822.sp3 --ionex igsg0010.18i \\\n"
    "      --dcb P1C11801.DCB --antex igs14.atx -o track.pos"
)
_FILE_LISTS = {
    "sp3": "precise orbits and clocks; a whole day also needs the next day's file",
    "ionex": "ionosphere maps",
    "clk": "RINEX clocks, used in place of the SP3's",
    "dcb": "code biases, as CODE's tables or Bias-SINEX (default: the IONEX header's)",
    "nav": "broadcast ephemerides, for the group delays of systems that have no code biases",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files, compressed or not")
    flags.add_files_argument(group, "--obs", "RINEX or a receiver's raw log", required=True)
    for name, text in _FILE_LISTS.items():
        group.add_argument(
            f"--{name}",
            type=Path,
            nargs="+",
            action="extend",
            default=[],
            required=name in ("sp3", "ionex"),
            metavar="FILE",
            help=text,
        )
    group.add_argument("--antex", type=Path, metavar="FILE", help="satellite antenna offsets")
    flags.add_date_argument(group)
    flags.add_span_arguments(group)
    flags.add_option_arguments(parser, numbers=["elevation_mask_deg"])
    alone = [name for name, method in METHODS.items() if not method.needs_base]
    add_method_arguments(parser, "phase-adjusted", alone)
    writing.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    method, format_name = chosen_method(arguments), writing.chosen_format(arguments)
    options = flags.chosen_options(arguments, method=method.option, **ENGINE_OPTIONS)
    method.check(has_base=False, mode=options.mode)
    geoid = chosen_geoid(arguments)
    listed = [path for name in _FILE_LISTS for path in getattr(arguments, name)]
    paths = paths_of(arguments.obs, listed, arguments.antex)
    point = "the marker under the antenna" if arguments.marker else "the antenna's phase centre"
    notes = {
        "pos mode": f"ppp-{options.mode}",
        "method": method.name,
        "elev mask": f"{options.elevation_mask_deg} deg",
        "position": point,
    }
    with open_output(arguments.output, paths) as stream:
        logs = Logs(
            arguments.obs,
            nav=arguments.nav,
            day=arguments.date,
            needs_ephemerides=False,
            rover_flag="--obs",
            start=arguments.start,
            end=arguments.end,
        )
        products, warnings = load_products(
            logs, arguments.sp3, arguments.ionex, arguments.clk, arguments.dcb, arguments.antex
        )
        model = PreciseModel(products)
        results = solve(
            logs.records(options),
            with_bits=format_name == "bits",
            make_estimator=lambda: method.make_estimator(arguments.window),
            model=model,
        )
        results = _without_base_reasons(results)
        if arguments.marker:
            results = writing.at_marker(results, logs)
        final = FinalPosition()
        results = writing.through(final.watch, results)
        heading = Heading([path.name for path in paths], notes, precise=True, geoid=geoid)
        summary = writing.write_results(logs, results, WRITERS[format_name](stream, heading))
        if set(summary.statuses) == {NONE} and model.lacking:
            raise UserError(
                f"the products do not cover the observations: {'; '.join(model.gaps())}"
            )
        summary.check()
        stream.flush()
    warnings = [*logs.warnings, *warnings, *model.gaps()]
    rows = final_rows(final.result, geoid) if final.result and options.mode == "static" else []
    writing.print_summary(summary.lines("", point, warnings), rows + writing.geoid_rows(geoid))
    return 0


def _without_base_reasons(results: writing.Results) -> writing.Results:
    """No base and no fix is as it should be here, and ephemerides would cure nothing."""
    with contextlib.closing(results):
        for result in results:
            if result.status != NONE:
                result.reason = ""
            elif result.reason == NO_EPHEMERIS:
                result.reason = FEW_SATELLITES
            yield result
