"""What an experiment hands back: Markdown tables and figures, each under a name."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from tinyrtk_host.errors import UserError

RECORDINGS_VARIABLE = "TINYRTK_RECORDINGS"


@dataclass
class Report:
    tables: dict[str, str]
    figures: dict[str, Figure] = field(default_factory=dict)
    pages: dict[str, str] = field(default_factory=dict)  # of tables that belong on another page


def table_row(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(map(table_row, [header, ["---"] * len(header), *rows]))


def recorded(relative_path: str) -> Path:
    """A file in the folder of recordings, which the environment names."""
    folder = os.environ.get(RECORDINGS_VARIABLE)
    if not folder:
        raise UserError(
            f"it needs recordings: name their folder with --recordings or {RECORDINGS_VARIABLE}"
        )
    path = Path(folder, relative_path).absolute()
    if not path.exists():
        raise UserError(f"{path} is absent; put the recordings there")
    return path
