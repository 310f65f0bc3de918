"""Repeat the rows of the static cases in docs/figures.md, from the files as published."""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tinyrtk_host.cli import EXIT_INTERRUPTED
from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments import recorded
from tinyrtk_host.experiments.downloads import Downloads, NotDownloaded
from tinyrtk_host.experiments.report import table, table_row


def _repeat(downloads: Downloads, names: list[str]) -> int:
    """Prints each row as it is done. Unless cases are named, those not downloaded are left out."""
    if unknown := set(names) - set(downloads.listed):
        raise UserError(
            f"no static case is called {min(unknown)}: try {', '.join(downloads.listed)}"
        )
    has_rtklib = all(map(shutil.which, ("rnx2rtkp", "convbin")))
    if not has_rtklib:
        print("RTKLIB is not installed, so its columns are left out", file=sys.stderr)
    rows = failures = 0
    for name in names or downloads.listed:
        try:
            with TemporaryDirectory() as scratch:
                row = recorded.forward_row(downloads.case(name, Path(scratch)), has_rtklib)
        except UserError as failure:
            print(f"{name} was not repeated: {failure}", file=sys.stderr)
            failures += bool(names) or not isinstance(failure, NotDownloaded)
            continue
        print(table_row(row) if rows else table(recorded.COLUMNS[: len(row)], [row]), flush=True)
        rows += 1
    return 1 if failures or not rows else 0


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tinyrtk_host.experiments.published",
        description=__doc__,
        epilog="example: python -m tinyrtk_host.experiments.published downloads sept-static-5km",
    )
    parser.add_argument("folder", type=Path, help="holds the files or clones, at any depth")
    parser.add_argument("cases", nargs="*", help="default: all whose files are there")
    arguments = parser.parse_args(argv)
    try:
        return _repeat(Downloads(arguments.folder), arguments.cases)
    except UserError as failure:
        print(failure, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED


if __name__ == "__main__":
    sys.exit(main())
