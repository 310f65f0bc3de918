"""NMEA 0183 sentences for a solution: GGA, RMC and GST, and the fields that others share."""

from tinyrtk.geometry.fixed_point import PI, ROUGH_UNIT, rough_angle, rough_cosine, square_root
from tinyrtk.geometry.geodesy import to_angles
from tinyrtk.geometry.gps_time import date_from_days, leap_seconds
from tinyrtk.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE, Solution

_STATUSES = (NONE, SINGLE, DIFFERENTIAL, FIXED, FLOAT)
_QUALITIES = "01245"
_MODES = "NADRF"


def sentence(body: str) -> str:
    """Add the dollar sign, checksum and line end."""
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return "$%s*%02X\r\n" % (body, checksum)


def fixed_point_text(value: int, scale: int) -> str:
    """value / scale with all its decimals; the scale is 10 or 1000."""
    # One step, because MicroPython seeks every new string among all the names that it knows.
    size, layout = abs(value), "%s%d.%d" if scale == 10 else "%s%d.%03d"
    return layout % ("-" if value < 0 else "", size // scale, size % scale)


def _angle_text(angle: int, layout: str, hemispheres: str) -> str:
    ticks = (abs(angle) * 216_000_000_000 // PI + 1) >> 1  # 10^-7 minutes
    degrees, ticks = divmod(ticks, 600_000_000)
    return layout % (degrees, ticks // 10_000_000, ticks % 10_000_000, hemispheres[angle < 0])


class _Fields:
    """What the sentences of one epoch have in common, worked out for the first of them."""

    def __init__(self) -> None:
        self._moment: object = None
        self._position_um: list[int] = []
        self._day: object = None

    def set_time(self, time_ns: int, leaps_s: "int | None") -> None:
        if self._moment == (time_ns, leaps_s):
            return
        self._moment = (time_ns, leaps_s)
        if leaps_s is None:
            leaps_s = leap_seconds(time_ns)
        day, ticks = divmod((time_ns + 5_000_000) // 10_000_000 - 100 * leaps_s, 8_640_000)
        if day != self._day:
            self._day = day
            year, month, day = date_from_days(day)
            self.year = year
            self.date = "%02d%02d%02d" % (day, month, year % 100) if year > 1980 else ""
        clock = (ticks // 360_000, ticks // 6_000 % 60, ticks // 100 % 60, ticks % 100)
        self.time = "%02d%02d%02d.%02d" % clock if time_ns else ""

    def set_position(self, position_um: list[int]) -> None:
        if self._position_um == position_um:
            return
        self._position_um = list(position_um)
        latitude, longitude, height_um = to_angles(position_um)
        self.place = _angle_text(latitude, "%02d%02d.%07d,%s,", "NS") + _angle_text(
            longitude, "%03d%02d.%07d,%s", "EW"
        )
        self.height_mm = (height_um + 500) // 1000
        latitude //= ROUGH_UNIT
        longitude //= ROUGH_UNIT
        self._latitude = (rough_cosine(latitude - 16_384), rough_cosine(latitude))
        self._longitude = (rough_cosine(longitude - 16_384), rough_cosine(longitude))

    def local(self, x: int, y: int, z: int) -> tuple[int, int, int]:
        """East, north and up parts of an Earth-fixed vector."""
        sine, cosine = self._longitude
        east, out = y * cosine - x * sine + 8192 >> 14, x * cosine + y * sine + 8192 >> 14
        sine, cosine = self._latitude
        return east, z * cosine - out * sine + 8192 >> 14, out * cosine + z * sine + 8192 >> 14

    def motion(self, velocity_mm_s: list[int]) -> tuple[int, str, str]:
        """Speed over the ground in mm/s and as knots, and the course, which is empty at rest."""
        east, north, _ = self.local(*velocity_mm_s)
        speed_mm_s = root(east * east + north * north)
        knots = fixed_point_text((speed_mm_s * 900 + 231) // 463, 1000)
        course = fixed_point_text(tenths(rough_angle(north, east)) % 3600, 10) if speed_mm_s else ""
        return speed_mm_s, knots, course


fields = _Fields()


def prepare(solution: Solution, leap_seconds: "int | None") -> int:
    """Returns the status's index, which is 0 when there is no position."""
    fields.set_time(solution.time_ns, leap_seconds)
    status = _STATUSES.index(solution.status)
    if status:
        fields.set_position(solution.position_um)
    return status


def gga(
    solution: Solution, leap_seconds: "int | None" = None, separation_mm: "int | None" = 0
) -> str:
    """Time, position and quality. Without `leap_seconds` a built-in table gives UTC.

    The altitude is the ellipsoidal height less `separation_mm`, the geoid's height above the
    ellipsoid, so the two fields always add up to the former. None leaves both empty.
    """
    status = prepare(solution, leap_seconds)
    if not status:
        return sentence("GNGGA,%s,,,,,0,%02d,,,,,,," % (fields.time, solution.satellites))
    altitude = separation = ""
    if separation_mm is not None:
        altitude = fixed_point_text(fields.height_mm - separation_mm, 1000)
        separation = fixed_point_text(separation_mm, 1000) if separation_mm else "0.0"
    return sentence(
        "GNGGA,%s,%s,%s,%02d,%s,%s,M,%s,M,%s,%s"
        % (
            fields.time,
            fields.place,
            _QUALITIES[status],
            solution.satellites,
            fixed_point_text(solution.hdop_tenths, 10),
            altitude,
            separation,
            fixed_point_text((abs(solution.base_age_ms) + 50) // 100, 10) if status > 1 else "",
            "%04d" % solution.base_station if status > 1 and solution.base_station else "",
        )
    )


def rmc(solution: Solution, leap_seconds: "int | None" = None) -> str:
    """Date, position, speed and course."""
    status = prepare(solution, leap_seconds)
    if not status:
        return sentence("GNRMC,%s,V,,,,,,,%s,,,N,V" % (fields.time, fields.date))
    _, knots, course = fields.motion(solution.velocity_mm_s)
    return sentence(
        "GNRMC,%s,A,%s,%s,%s,%s,,,%s,V"
        % (fields.time, fields.place, knots, course, fields.date, _MODES[status])
    )


def gst(solution: Solution, leap_seconds: "int | None" = None) -> str:
    """The one-sigma error ellipse, and sigmas north, east and up, in metres."""
    status = prepare(solution, leap_seconds)
    # The one step with floats: one exact constant and one rounding, the same on every runtime.
    parts = [int(part * 100_000_000) for part in solution.covariance_m2 if abs(part) < 1 << 29]
    if not status or len(parts) < 6:
        return sentence("GNGST,%s,,,,,,," % fields.time)
    xx, yy, zz, xy, yz, zx = parts
    x, y, z = fields.local(xx, xy, zx), fields.local(xy, yy, yz), fields.local(zx, yz, zz)
    east, cross, _ = fields.local(x[0], y[0], z[0])
    north, up = fields.local(x[1], y[1], z[1])[1], fields.local(x[2], y[2], z[2])[2]
    spread = root((north - east) ** 2 + 4 * cross * cross)
    bearing = tenths(rough_angle(north - east, 2 * cross) >> 1) % 1800
    major, minor = _sigma(north + east + spread >> 1), _sigma(north + east - spread >> 1)
    return sentence(
        "GNGST,%s,,%s,%s,%s,%s,%s,%s"
        % (
            fields.time,
            major,
            minor,
            fixed_point_text(bearing, 10),
            _sigma(north),
            _sigma(east),
            _sigma(up),
        )
    )


def root(value: int) -> int:
    guess = 1
    while guess * guess < value:
        guess <<= 2
    return square_root(value, guess)


def tenths(angle: int) -> int:
    """Tenths of a degree from a rough angle."""
    return angle * 225 + 2048 >> 12


def _sigma(variance: int) -> str:
    """Metres, from hundredths of a square millimetre."""
    return fixed_point_text((root(variance) + 5) // 10, 1000)
