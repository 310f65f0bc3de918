"""What an experiment hands back: Markdown tables and figures, each under a name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from tinyrtk_host.errors import UserError

_RECORDINGS = Path(__file__).parents[4] / "shared" / "data"


@dataclass
class Report:
    tables: dict[str, str]
    figures: dict[str, Figure] = field(default_factory=dict)
    pages: dict[str, str] = field(default_factory=dict)  # of tables that belong on another page


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def recorded(relative_path: str) -> Path:
    """A file of the recorded data that lie beside the checkout."""
    path = _RECORDINGS / relative_path
    if not path.exists():
        raise UserError(f"../shared/data/{relative_path} is absent; put the recordings there")
    return path
