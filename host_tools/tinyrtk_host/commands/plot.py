"""`tinyrtk plot`: one picture of a solution file."""

import argparse
import sys
from pathlib import Path

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_reader import has_sea_level_heights, read_solutions
from tinyrtk_host.formats.unpacking import readable_name
from tinyrtk_host.output import replacing
from tinyrtk_host.plotting import overview
from tinyrtk_host.plotting.figures import image_format, render
from tinyrtk_host.plotting.series import collect

EXAMPLE = "tinyrtk plot track.pos -o track.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "solution", type=Path, metavar="SOLUTION", help="what replay wrote, or RTKLIB's .pos"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a .png or .svg (default: SOLUTION's name, ending in .png)",
    )


def run(arguments: argparse.Namespace) -> int:
    source: Path = arguments.solution
    kind = image_format(arguments.output) if arguments.output else "png"
    unplaced: set[Path] = set()
    series = collect(read_solutions(source, lambda: unplaced.add(source)))
    if series is None:
        raise UserError(f"{source} holds no position; the summary of `tinyrtk replay` says why")
    target: Path = arguments.output or source.with_suffix(".png")
    image = render(overview.draw(series, source.name, is_placed=not unplaced), kind)
    with replacing(target, inputs=[source]) as scratch:
        scratch.write_bytes(image)
    if has_sea_level_heights(source):
        print("warning: the heights are above sea level, not ellipsoidal", file=sys.stderr)
    print(readable_name(f"wrote {target}"), file=sys.stderr)
    return 0
