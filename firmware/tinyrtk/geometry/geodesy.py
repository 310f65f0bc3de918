"""WGS 84 coordinates: Earth-centred micrometres to latitude, longitude and height, and back."""

from tinyrtk.geometry.fixed_point import BITS, ONE, PI, polar, sin_cos, square_root

_EQUATOR_UM = 6_378_137_000_000
_ECCENTRICITY2 = 6_694_379_990_141 * ONE // 1_000_000_000_000_000
_HALF_TURN_NDEG = 180_000_000_000


def _radius_factor(sine: int) -> int:
    """sqrt(1 - e^2 sin^2 latitude)"""
    flattening = _ECCENTRICITY2 * sine * sine >> BITS
    return square_root((ONE << BITS) - flattening, ONE - (flattening >> 49))


def to_angles(position_um: "list[int] | tuple[int, ...]") -> tuple[int, int, int]:
    """Latitude and longitude in fixed-point radians, and height in micrometres.

    One step of Bowring's formula: good to 0.01 mm within 30 km of the surface.
    """
    x, y, z = position_um
    longitude, axis_um = polar(x, y)
    # The reduced latitude may be rough, since its error enters squared.
    north, out = z + z // 297, axis_um
    length = square_root(north * north + out * out, abs(north) + out) or 1
    cube = length * length * length
    north = z + 42_841_311_513 * north * north * north // cube  # e'^2 b
    out = max(0, axis_um - 42_697_672_707 * out * out * out // cube)  # e^2 a
    latitude, length = polar(out, north)
    if not length:
        return 0, longitude, axis_um - _EQUATOR_UM
    surface_um = _EQUATOR_UM * _radius_factor((north << BITS) // length) >> BITS
    return latitude, longitude, (axis_um * out + z * north) // length - surface_um


def to_geodetic(position_um: "list[int] | tuple[int, ...]") -> tuple[int, int, int]:
    """Latitude and longitude in nanodegrees, and ellipsoidal height in micrometres."""
    latitude, longitude, height_um = to_angles(position_um)
    half = PI >> 1
    return (
        (latitude * _HALF_TURN_NDEG + half) // PI,
        (longitude * _HALF_TURN_NDEG + half) // PI,
        height_um,
    )


def from_geodetic(latitude_ndeg: int, longitude_ndeg: int, height_um: int) -> list[int]:
    sine, cosine = sin_cos(latitude_ndeg * PI // _HALF_TURN_NDEG)
    normal_um = (_EQUATOR_UM << BITS) // _radius_factor(sine)
    axis_um = (normal_um + height_um) * cosine >> BITS
    z = (normal_um - (normal_um * _ECCENTRICITY2 >> BITS) + height_um) * sine >> BITS
    sine, cosine = sin_cos(longitude_ndeg * PI // _HALF_TURN_NDEG)
    return [axis_um * cosine >> BITS, axis_um * sine >> BITS, z]
