"""`tinyrtk plot`: one picture of a solution file."""

import argparse
import sys
from pathlib import Path

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_reader import has_sea_level_heights, read_solutions
from tinyrtk_host.formats.solution_series import collect
from tinyrtk_host.formats.unpacking import readable_name, unpack
from tinyrtk_host.output import replacing
from tinyrtk_host.plotting import overview
from tinyrtk_host.plotting.figures import image_format, render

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


def _is_from_tinyrtk(source: Path) -> bool:
    heads = (file.head(1 << 10) for file in (unpack(source) if source.is_file() else ()))
    return any(b": tinyrtk " in head or b"gps_time" in head for head in heads)


def run(arguments: argparse.Namespace) -> int:
    source: Path = arguments.solution
    kind = image_format(arguments.output) if arguments.output else "png"
    unplaced: set[Path] = set()
    series = collect(read_solutions(source, lambda: unplaced.add(source)))
    if series is None:
        raise UserError(f"{source} holds no position; the summary of `tinyrtk replay` says why")
    target: Path = arguments.output or source.with_suffix(".png")
    figure = overview.draw(series, source.name, not unplaced, _is_from_tinyrtk(source))
    image = render(figure, kind)
    with replacing(target, inputs=[source]) as scratch:
        scratch.write_bytes(image)
    if has_sea_level_heights(source):
        print("warning: the heights are above sea level, not ellipsoidal", file=sys.stderr)
    print(readable_name(f"wrote {target}"), file=sys.stderr)
    return 0
