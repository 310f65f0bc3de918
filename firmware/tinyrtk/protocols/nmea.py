"""NMEA 0183 sentences for a solution: GGA, RMC and GST, and the fields that others share.

Fields are bytes, because MicroPython seeks every new string among all the names that it knows.
"""

from tinyrtk.geometry.fixed_point import PI, ROUGH_UNIT, rough_angle, rough_cosine, square_root
from tinyrtk.geometry.geodesy import to_angles
from tinyrtk.geometry.gps_time import date_from_days, leap_seconds
from tinyrtk.protocols.bits import scan_sentence
from tinyrtk.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE, Solution

_STATUSES = (NONE, SINGLE, DIFFERENTIAL, FIXED, FLOAT)
_QUALITIES = b"01245"
_MODES = b"NADRF"
_NO_ERRORS = b",,,,,"


def sentence(body: str) -> str:
    """Add the dollar sign, checksum and line end."""
    return _framed(body.encode())


def _framed(body: bytes) -> str:
    found = scan_sentence(body, 0, len(body))
    for at in range(found >> 8, len(body)):  # from a byte that a sentence should not hold
        found ^= body[at]
    return (b"$%s*%02X\r\n" % (body, found & 255)).decode()


def _decimal(value: int, scale: int) -> bytes:
    """value / scale with all its decimals; the scale is 10 or 1000."""
    if value < 0:
        return b"-" + _decimal(-value, scale)
    return (b"%d.%d" if scale == 10 else b"%d.%03d") % divmod(value, scale)


def fixed_point_text(value: int, scale: int) -> str:
    return _decimal(value, scale).decode()


