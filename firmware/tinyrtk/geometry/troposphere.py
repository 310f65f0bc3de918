"""Saastamoinen's zenith delays in a standard atmosphere, with Niell's mapping functions.

At sea level the air has 1013.25 hPa, 15 C and 70% humidity. It cools by 6.5 K a kilometre, and
vapour pressure falls as the fourth power of pressure. The mapping is Niell's annual mean.
"""

from tinyrtk.compat import const, machine_words
from tinyrtk.geometry.fixed_point import scaled

_LOWEST_SINE_PPM = const(17_452)  # one degree: below it the mapping functions mean nothing
_TOP_MM = const(44_330_769)  # where the temperature would reach zero
_PER_TOP = const((1 << 54) // _TOP_MM)


@machine_words
def _mapped(value: int, sine_ppm: int, a: int, b: int, c: int) -> int:
    """A value of under 2^22 over s + a / (s + b / (s + c)), where s is the sine of the elevation.

    a is scaled by 10^12 / 2, b by 10^12 / 4 and c by 10^6.
    """
    if sine_ppm < _LOWEST_SINE_PPM:
        sine_ppm = _LOWEST_SINE_PPM
    divisor = sine_ppm + a // (sine_ppm + b // (sine_ppm + c >> 2) >> 1)
    value *= 250  # the division takes two steps, because one would need a long integer
    return value // divisor * 4000 + value % divisor * 1000 // divisor * 4


def _square(value: int) -> int:
    """Both are scaled by 2^28."""
    return scaled(value << 1, value << 1)


class Troposphere:
    """The air above one place."""

    def __init__(self) -> None:
        self.place(0, 0)

    def place(self, height_mm: int, sine_latitude_ppm: int) -> None:
        height_mm = min(max(height_mm, -1_000_000), 40_000_000)
        polar_ppm = (sine_latitude_ppm // 32) ** 2 // 977  # sin^2 latitude
        # The temperature ratio is 1 - x, pressure goes as its power 5.2559 and wet delay as 20.
        x = scaled(height_mm << 4, _PER_TOP)  # scaled by 2^28, as are the other ratios
        ratio = (1 << 28) - x
        fifth = scaled(_square(_square(ratio)) << 1, ratio << 1)
        # A rational form of 1 - (1 - x)^0.2559, exact to the third order.
        bend = (95_208 << 13) // (1_000_000 - x // 462 >> 7) << 10
        pressure = fifth - scaled(fifth << 1, scaled(x << 2, 68_692_633 + scaled(x, bend)) << 1)
        gravity_ppm = 997_340 + polar_ppm // 188 - height_mm // 3571
        self.hydrostatic_um = scaled(2_306_968 << 2, pressure) * 1_000_000 // gravity_ppm
        self.wet_um = scaled(119_600 << 2, _square(_square(fifth)))
        self.lapse_um_m = (self.hydrostatic_um * 21 // 4 + self.wet_um * 20) // (
            (_TOP_MM - height_mm) // 1000
        )
        # Niell's table over latitude and his height correction both reduce to changes of a.
        self._a = 642_500_000 - 42 * polar_ppm - min(height_mm, 20_000_000) // 20 * 253
        excess_ppm = self._a // (1_000_000 + 729_000_000 // (1_000_000 + 63_400 >> 2) >> 1)
        self._scaled_um = self.hydrostatic_um + (self.hydrostatic_um >> 3) * excess_ppm // 125_000

    def hydrostatic_delay_um(self, sine_elevation_ppm: int) -> int:
        return _mapped(self._scaled_um, sine_elevation_ppm, self._a, 729_000_000, 63_400)


def wet_mapping_ppm(sine_elevation_ppm: int) -> int:
    """Niell's coefficients for 45 degrees; other latitudes change a delay by under 0.1%."""
    return _mapped(1_000_580, sine_elevation_ppm, 290_590_000, 364_320_000, 43_909)
