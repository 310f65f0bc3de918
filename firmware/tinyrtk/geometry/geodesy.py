"""WGS 84 coordinates: Earth-centred micrometres to latitude, longitude and height, and back."""

from tinyrtk.compat import const
from tinyrtk.geometry.fixed_point import BITS, ONE, PI, polar, scaled, sin_cos, square_root

_EQUATOR_UM = 6_378_137_000_000
_ECCENTRICITY2 = 6_694_379_990_141 * ONE // 1_000_000_000_000_000
_HALF_TURN_NDEG = 180_000_000_000
_CUBE_BITS = const(29)  # space is cut into cubes of 537 m
_CUBE_MASK = const((1 << _CUBE_BITS) - 1)
_HALF_CUBE_UM = const(1 << _CUBE_BITS - 1)
_last_cube: "list[tuple[int, ...]]" = [()]


def _radius_factor(sine: int) -> int:
    """sqrt(1 - e^2 sin^2 latitude)"""
    flattening = _ECCENTRICITY2 * sine * sine >> BITS
    return square_root((ONE << BITS) - flattening, ONE - (flattening >> 49))


def exact_angles(position_um: "list[int] | tuple[int, ...]") -> tuple[int, int, int]:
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


def _describe_cube(x: int, y: int, z: int) -> "tuple[int, ...]":
    """Its number, its centre's coordinates, and what `to_angles` needs to go on from there."""
    centre_um = [(part << _CUBE_BITS) + _HALF_CUBE_UM for part in (x, y, z)]
    latitude, longitude, height_um = exact_angles(centre_um)
    (sine, cosine), (east_sine, east_cosine) = sin_cos(latitude), sin_cos(longitude)
    axis_um = centre_um[0] * east_cosine + centre_um[1] * east_sine >> BITS
    meridian_um = (_EQUATOR_UM * (ONE - _ECCENTRICITY2) << 96) // _radius_factor(sine) ** 3
    if axis_um < 150_000_000_000 or abs(height_um) > 100_000_000_000:
        axis_um = 0  # near a pole or far from the surface, the series is too short
    return (x, y, z, latitude, longitude, height_um, axis_um, meridian_um + height_um) + tuple(
        [part >> 19 for part in (sine, cosine, east_sine, east_cosine)]
    )


def to_angles(position_um: "list[int] | tuple[int, ...]") -> tuple[int, int, int]:
    """`exact_angles` within 0.01 mm, and quick while positions stay in one cube.

    A series about the cube's centre makes the result depend on the position alone.
    """
    x, y, z = position_um
    number, cube = (x >> _CUBE_BITS, y >> _CUBE_BITS, z >> _CUBE_BITS), _last_cube[0]
    if cube[:3] != number:
        _last_cube[0] = cube = _describe_cube(*number)
    latitude, longitude, height_um, axis_um, radius_um, sine, cosine, east_sine, east_cosine = cube[
        3:
    ]
    if not axis_um:
        return exact_angles(position_um)
    # Sines are scaled by 2^29, so the offsets are doubled.
    x, y, z = [(part & _CUBE_MASK) - _HALF_CUBE_UM << 1 for part in position_um]
    east = scaled(y, east_cosine) - scaled(x, east_sine)
    out = scaled(x, east_cosine) + scaled(y, east_sine) + 1
    bulge = east * east // (axis_um + out) >> 1  # of the distance from the axis
    longitude += (east << BITS) // (axis_um + (out + 2 * bulge // 3))
    out = out + bulge << 1
    north = scaled(z, cosine) - scaled(out, sine)
    up = scaled(out, cosine) + scaled(z, sine) + 1
    # Half way, the meridian's radius has grown by 1.5 e^2 sin cos of the way, and 6 e^2 is 1/25.
    radius_um += up + scaled(north, scaled(sine, cosine)) // 25
    return (
        latitude + (north << BITS) // radius_um,
        longitude,
        height_um + (up + (north * north // radius_um >> 1)),
    )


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
