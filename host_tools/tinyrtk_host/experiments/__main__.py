"""Repeat the experiments, and put their tables and plots into the docs page."""

import argparse
import importlib
import os
import re
import sys
from pathlib import Path

from tinyrtk_host.cli import EXIT_INTERRUPTED
from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments.report import RECORDINGS_VARIABLE, Report
from tinyrtk_host.plotting.figures import render

EXPERIMENTS = (
    "cho",
    "won",
    "lee",
    "hsieh",
    "variance_components",
    "whitening",
    "le",
    "le_ppp",
    "heading",
    "glonass",
    "smoothing",
    "recorded",
)


def with_table(page: str, name: str, text: str) -> str:
    """Replace what stands between a table's two marks."""
    marks = re.search(f"<!-- table {re.escape(name)} -->\n(.*?)<!-- end -->", page, re.DOTALL)
    if marks is None:
        raise UserError(f"the page has no place for a table; add <!-- table {name} --> to it")
    return f"{page[: marks.start(1)]}\n{text}\n\n{page[marks.end(1) :]}"


def publish(report: Report, page_path: Path) -> None:
    for name, text in report.tables.items():
        path = page_path.with_name(report.pages.get(name, page_path.name))
        path.write_text(with_table(path.read_text(encoding="utf-8"), name, text), encoding="utf-8")
    images = page_path.parent / "images"
    for name, figure in report.figures.items():
        images.mkdir(exist_ok=True)
        (images / f"{name}.png").write_bytes(render(figure, "png"))


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tinyrtk_host.experiments",
        description=__doc__,
        epilog="example: python -m tinyrtk_host.experiments won hsieh",
    )
    parser.add_argument("names", nargs="*", help=f"of {', '.join(EXPERIMENTS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small versions; only print them")
    parser.add_argument("--page", type=Path, default=Path("docs/experiments.md"), metavar="FILE")
    parser.add_argument(
        "--recordings",
        type=Path,
        metavar="FOLDER",
        help=f"where the recorded data are (default: the variable {RECORDINGS_VARIABLE})",
    )
    arguments = parser.parse_args(argv)
    if arguments.recordings:
        if not arguments.recordings.is_dir():
            parser.error(f"--recordings {arguments.recordings} is not a folder")
        os.environ[RECORDINGS_VARIABLE] = str(arguments.recordings)
    if unknown := set(arguments.names) - set(EXPERIMENTS):
        parser.error(
            f"no experiment is called {min(unknown)}; choose from {', '.join(EXPERIMENTS)}"
        )
    if not arguments.quick and not arguments.page.is_file():
        parser.error(f"{arguments.page} is not there; run this in the checkout, or give --page")
    failures = 0
    for name in arguments.names or EXPERIMENTS:
        try:
            report = importlib.import_module(f"{__package__}.{name}").run(not arguments.quick)
            print(f"## {name}", *report.tables.values(), "", sep="\n\n", end="", flush=True)
            if not arguments.quick:
                publish(report, arguments.page)
        except UserError as failure:
            print(f"{name} was not repeated: {failure}", file=sys.stderr)
            failures += 1
        except KeyboardInterrupt:
            return EXIT_INTERRUPTED
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
