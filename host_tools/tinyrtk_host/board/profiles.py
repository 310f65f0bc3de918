"""Board profiles: one TOML file for each board."""

import difflib
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tinyrtk.device.setting_text import known_name, parse_value
from tinyrtk_host.errors import UserError
from tinyrtk_host.micropython import ARCHITECTURES
from tinyrtk_host.resources import BOARDS

VERSION = 1
_REQUIRED = {"name": str, "platform": str, "march": str, "image": str, "timer": int, "uart": dict}
_OPTIONAL = {
    "version": int,
    "led": (int, str),
    "settings": dict,
    "wiring": list,
    "with_ulab": dict,
    "rtk_rate_hz": int,
}
_FOR_THE_FIRMWARE = ("name", "uart", "led", "timer")
_UART = {"id": int, "buffer_bytes": int}
_PINS = {"tx": (int, str), "rx": (int, str)}


@dataclass(frozen=True)
class Profile:
    key: str
    name: str
    platform: str  # sys.platform
    march: str
    image: str
    wiring: list[list[str]]
    on_board: dict[str, Any]  # what the firmware reads
    with_ulab: dict[str, Any] = field(default_factory=dict)  # other defaults, on such an image


def profile_keys() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def load_profile(typed: str) -> Profile:
    """By its name, or from a path that ends in .toml."""
    path = Path(typed) if typed.lower().endswith(".toml") else _bundled(typed)
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        _check(table)
        settings, with_ulab = (_values(table.get(key, {})) for key in ("settings", "with_ulab"))
        if "rtk_rate_hz" in table:
            settings["rtk_rate_hz"] = parse_value("receiver_rate_hz", str(table["rtk_rate_hz"]))
    except ValueError as problem:
        raise UserError(f"{path}: {problem}") from None
    on_board = {name: value for name, value in table.items() if name in _FOR_THE_FIRMWARE}
    on_board["settings"] = settings
    facts = (table[name] for name in ("name", "platform", "march", "image"))
    name, platform, march, image = facts
    wiring = table.get("wiring", [])
    return Profile(path.stem, name, platform, march, image, wiring, on_board, with_ulab)


def _values(table: dict[str, Any]) -> dict[str, Any]:
    values = {known_name(name): parse_value(known_name(name), str(table[name])) for name in table}
    return {name: value for name, value in values.items() if value is not None}


def _bundled(typed: str) -> Path:
    def squeezed(name: str) -> str:
        return "".join(filter(str.isalnum, name.lower()))

    keys = {squeezed(key): key for key in profile_keys()}
    if squeezed(typed) in keys:
        return BOARDS / f"{keys[squeezed(typed)]}.toml"
    close = difflib.get_close_matches(squeezed(typed), keys, 1)
    guess = f" (did you mean {keys[close[0]]}?)" if close else ""
    raise UserError(
        f"no board is called {typed!r}{guess}: "
        f"choose from {', '.join(keys.values())}, or give a .toml profile"
    )


def _check(table: dict[str, Any]) -> None:
    if table.get("version") != VERSION:
        raise ValueError(f"this tinyrtk reads profiles with version = {VERSION}")
    _check_keys(table, _REQUIRED, _OPTIONAL, "")
    if table["march"] not in ARCHITECTURES:
        raise ValueError(f"march must be one of {', '.join(filter(None, ARCHITECTURES))}")
    _check_keys(table["uart"], {"receiver": dict, "base": dict}, {"nmea": dict}, "uart.")
    for role, uart in table["uart"].items():
        _check_keys(uart, _UART, _PINS, f"uart.{role}.")
        if not 32 <= uart["buffer_bytes"] <= 32_766:
            raise ValueError(f"uart.{role}.buffer_bytes must be from 32 to 32766")
    if len({uart["id"] for uart in table["uart"].values()}) < len(table["uart"]):
        raise ValueError("each UART needs an id of its own")
    for row in table.get("wiring", []):
        if not isinstance(row, list) or [type(cell) for cell in row] != [str, str]:
            raise ValueError("each row of wiring must be two strings")


def _check_keys(
    table: dict[str, Any], required: dict[str, Any], optional: dict[str, Any], prefix: str
) -> None:
    known = required | optional
    for name, value in table.items():
        if name not in known:
            raise ValueError(f"{prefix}{name} is unknown; the keys are {', '.join(known)}")
        if not isinstance(value, known[name]):
            raise ValueError(f"{prefix}{name} has the wrong type")
    if missing := [name for name in required if name not in table]:
        raise ValueError(f"{prefix}{missing[0]} is missing")
