"""What can be set, and the values in force."""

from tinyrtk.options import CHOICES, LIMITS, Options

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CAPACITY = ("satellites", "bands", "ephemerides", "signals")
ENGINE = tuple(sorted(CHOICES)) + tuple(sorted(LIMITS)) + ("systems",)
SENTENCES = ("GGA", "RMC", "VTG", "GSA", "GSV", "GST", "ZDA", "HDT", "THS", "PTRTK")  # as sent
_SWITCH = ("on", "off")
_RECEIVERS = ("auto", "ublox-m8", "ublox-f9", "lc29h", "lg290p", "um980", "custom", "none")
_BAUD = (1_200, 3_000_000)

# Name, default, and rule: a tuple of words, a range of whole numbers, or the length of a text.
DEVICE: "tuple[tuple[str, Any, Any], ...]" = (
    ("base_position", "", 80),
    ("receiver", "auto", _RECEIVERS),
    ("receiver_baud", 115_200, _BAUD),
    ("receiver_rate_hz", 1, (1, 10)),
    ("receiver_bytes", "", 512),
    ("corrections", "uart", ("uart", "ntrip", "usb")),
    ("base_baud", 57_600, _BAUD),
    ("wifi_name", "", 32),
    ("wifi_password", "", 64),
    ("ntrip_host", "", 100),
    ("ntrip_port", 2101, (1, 65_535)),
    ("ntrip_mount", "", 100),
    ("ntrip_user", "", 100),
    ("ntrip_password", "", 100),
    ("ntrip_version", "auto", ("auto", "1", "2")),
    ("ntrip_gga_s", 10, (0, 600)),
    ("nmea_console", "on", _SWITCH + ("only",)),
    ("nmea_uart", "off", _SWITCH),
    ("nmea_baud", 115_200, _BAUD),
    ("watchdog", "off", _SWITCH),
    ("nmea_sentences", "GGA RMC GST PTRTK", 80),
    ("nmea_tcp_port", 0, (0, 65_535)),
    ("altitude", "ellipsoid", ("ellipsoid", "sea-level")),
    ("geoid_separation_m", "", 16),
    ("base_receiver", "same", ("same",) + _RECEIVERS),
    ("baseline_length_m", "", 16),
    ("rover_antenna_mm", "", 200),
    ("base_antenna_mm", "", 200),
)
PLACES = ("base_position", "baseline_length_m", "rover_antenna_mm", "base_antenna_mm")
_MOVING_BASE_DEFAULTS = {"base_baud": 115_200, "nmea_sentences": "GGA RMC GST HDT THS PTRTK"}
NAMES = ENGINE + tuple(row[0] for row in DEVICE)


def is_secret(name: str) -> bool:
    return name.endswith("password")


class Settings:
    """The user's values over a board profile's, over the defaults. Values are valid already."""

    def __init__(self, profile_values: "dict[str, Any] | None" = None) -> None:
        self._profile_values = profile_values or {}
        self.chosen: dict[str, Any] = {}
        self.shelved: dict[str, Any] = {}  # chosen but not in force; a save keeps them

    def __getitem__(self, name: str) -> "Any":
        if name in self.chosen:
            return self.chosen[name]
        if name in self._profile_values:
            return self._profile_values[name]
        # Only rtk against a base that stands still has cheap epochs between its whole updates.
        if name == "receiver_rate_hz" and self["method"] == "rtk" and self["mode"] != "moving-base":
            return self._profile_values.get("rtk_rate_hz", 1)
        if name in _MOVING_BASE_DEFAULTS and self["mode"] == "moving-base":
            return _MOVING_BASE_DEFAULTS[name]
        for known, default, _ in DEVICE:
            if known == name:
                return default
        return getattr(Options, name)

    def choose(self, name: str, value: "Any") -> None:
        """None brings back the default."""
        self.shelved.pop(name, None)
        if value is None:
            self.chosen.pop(name, None)
        else:
            self.chosen[name] = value

    def shelve(self, starts: "tuple[str, ...]") -> "list[str]":
        """Puts the defaults in force for the names that start so; returns those that changed."""
        names = [name for name in NAMES if name in self.chosen and name.startswith(starts)]
        for name in names:
            self.shelved[name] = self.chosen.pop(name)
        return names

    def shown(self, name: str) -> str:
        value = self[name]
        return "(hidden)" if value and is_secret(name) else str(value)

    def base_model(self) -> str:
        """How the receiver on the base's UART is set up; "none" if there is none to set up."""
        if self["mode"] != "moving-base" or self["corrections"] != "uart":
            return "none"
        return self["receiver" if self["base_receiver"] == "same" else "base_receiver"]

    def options(self) -> Options:
        changes = {name: self[name] for name in ENGINE}
        if self["base_position"]:
            from tinyrtk.device.coordinates import parse_position

            changes["base_position_um"] = parse_position(self["base_position"])
        if any(self[name] for name in PLACES[1:]):
            from tinyrtk.device.antenna_text import antenna_options

            changes.update(antenna_options(self))
        return Options(fills_gradually=True, **changes)
