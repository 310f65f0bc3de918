"""Saastamoinen's zenith delays in a standard atmosphere, with Niell's mapping functions.

At sea level the air has 1013.25 hPa, 15 C and 70% humidity. It cools by 6.5 K a kilometre, and
vapour pressure falls as the fourth power of pressure. The mapping is Niell's annual mean.
"""

from tinyrtk.compat import const

_LOWEST_SINE_PPM = const(17_452)  # one degree: below it the mapping functions mean nothing
_TOP_MM = const(44_330_769)  # where the temperature would reach zero


def _fraction_ppm(sine_ppm: int, a: int, b: int, c: int) -> int:
    """s + a / (s + b / (s + c)), with a scaled by 10^12 / 2, b by 10^12 / 4 and c by 10^6."""
    return sine_ppm + a // ((sine_ppm + b // ((sine_ppm + c) >> 2)) >> 1)


def _divide_ppm(value: int, divisor_ppm: int) -> int:
    """Long division in two steps, because one step would need a long integer."""
    value *= 250
    return value // divisor_ppm * 4000 + value % divisor_ppm * 1000 // divisor_ppm * 4


class Troposphere:
    """The air above one place."""

    def __init__(self) -> None:
        self.place(0, 0)

    def place(self, height_mm: int, sine_latitude_ppm: int) -> None:
        height_mm = min(max(height_mm, -1_000_000), 40_000_000)
        polar_ppm = (sine_latitude_ppm // 32) ** 2 // 977  # sin^2 latitude
        # The temperature ratio is 1 - x, pressure goes as its power 5.2559 and wet delay as 20.
        x = (height_mm << 28) // _TOP_MM
        ratio = (1 << 28) - x
        fifth = ratio**5 >> 112
        # A rational form of 1 - (1 - x)^0.2559, exact to the third order.
        loss = x * (68_692_633 + x * 95_208 // (1_000_000 - x // 462)) >> 28
        gravity_ppm = 997_340 + polar_ppm // 188 - height_mm // 3571
        self.hydrostatic_um = (2_306_968_000_000 * fifth * ((1 << 28) - loss) >> 56) // gravity_ppm
        self.wet_um = 119_600 * fifth**4 >> 112
        self.lapse_um_m = (self.hydrostatic_um * 21 // 4 + self.wet_um * 20) // (
            (_TOP_MM - height_mm) // 1000
        )
        # Niell's table over latitude and his height correction both reduce to changes of a.
        self._a = 642_500_000 - 42 * polar_ppm - min(height_mm, 20_000_000) // 20 * 253
        zenith_ppm = _fraction_ppm(1_000_000, self._a, 729_000_000, 63_400)
        self._scaled_um = self.hydrostatic_um * zenith_ppm // 1_000_000

    def hydrostatic_delay_um(self, sine_elevation_ppm: int) -> int:
        sine_ppm = sine_elevation_ppm if sine_elevation_ppm > _LOWEST_SINE_PPM else _LOWEST_SINE_PPM
        return _divide_ppm(self._scaled_um, _fraction_ppm(sine_ppm, self._a, 729_000_000, 63_400))


def wet_mapping_ppm(sine_elevation_ppm: int) -> int:
    """Niell's coefficients for 45 degrees; other latitudes change a delay by under 0.1%."""
    sine_ppm = sine_elevation_ppm if sine_elevation_ppm > _LOWEST_SINE_PPM else _LOWEST_SINE_PPM
    return _divide_ppm(1_000_580, _fraction_ppm(sine_ppm, 290_590_000, 364_320_000, 43_909))
