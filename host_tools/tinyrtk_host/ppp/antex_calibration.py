"""A receiver antenna's phase centre in each band, as ANTEX 1.4 describes it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tinyrtk.signals import LIGHT_M_S
from tinyrtk_host.arrays import Floats
from tinyrtk_host.formats.rinex_text import label, number
from tinyrtk_host.ppp.product_files import column

# By ANTEX's name of a frequency, which has the band's digit in RINEX 3.
_MHZ_BY_DIGIT = {1: 1575.42, 2: 1227.6, 5: 1176.45, 6: 1278.75, 7: 1207.14, 8: 1191.795}
_MHZ_BY_NAME = {"C02": 1561.098, "C06": 1268.52, "R01": 1602.0, "R02": 1246.0, "R03": 1202.025}
_MHZ_BY_NAME |= {"R04": 1600.995, "R06": 1248.06}


class AntennaType(NamedTuple):
    model: str
    radome: str = "NONE"

    @classmethod
    def parse(cls, text: str) -> "AntennaType | None":
        """The radome is in columns 17 to 20, but people type it after one blank."""
        text = text.upper().strip("\0 ")
        words = [text[:16], text[16:]] if re.fullmatch(r"\S{20}", text) else text.split()
        if len(words) > 1 and len(words[-1]) == 4:
            return cls(" ".join(words[:-1]), words[-1])
        return cls(" ".join(words)) if words else None

    def __str__(self) -> str:
        return f"{self.model} {self.radome}"


@dataclass
class Band:
    offset_m: Floats  # east, north and up from the antenna's reference point
    zenith_deg: Floats
    variations_m: Floats  # a row for each azimuth from 0 to 360 degrees, or one for all

    def excess_m(self, direction: Floats) -> float:
        """How much longer a range is than to the reference point; `direction` is a unit vector."""
        east, north, up = direction
        zenith_deg = math.degrees(math.acos(max(-1, min(1, up))))
        row = math.atan2(east, north) / math.tau % 1 * (len(self.variations_m) - 1)
        below, above = self.variations_m[math.floor(row)], self.variations_m[math.ceil(row)]
        variation_m = np.interp(zenith_deg, self.zenith_deg, below + row % 1 * (above - below))
        return float(variation_m - direction @ self.offset_m)


class Calibration:
    """Reads from the line after TYPE / SERIAL NO. Damage raises ValueError."""

    def __init__(self, lines: Iterator[str]) -> None:
        self.bands: dict[float, Band] = {}  # by MHz
        zenith_deg, azimuth_step_deg = np.zeros(0), 0.0
        for line in lines:
            name = label(line)
            if name == "ZEN1 / ZEN2 / DZEN":
                first, last, step = (column(line, at, at + 6, 181) for at in (2, 8, 14))
                if not 0 < step <= last - first:
                    raise ValueError(line)
                zenith_deg = np.linspace(first, last, round((last - first) / step) + 1)
            elif name == "DAZI":
                azimuth_step_deg = column(line, 2, 8, 361)
            elif name == "START OF FREQUENCY":
                digit = int(line[4:6])
                mhz = _MHZ_BY_NAME.get(f"{line[3]}{digit:02d}") or _MHZ_BY_DIGIT.get(digit)
                band = _read_band(lines, zenith_deg, azimuth_step_deg)
                if mhz:
                    self.bands.setdefault(mhz, band)
            elif name == "END OF ANTENNA" and self.bands:
                return
            elif name == "START OF ANTENNA":
                break
        raise ValueError("the antenna's lines end early")

    def band(self, wavelength_um: int) -> Band:
        """The nearest in frequency: older calibrations have only GPS's L1 and L2."""
        mhz = LIGHT_M_S / wavelength_um
        return self.bands[min(self.bands, key=lambda known: abs(known - mhz))]


def _read_band(lines: Iterator[str], zenith_deg: Floats, azimuth_step_deg: float) -> Band:
    offsets = next(lines, "")
    north_m, east_m, up_m = (column(offsets, at, at + 10, 1e4) / 1000 for at in (0, 10, 20))
    rows = []
    for line in lines:
        if label(line) == "END OF FREQUENCY":
            break
        rows.append([number(line[at : at + 8]) / 1000 for at in range(8, len(line), 8)])
    # The first row is the mean over all azimuths.
    expected = 1 + (round(360 / azimuth_step_deg) + 1 if azimuth_step_deg else 0)
    if len(rows) != expected or any(not row or len(row) != len(zenith_deg) for row in rows):
        raise ValueError("the variations do not fill their grid")
    return Band(np.array([east_m, north_m, up_m]), zenith_deg, np.array(rows[1:] or rows))
