"""`tinyrtk inspect`: what a log holds and what it lacks for RTK."""

import argparse
import json
from pathlib import Path

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.recognition import recognise
from tinyrtk_host.inspection.report import describe
from tinyrtk_host.inspection.text import report_text
from tinyrtk_host.progress import progress_bar
from tinyrtk_host.replay.arguments import add_date_argument
from tinyrtk_host.replay.logs import paths_of
from tinyrtk_host.times import noon_ns

EXAMPLE = "tinyrtk inspect rover.ubx"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="UBX, RTCM 3, NovAtel or RINEX, compressed or not",
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    add_date_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    logs = [log for path in paths_of(arguments.file) for log in recognise(path)]
    hint_ns = noon_ns(arguments.date) if arguments.date else None
    reports, refusals = [], []
    total = sum(log.file.size for log in logs)
    with progress_bar("reading", total=total, unit="B", unit_scale=True) as bar:
        for log in logs:
            try:
                reports.append(describe(log, hint_ns, bar.update))
            except UserError as refusal:
                refusals.append(refusal)
    if not reports:
        raise refusals[0]
    # One useless member, such as SBAS ephemerides, must not hide the rest of an archive.
    reports[-1]["warnings"] += map(str, refusals)
    if arguments.json:
        print(json.dumps(reports[0] if len(reports) == 1 else reports, indent=2))
    else:
        print("\n\n".join(map(report_text, reports)))
    return 0
