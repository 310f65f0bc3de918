"""The engine's settings and capacity."""

from tinyrtk.compat import const
from tinyrtk.epoch import MOST_SIGNALS
from tinyrtk.signals import BAND_NAMES, SYSTEM_LETTERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    Offsets = dict[str, list[int]]  # by the name of a band: north, east and up

CHOICES = {
    "mode": ("kinematic", "static", "moving-base"),
    "dynamics": ("free", "velocity"),
    "method": ("rtk", "supf", "phase-adjusted"),
}
LIMITS = {
    "elevation_mask_deg": (0, 60),
    "max_base_age_s": (1, 300),
    "satellites": (5, 40),
    "bands": (1, 2),
    "ephemerides": (8, 160),
    "signals": (8, MOST_SIGNALS),
}
NAMES = tuple(CHOICES) + tuple(LIMITS) + ("systems", "base_position_um")
_ONLY_IF_GIVEN = ("baseline_length_mm", "rover_antenna_um", "base_antenna_um", "fills_gradually")
SHORTEST_BASELINE_MM = const(100)
LONGEST_BASELINE_MM = const(1_000_000)


class Options:
    """Keyword arguments replace the defaults; a bad one raises ValueError."""

    mode = "kinematic"
    dynamics = "free"
    method = "rtk"
    systems = SYSTEM_LETTERS
    elevation_mask_deg = 10
    max_base_age_s = 30
    base_position_um: "tuple[int, int, int] | None" = None  # None: from the base's stream
    satellites = 16  # in the solution
    bands = 2  # of each satellite
    ephemerides = 48
    signals = 96  # in one receiver's epoch
    baseline_length_mm: "int | None" = None  # between the antennas, with a moving base
    rover_antenna_um: "Offsets | None" = None  # from the reference point to the phase centres
    base_antenna_um: "Offsets | None" = None
    fills_gradually = False  # the slots, over two epochs, so that the first is not much the slowest

    def __init__(self, **changes: object) -> None:
        for name, value in changes.items():
            problem = _problem(name, value)
            if problem:
                raise ValueError(name + " " + problem)
            setattr(self, name, value)

    def as_dict(self) -> dict[str, object]:
        given = [name for name in _ONLY_IF_GIVEN if getattr(self, name)]
        return {name: getattr(self, name) for name in NAMES + tuple(given)}


def _problem(name: str, value: object) -> str:
    if name in CHOICES:
        return "" if value in CHOICES[name] else "must be one of " + ", ".join(CHOICES[name])
    if name in LIMITS:
        low, high = LIMITS[name]
        fits = type(value) is int and low <= value <= high
        return "" if fits else "must be a whole number from %d to %d" % (low, high)
    if name == "systems":
        fits = isinstance(value, str) and value != "" and all(c in SYSTEM_LETTERS for c in value)
        return "" if fits else "must be letters from " + SYSTEM_LETTERS
    if name == "base_position_um":
        fits = value is None or (
            isinstance(value, (list, tuple))
            and len(value) == 3
            and all(type(part) is int for part in value)
            and is_on_earth(value)
        )
        return "" if fits else "must be X, Y, Z near the Earth's surface, in whole micrometres"
    if name not in _ONLY_IF_GIVEN:
        return "is not an option"
    if name == "fills_gradually":
        return "" if type(value) is bool else "must be True or False"
    if value is None:
        return ""
    if name == "baseline_length_mm":
        fits = type(value) is int and SHORTEST_BASELINE_MM <= value <= LONGEST_BASELINE_MM
        return "" if fits else "must be a whole number from 100 to 1000000"
    fits = isinstance(value, dict)
    for band, parts in value.items() if isinstance(value, dict) else ():
        fits = fits and band in BAND_NAMES and isinstance(parts, (list, tuple)) and len(parts) == 3
        for part in parts if fits else ():
            fits = fits and type(part) is int and abs(part) <= 1_000_000
    return "" if fits else "must map bands to north, east and up, in whole micrometres"


def is_on_earth(position_um: "list[int] | tuple[int, ...]") -> bool:
    radius_km2 = sum((part // 1_000_000_000) ** 2 for part in position_um)
    return 6_340 * 6_340 < radius_km2 < 6_400 * 6_400
