"""Signal delays in the ionosphere and the troposphere."""

import numpy as np

from tinyrtk.signals import LIGHT_M_S
from tinyrtk_host.arrays import Floats

# Alpha 0 to 3 and beta 0 to 3 as GPS sends them, and their units.
KLOBUCHAR = (12, 2, -1, -1, 48, 6, -2, -7)
KLOBUCHAR_UNITS = (2**-30, 2**-27, 2**-24, 2**-24, 2**11, 2**14, 2**16, 2**16)

_WAVES = 6
_WAVE_PERIODS_S = (600, 3600)  # those of travelling ionospheric disturbances


class SlowNoise:
    """Independent, smooth Gaussian processes of unit variance: sums of random waves."""

    def __init__(self, generator: np.random.Generator, count: int) -> None:
        shortest_s, longest_s = _WAVE_PERIODS_S
        periods_s = shortest_s * (longest_s / shortest_s) ** generator.random((count, _WAVES))
        self._rates = 2 * np.pi / periods_s
        self._phases = generator.uniform(0, 2 * np.pi, (count, _WAVES))
        self._sizes = generator.rayleigh(_WAVES**-0.5, (count, _WAVES))

    def at(self, times_s: Floats, columns: np.ndarray | slice = slice(None)) -> Floats:
        angles = times_s[:, None, None] * self._rates[columns] + self._phases[columns]
        return (self._sizes[columns] * np.cos(angles)).sum(-1)


def obliquity(elevation_rad: Floats) -> Floats:
    """Slant over vertical ionospheric delay."""
    return 1 + 16 * (0.53 - elevation_rad / np.pi) ** 3


def vertical_ionosphere_m(
    latitude_deg: float, longitude_deg: float, azimuth: Floats, elevation: Floats, time_s: Floats
) -> Floats:
    """The broadcast model (IS-GPS-200 20.3.3.5.2.5) with a true cosine, so that it has no step."""
    coefficients = np.multiply(KLOBUCHAR, KLOBUCHAR_UNITS)
    reach = 0.0137 / (np.maximum(elevation, 0) / np.pi + 0.11) - 0.022
    latitude = np.clip(latitude_deg / 180 + reach * np.cos(azimuth), -0.416, 0.416)
    longitude = longitude_deg / 180 + reach * np.sin(azimuth) / np.cos(np.pi * latitude)
    magnetic = latitude + 0.064 * np.cos(np.pi * (longitude - 1.617))
    amplitude_s = np.maximum(np.polyval(coefficients[3::-1], magnetic), 0)
    period_s = np.maximum(np.polyval(coefficients[:3:-1], magnetic), 72_000)
    after_peak_s = (43_200 * longitude + time_s - 50_400 + 43_200) % 86_400 - 43_200
    daylight = np.maximum(np.cos(2 * np.pi * after_peak_s / period_s), 0)
    return LIGHT_M_S * (5e-9 + amplitude_s * daylight)


def zenith_troposphere_m(latitude_deg: Floats, height_m: Floats) -> Floats:
    """Saastamoinen's delay in the standard atmosphere at 50% humidity."""
    kelvin = 288.15 - 0.0065 * height_m
    pressure_hpa = 1013.25 * (kelvin / 288.15) ** 5.2559
    vapour_hpa = 0.5 * 6.112 * np.exp(17.62 * (kelvin - 273.15) / (kelvin - 30.03))
    gravity = 1 - 0.00266 * np.cos(2 * np.radians(latitude_deg)) - 2.8e-7 * height_m
    return 0.0022768 * pressure_hpa / gravity + 0.002277 * (1255 / kelvin + 0.05) * vapour_hpa


def troposphere_mapping(elevation_rad: Floats) -> Floats:
    """Black and Eisner's slant over zenith delay."""
    return 1.001 / np.sqrt(0.002001 + np.sin(elevation_rad) ** 2)
