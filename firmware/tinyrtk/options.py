"""The engine's settings and capacity."""

from tinyrtk.epoch import MOST_SIGNALS
from tinyrtk.signals import SYSTEM_LETTERS

CHOICES = {
    "mode": ("kinematic", "static"),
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
    signals = 96  # in one receiver's epoch, used or not

    def __init__(self, **changes: object) -> None:
        for name, value in changes.items():
            problem = _problem(name, value)
            if problem:
                raise ValueError(name + " " + problem)
            setattr(self, name, value)

    def as_dict(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in NAMES}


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
    return "is not an option"


def is_on_earth(position_um: "list[int] | tuple[int, ...]") -> bool:
    radius_km2 = sum((part // 1_000_000_000) ** 2 for part in position_um)
    return 6_340 * 6_340 < radius_km2 < 6_400 * 6_400
