"""The summary's rows for the line from a moving base to the rover."""

from collections import Counter

from tinyrtk.protocols.nmea_heading import attitude_fields
from tinyrtk.solution import FIXED, NONE, Attitude, Solution


class Baselines:
    def __init__(self) -> None:
        self._statuses: Counter[str] = Counter()
        self._last: Attitude | None = None  # the last that was fixed, or else the last

    def add(self, result: Solution) -> None:
        if attitude := result.attitude:
            self._statuses[attitude.status] += 1
            if attitude.status == FIXED or (attitude.status != NONE and not self._statuses[FIXED]):
                self._last = attitude

    def rows(self) -> list[tuple[str, str]]:
        total = self._statuses.total()
        shares = [f"{name} {n} ({n / total:.1%})" for name, n in self._statuses.most_common()]
        rows = [("baseline", ", ".join(shares))] if shares else []
        if self._last:
            status, east, north, up, heading, sigma, pitch, pitch_sigma = attitude_fields(
                self._last
            )
            rows.append(("", f"last {status} at east {east}, north {north}, up {up} m"))
            if heading and pitch:
                text = f"{heading} (sigma {sigma}), pitch {pitch} (sigma {pitch_sigma}) degrees"
                rows.append(("heading", text))
        return rows
