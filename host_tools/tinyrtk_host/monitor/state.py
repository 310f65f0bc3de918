"""What the console's lines say about the board."""

import re
import time
from collections import deque
from typing import NamedTuple

from tinyrtk.protocols.nmea import sentence

STATUS_FIELDS = (
    *("version", "time", "status", "reason", "satellites", "ratio", "base_age_s", "baseline_m"),
    *("epoch_ms", "load_percent", "free_bytes", "dropped", "rover_corrupt", "base_corrupt"),
    *("overruns", "restarts", "link"),
)
# With a moving base, the status sentence ends with these.
ATTITUDE_FIELDS = (
    *("baseline_status", "east_m", "north_m", "up_m"),
    *("heading_deg", "heading_sigma_deg", "pitch_deg", "pitch_sigma_deg"),
)
_ALL_FIELDS = tuple(dict.fromkeys((*STATUS_FIELDS, "dropped_signals", *ATTITUDE_FIELDS)))
_SATELLITE = re.compile(r"# sat (\w+) +(-?\d{1,3}) +(\d{1,3}) (\S+)")


class Satellite(NamedTuple):
    name: str
    elevation_deg: int
    strength_dbhz: int
    use: str


def printable(line: bytes) -> str:
    """Noise on the port must not reach the terminal as control sequences."""
    return "".join(c if c.isprintable() else "?" for c in line.decode(errors="replace"))


class BoardState:
    def __init__(self) -> None:
        self.status: dict[str, str] = {}
        self.position: tuple[float, float, float] | None = None  # degrees and metres
        self.sigmas_m: tuple[float, float] | None = None  # horizontal and vertical
        self.satellites: list[Satellite] = []
        self.history: deque[str] = deque(maxlen=200)  # each epoch's status
        self.messages: deque[str] = deque(maxlen=200)
        self.heard_s: float | None = None  # when the last status sentence came

    def take(self, text: str) -> None:
        if text.startswith("$"):
            body = text[1:].partition("*")[0]
            if sentence(body).strip() == text:
                self._take_sentence(body.split(","))
        elif text.startswith("# sats:"):
            self.satellites = []
        elif row := _SATELLITE.fullmatch(text):
            self.satellites.append(Satellite(row[1], int(row[2]), int(row[3]), row[4]))
        elif text != "> sats":  # the monitor's own question
            self.messages.append(text.removeprefix("# "))

    def take_status(self, status: dict[str, str]) -> None:
        self.status = status
        baseline = status.get("baseline_status", "none")
        self.history.append(status["status"] if baseline == "none" else baseline)
        self.heard_s = time.monotonic()
        if status["status"] == "none":
            self.position = self.sigmas_m = None

    def _take_sentence(self, fields: list[str]) -> None:
        if fields[:2] == ["PTRTK", "1"] and len(fields) > len(STATUS_FIELDS):
            self.take_status(dict(zip(_ALL_FIELDS, fields[1:], strict=False)))
        elif fields[0].endswith("GGA"):
            try:
                height_m = float(fields[9]) + float(fields[11])
                self.position = (_degrees(*fields[2:4]), _degrees(*fields[4:6]), height_m)
            except (ValueError, IndexError, TypeError):
                self.position = None
        elif fields[0].endswith("GST"):
            try:
                north_m, east_m, up_m = map(float, fields[6:9])
                self.sigmas_m = (abs(complex(north_m, east_m)), up_m)
            except ValueError:
                self.sigmas_m = None


def _degrees(number: str, side: str) -> float:
    degrees, minutes = divmod(float(number), 100)
    return (degrees + minutes / 60) * (-1 if side in ("S", "W") else 1)
