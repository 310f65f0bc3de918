"""The monitor's screen."""

import time

from rich.columns import Columns
from rich.console import Group, RenderableType
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from tinyrtk.device.console import masked
from tinyrtk_host.monitor.state import BoardState, Satellite

_COLOURS = {
    "fixed": "green",
    "float": "yellow",
    "differential": "cyan",
    "code": "cyan",
    "single": "magenta",
    "none": "red",
}
# Height as well as colour tells the statuses apart.
_LEVELS = {"fixed": "█", "float": "▆", "differential": "▄", "single": "▂"}
_STALE_S = 35
_FIXED_ROWS = 10  # two rules, six of figures, the history and the prompt
_SATELLITE_WIDTH = 25


def screen(
    state: BoardState, title: str, typed: str | None, width: int, height: int
) -> RenderableType:
    """`typed` is None where there is no console to type at."""
    satellites = Columns(map(_satellite, state.satellites), width=_SATELLITE_WIDTH, padding=0)
    satellite_rows = -(-len(state.satellites) // max(1, width // _SATELLITE_WIDTH))
    messages = list(state.messages)
    attitude = _attitude(state)
    height -= len(attitude)
    room = height - _FIXED_ROWS - 1 - satellite_rows
    # A long answer matters more than the satellites, until the next command or Enter.
    crowded = len(messages) > room and typed is not None
    room = max(1, height - _FIXED_ROWS if crowded else room)
    lines = _packed(messages, room, width)
    sky: list[RenderableType] = [Rule("satellites: elevation, dB-Hz", style="dim"), satellites]
    keys = "console: type help; Enter clears; " if typed is not None else ""
    prompt = "> " + masked(typed)[-(width - 4) :] + "▏" if typed is not None else ""
    return Group(
        Rule(Text(title), style="dim"),
        _figures(state),
        *attitude,
        _history(state, width),
        *([] if crowded else sky),
        Rule(keys + "Ctrl-C quits", style="dim"),
        *(Text(line, no_wrap=True, overflow="ellipsis") for line in lines),
        *([""] * (room - len(lines))),
        Text(prompt, no_wrap=True),
    )


def _packed(messages: list[str], room: int, width: int) -> list[str]:
    """The newest lines that fit; several share a line when they are too many."""
    lines = [text[at : at + width] for text in messages for at in range(0, len(text), width)]
    if len(lines) <= room:
        return lines
    shared = lines[:1]
    for line in lines[1:]:
        if len(joined := f"{shared[-1]}  │  {line}") <= width:
            shared[-1] = joined
        else:
            shared.append(line)
    return shared[-room:]


def _figures(state: BoardState) -> Table:
    def field(name: str, unit: str = "") -> str:
        return state.status[name] + unit if state.status.get(name) else "-"

    latitude, longitude, height, accuracy = ["-"] * 4
    if state.position:
        latitude, longitude = (f"{degrees:.8f}°" for degrees in state.position[:2])
        height = f"{state.position[2]:.3f} m ellipsoidal"
    if state.sigmas_m:
        accuracy = "{:.3f} m, up {:.3f} m".format(*state.sigmas_m)
    clock, free = field("time"), field("free_bytes")
    rows = (
        ("status", _status(state), "ratio", field("ratio"), "epoch", field("epoch_ms", " ms")),
        (
            "latitude",
            latitude,
            "satellites",
            field("satellites"),
            "load",
            field("load_percent", "%"),
        ),
        (
            *("longitude", longitude, "base age", field("base_age_s", " s"), "free heap"),
            f"{int(free) // 1024} KB" if free.isdecimal() else "-",
        ),
        ("height", height, "baseline", field("baseline_m", " m"), "dropped", field("dropped")),
        (
            *("1 sigma", accuracy, "base link", field("link"), "corrupt"),
            f"{field('rover_corrupt')} / {field('base_corrupt')}",
        ),
    )
    table = Table.grid(padding=(0, 1), expand=True)
    for _ in range(3):
        table.add_column(style="dim", no_wrap=True)
        table.add_column(no_wrap=True)
    for row in rows:
        table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    table.add_row(
        "UTC",
        Text(f"{clock[:2]}:{clock[2:4]}:{clock[4:]}" if len(clock) > 5 else "-"),
        *("restarts", Text(field("restarts")), "overruns", Text(field("overruns"))),
    )
    return table


def _attitude(state: BoardState) -> list[Text]:
    """Two rows with a moving base, and else none."""
    status = state.status.get("baseline_status")
    if not status:
        return []

    def angle(name: str) -> str:
        value, sigma = (state.status.get(name + end) for end in ("_deg", "_sigma_deg"))
        return f"{value}° ± {sigma}°" if value else "-"

    parts = (f"{axis} {state.status.get(axis + '_m') or '-'}" for axis in ("east", "north", "up"))
    return [
        Text.assemble(
            ("baseline  ", "dim"),
            (status.upper(), "bold " + _COLOURS.get(status, "")),
            f" {', '.join(parts)} m",
            no_wrap=True,
        ),
        Text.assemble(
            *(("heading   ", "dim"), (angle("heading"), "bold")),
            *(("   pitch ", "dim"), angle("pitch")),
            no_wrap=True,
        ),
    ]


def _status(state: BoardState) -> Text:
    if state.heard_s is None or time.monotonic() - state.heard_s > _STALE_S:
        return Text("no word from the rover", style="bold red")
    status, reason = state.status["status"], state.status["reason"]
    return Text.assemble((status.upper(), "bold " + _COLOURS.get(status, "")), " ", reason)


def _history(state: BoardState, width: int) -> Text:
    recent = list(state.history)[-width:]
    return Text.assemble(*((_LEVELS.get(each, "_"), _COLOURS.get(each, "")) for each in recent))


def _satellite(row: Satellite) -> Text:
    bar = "■" * min(max(row.strength_dbhz - 22, 0) // 5, 5)
    return Text.assemble(
        f"{row.name} {row.elevation_deg:2}° {row.strength_dbhz:2} ",
        (f"{bar:5} {row.use}", _COLOURS.get(row.use, "dim")),
    )