def _angle_field(angle: int, layout: bytes, hemispheres: bytes) -> bytes:
    ticks = (abs(angle) * 216_000_000_000 // PI + 1) >> 1  # 10^-7 minutes
    minutes, ticks = divmod(ticks, 10_000_000)
    return layout % (minutes // 60 * 100 + minutes % 60, ticks, hemispheres[angle < 0])


class _Fields:
    """What the sentences of one epoch have in common, worked out for the first of them."""

    def __init__(self) -> None:
        self._time_ns: int | None = None
        self._day: int | None = None
        self._leaps_s: int | None = None
        self._position_um: list[int] = []
        self._rough_latitude = self._rough_longitude = 1 << 16  # a whole turn: none yet
        self._covariance_m2: list[float] = []  # that `_errors` were worked out for

    def set_time(self, time_ns: int, leaps_s: "int | None") -> None:
        if time_ns == self._time_ns and leaps_s == self._leaps_s:
            return
        self._time_ns, self._leaps_s = time_ns, leaps_s
        if leaps_s is None:
            leaps_s = leap_seconds(time_ns)
        day, ticks = divmod((time_ns + 5_000_000) // 10_000_000 - 100 * leaps_s, 8_640_000)
        if day != self._day:
            self._set_day(day)
        clock = ticks // 360_000 * 10_000 + ticks // 6_000 % 60 * 100 + ticks // 100 % 60
        self.time = b"%06d.%02d" % (clock, ticks % 100) if time_ns else b""

    def _set_day(self, days: int) -> None:
        self._day = days
        self.year, month, day = date_from_days(days)
        self.date = b"%02d%02d%02d" % (day, month, self.year % 100) if self.year > 1980 else b""

    def set_position(self, position_um: list[int]) -> None:
        if self._position_um == position_um:
            return
        self._position_um[:] = position_um
        latitude, longitude, height_um = to_angles(position_um)
        self.place = _angle_field(latitude, b"%04d.%07d,%c,", b"NS")
        self.place += _angle_field(longitude, b"%05d.%07d,%c", b"EW")
        self.height_mm = (height_um + 500) // 1000
        latitude //= ROUGH_UNIT
        longitude //= ROUGH_UNIT
        if latitude != self._rough_latitude or longitude != self._rough_longitude:
            self._rough_latitude, self._rough_longitude = latitude, longitude
            self._latitude = (rough_cosine(latitude - 16_384), rough_cosine(latitude))
            self._longitude = (rough_cosine(longitude - 16_384), rough_cosine(longitude))
            self._covariance_m2.clear()

    def local(self, x: int, y: int, z: int) -> tuple[int, int, int]:
        """East, north and up parts of an Earth-fixed vector."""
        sine, cosine = self._longitude
        x, y = x * cosine + y * sine + 8192 >> 14, y * cosine - x * sine + 8192 >> 14  # out, east
        sine, cosine = self._latitude
        return y, z * cosine - x * sine + 8192 >> 14, x * cosine + z * sine + 8192 >> 14

    def motion(self, velocity_mm_s: list[int]) -> tuple[int, bytes, bytes]:
        """Speed over the ground in mm/s and as knots, and the course, which is empty at rest."""
        east, north, _ = self.local(velocity_mm_s[0], velocity_mm_s[1], velocity_mm_s[2])
        speed_mm_s = root(east * east + north * north)
        course = _decimal(tenths(rough_angle(north, east)) % 3600, 10) if speed_mm_s else b""
        return speed_mm_s, _decimal((speed_mm_s * 900 + 231) // 463, 1000), course

    def errors(self, covariance_m2: list[float]) -> bytes:
        """GST's last six fields. Between the filter's full updates, they stay as they are."""
        if covariance_m2 != self._covariance_m2:
            self._covariance_m2[:] = covariance_m2
            self._errors = _error_fields(covariance_m2)
        return self._errors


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
        return _framed(b"GNGGA,%s,,,,,0,%02d,,,,,,," % (fields.time, solution.satellites))
    altitude = separation = b""
    if separation_mm is not None:
        altitude = _decimal(fields.height_mm - separation_mm, 1000)
        separation = _decimal(separation_mm, 1000) if separation_mm else b"0.0"
    return _framed(
        b"GNGGA,%s,%s,%c,%02d,%s,%s,M,%s,M,%s,%s"
        % (
            fields.time,
            fields.place,
            _QUALITIES[status],
            solution.satellites,
            _decimal(solution.hdop_tenths, 10),
            altitude,
            separation,
            _decimal((abs(solution.base_age_ms) + 50) // 100, 10) if status > 1 else b"",
            b"%04d" % solution.base_station if status > 1 and solution.base_station else b"",
        )
    )


def rmc(solution: Solution, leap_seconds: "int | None" = None) -> str:
    """Date, position, speed and course."""
    status = prepare(solution, leap_seconds)
    if not status:
        return _framed(b"GNRMC,%s,V,,,,,,,%s,,,N,V" % (fields.time, fields.date))
    _, knots, course = fields.motion(solution.velocity_mm_s)
    return _framed(
        b"GNRMC,%s,A,%s,%s,%s,%s,,,%c,V"
        % (fields.time, fields.place, knots, course, fields.date, _MODES[status])
    )


def gst(solution: Solution, leap_seconds: "int | None" = None) -> str:
    """The one-sigma error ellipse, and sigmas north, east and up, in metres."""
    is_known = prepare(solution, leap_seconds)
    errors = fields.errors(solution.covariance_m2) if is_known else _NO_ERRORS
    return _framed(b"GNGST,%s,,%s" % (fields.time, errors))


def _error_fields(covariance_m2: list[float]) -> bytes:
    parts = [0] * 6
    for index, part in enumerate(covariance_m2):
        if not abs(part) < 1 << 29:
            return _NO_ERRORS
        # The one step with floats: one exact constant and one rounding, the same on every runtime.
        parts[index] = int(part * 100_000_000)
    xx, yy, zz, xy, yz, zx = parts
    x, y, z = fields.local(xx, xy, zx), fields.local(xy, yy, yz), fields.local(zx, yz, zz)
    east, cross, _ = fields.local(x[0], y[0], z[0])
    north, up = fields.local(x[1], y[1], z[1])[1], fields.local(x[2], y[2], z[2])[2]
    spread = root((north - east) ** 2 + 4 * cross * cross)
    bearing = tenths(rough_angle(north - east, 2 * cross) >> 1) % 1800
    major, minor = _sigma(north + east + spread >> 1), _sigma(north + east - spread >> 1)
    ellipse = b"%s,%s,%s" % (major, minor, _decimal(bearing, 10))
    return b"%s,%s,%s,%s" % (ellipse, _sigma(north), _sigma(east), _sigma(up))


def root(value: int) -> int:
    guess = 1
    while guess * guess < value:
        guess <<= 2
    return square_root(value, guess)


def tenths(angle: int) -> int:
    """Tenths of a degree from a rough angle."""
    return angle * 225 + 2048 >> 12


def _sigma(variance: int) -> bytes:
    """Metres, from hundredths of a square millimetre."""
    return _decimal((root(variance) + 5) // 10, 1000)
