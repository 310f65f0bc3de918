"""Creating figures and turning them into files."""

import io
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.unpacking import readable_name


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=100, layout="constrained")


def tidy(axes: Axes) -> None:
    axes.grid(color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)


def make_legible(text: Text) -> None:
    """For text with a file's name in it. What the font cannot draw is written as its code."""
    font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    drawn = (
        character if font.get_char_index(ord(character)) else ascii(character)[1:-1]
        for character in readable_name(text.get_text())
    )
    text.set(text="".join(drawn), parse_math=False)


def image_format(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix not in (".png", ".svg"):
        raise UserError(f"{path}: the picture's name must end in .png or .svg")
    return suffix[1:]


def render(figure: Figure, kind: str) -> bytes:
    """The same figure gives the same bytes: no date and no random identifiers go in."""
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "tinyrtk"}):
        figure.savefig(image, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return image.getvalue()
