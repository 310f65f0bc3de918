"""A receiver's place on the Earth, and its view of one satellite."""

from array import array

from tinyrtk.compat import const
from tinyrtk.geometry.fixed_point import scaled, sin_cos, split
from tinyrtk.geometry.geodesy import exact_angles
from tinyrtk.geometry.troposphere import Troposphere, wet_mapping_ppm

_REACH_UM = const(250_000_000)  # along each axis, before the reference point has to follow
# 34,000 km in 2^16 um. Ranges from further out are modelled there, which leads a search back.
_FARTHEST = const(31 << 24)
_RADIUS_KM = const(6_371)
_CURVE = const(2 * _RADIUS_KM * 10**9 >> 28)  # a square in 2^14 um over this is a drop in um
_BINARY_MILLION = const((1 << 49) // 10**6)  # 2^20 / 10^6, scaled by 2^29


class Sight:
    """The model of one satellite's signal at one site and time."""

    def __init__(self) -> None:
        self.range_um = 0  # with Earth rotation, satellite clock and troposphere
        self.gradient_ppm = [0, 0, 0]  # of the range, by the site's coordinates
        self.sine_elevation_ppm = 0
        self.wet_mapping_ppm = 0


class Site:
    """A position as a small offset from a reference point, where the costly work is done."""

    def __init__(self) -> None:
        self.position_um = [0, 0, 0]
        self.offset_um = [0, 0, 0]
        # The offset in 2^-20 m, and the square of its length in 2^14 um.
        self.offset_words = array("i", bytearray(16))
        self.up_ppm = [0, 0, 0]
        self._up = [0] * 6  # scaled by 2^20: the upper halves, then the lower
        self.troposphere = Troposphere()
        self._refer()
        self._follow()

    def move_to(self, position_um: "list[int] | tuple[int, ...]") -> None:
        own, offset = self.position_um, self.offset_um
        moved = far = False
        for axis in range(3):
            if position_um[axis] != own[axis]:
                own[axis] = position_um[axis]
                offset[axis] = own[axis] - self.reference_um[axis]
                moved = True
                far = far or abs(offset[axis]) > _REACH_UM
        if far:
            self._refer()
        if moved:
            self._follow()

    def _refer(self) -> None:
        self.reference_um = tuple(self.position_um)  # a new object tells users of the change
        self.reference_parts = split(self.reference_um, _FARTHEST)
        self.offset_um[:] = [0, 0, 0]
        self.latitude, self.longitude, self._height_um = exact_angles(self.position_um)
        self.on_earth = -20_000 < self._height_um // 1_000_000 < 100_000
        sine, cosine = sin_cos(self.latitude)
        east_sine, east_cosine = sin_cos(self.longitude)
        self.east_ppm = _ppm(-east_sine << 48, east_cosine << 48, 0)
        self.north_ppm = _ppm(-sine * east_cosine, -sine * east_sine, cosine << 48)
        self._up_ppm = _ppm(cosine * east_cosine, cosine * east_sine, sine << 48)
        x, y, z = self.reference_um
        self.region = ((x >> 35) + (y >> 35) * 17 + (z >> 35) * 283) & 0xFFF  # a cube of 34 km
        self._air_height_mm = 1 << 29

    def _follow(self) -> None:
        """Carry height and the vertical from the reference point to the position."""
        up, words, rise_um, square = self._up_ppm, self.offset_words, 0, 0
        for axis, offset_um in enumerate(self.offset_um):
            words[axis] = scaled(offset_um << 1, _BINARY_MILLION)
            rise_um += scaled(words[axis], up[axis] << 10)
            square += (offset_um >> 14) ** 2
        words[3] = square
        level = square - (rise_um >> 14) ** 2
        self.height_um = self._height_um + rise_um + level // _CURVE  # the Earth curves away
        for axis, offset_um in enumerate(self.offset_um):
            level_mm = (offset_um - rise_um // 1000 * (up[axis] // 1000)) // 1000
            self.up_ppm[axis] = part = up[axis] + (level_mm + _RADIUS_KM // 2) // _RADIUS_KM
            part = scaled(part << 2, _BINARY_MILLION) + 1025 >> 1
            self._up[axis], self._up[axis + 3] = part >> 10, part % 1024 - 512
        height_mm = self.height_um // 1000
        if abs(height_mm - self._air_height_mm) > 15:  # 5 micrometres of zenith delay
            self._air_height_mm = height_mm
            self.troposphere.place(height_mm, self.up_ppm[2])

    def look(self, x: int, y: int, z: int, out: Sight) -> int:
        """Fill all of a sight but its range from the range's gradient (ppm) in a vacuum.

        Returns the troposphere's delay in micrometres.
        """
        gradient = out.gradient_ppm
        if not self.on_earth:
            gradient[0], gradient[1], gradient[2] = x, y, z
            out.sine_elevation_ppm = out.wet_mapping_ppm = 1_000_000
            return 0
        up_x, up_y, up_z, fine_x, fine_y, fine_z = self._up
        fine = x * fine_x + y * fine_y + z * fine_z >> 10
        out.sine_elevation_ppm = sine_ppm = 512 - x * up_x - y * up_y - z * up_z - fine >> 10
        out.wet_mapping_ppm = wet_ppm = wet_mapping_ppm(sine_ppm)
        air = self.troposphere
        lapse_ppm = air.lapse_um_m * (wet_ppm >> 6) // 15_625
        gradient[0] = x - (lapse_ppm * up_x + 512 >> 10)
        gradient[1] = y - (lapse_ppm * up_y + 512 >> 10)
        gradient[2] = z - (lapse_ppm * up_z + 512 >> 10)
        return air.hydrostatic_delay_um(sine_ppm) + (air.wet_um >> 3) * (wet_ppm // 125) // 1000


def _ppm(*parts: int) -> list[int]:
    """From products of two fixed-point numbers."""
    return [((part * 1_000_000 >> 95) + 1) >> 1 for part in parts]
