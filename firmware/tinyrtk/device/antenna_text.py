"""The settings that describe the antennas, from what a person types."""

from tinyrtk.device.coordinates import parse_billionths
from tinyrtk.options import LONGEST_BASELINE_MM, SHORTEST_BASELINE_MM, Options
from tinyrtk.signals import BAND_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.options import Offsets


def antenna_options(settings: "Any") -> "dict[str, Any]":
    """The engine's options for those that are set."""
    options: dict[str, Any] = {}
    if settings["baseline_length_m"]:
        options["baseline_length_mm"] = parse_length_mm(settings["baseline_length_m"])
    for name in "rover_antenna_mm", "base_antenna_mm":
        if settings[name]:
            options[name[:-2] + "um"] = parse_offsets_um(name, settings[name])
    return options


def _number(word: str, per_unit: int) -> int:
    """In parts of its unit. Raises ValueError or IndexError."""
    billionths, side = parse_billionths(word.replace("\u2212", "-"))
    if side:
        raise ValueError
    return (billionths * per_unit + 500_000_000) // 1_000_000_000


def parse_length_mm(text: str) -> int:
    """From metres."""
    word = text.lower().replace(",", ".").strip()
    try:
        length_mm = _number(word[:-1].strip() if word.endswith("m") else word, 1_000)
        if SHORTEST_BASELINE_MM <= length_mm <= LONGEST_BASELINE_MM:
            return length_mm
    except (ValueError, IndexError):
        pass
    raise ValueError("baseline_length_m must be metres from 0.1 to 1000, such as 1.25")


def parse_offsets_um(name: str, text: str) -> "Offsets":
    """From bands that are each followed by north, east and up in millimetres, or by up alone."""
    bands = {band.lower(): band for band in BAND_NAMES}
    for separator in ",;:=":
        text = text.replace(separator, " ")
    found: dict[str, list[int]] = {}
    try:
        parts = None
        for word in text.lower().split():
            if word in bands and bands[word] not in found:
                parts = found[bands[word]] = []
            elif parts is None:
                raise ValueError
            else:
                parts.append(_number(word, 1_000))
        offsets_um = {band: [0, 0] + up if len(up) == 1 else up for band, up in found.items()}
        if offsets_um:
            Options(rover_antenna_um=offsets_um)  # checks their number and size
            return offsets_um
    except (ValueError, IndexError):
        pass
    raise ValueError(
        "%s must be bands of %s, each once and followed by north, east and up in millimetres "
        "or by up alone, such as L1 1.2 0.4 66.7 L2 57.5" % (name, " ".join(BAND_NAMES))
    )
