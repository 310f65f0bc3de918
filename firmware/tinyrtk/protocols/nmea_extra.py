"""The NMEA 0183 sentences that are sent only when asked for, in the layout of version 4.11."""

from tinyrtk.geometry.fixed_point import rough_angle
from tinyrtk.protocols.nmea import fields, fixed_point_text, prepare, root, sentence, tenths

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.solution import Solution

    # Name, elevation in degrees, dB-Hz, whether in the solution, and the Earth-fixed unit
    # vector from the satellite to the antenna, in millionths.
    Sky = Sequence[tuple[str, int, int, bool, Sequence[int]]]

# RINEX letter, talker, system ID, and what is added to a satellite's number.
_SYSTEMS = (
    ("G", "GP", 1, 0),
    ("R", "GL", 2, 64),
    ("E", "GA", 3, 0),
    ("C", "GB", 4, 0),
    ("J", "GQ", 5, 0),
)


def vtg(solution: "Solution", leap_seconds: "int | None" = None) -> str:
    """Course and speed. At rest the course is 0.0, because AgOpenGPS skips a VTG with none."""
    status = prepare(solution, leap_seconds)
    if not status:
        return sentence("GNVTG,,T,,M,,N,,K,N")
    speed_mm_s, knots, course = fields.motion(solution.velocity_mm_s)
    km_h = fixed_point_text((speed_mm_s * 36 + 5) // 10, 1000)
    mode = "D" if status > 1 else "A"
    return sentence(
        "GNVTG,%s,T,,M,%s,N,%s,K,%s" % (course.decode() or "0.0", knots.decode(), km_h, mode)
    )


def zda(solution: "Solution", leap_seconds: "int | None" = None) -> str:
    """UTC, and the date with its century."""
    prepare(solution, leap_seconds)
    time, date = fields.time.decode(), fields.date.decode()
    if not date:
        return sentence("GNZDA,%s,,,,00,00" % time)
    return sentence("GNZDA,%s,%s,%s,%d,00,00" % (time, date[:2], date[2:4], fields.year))


def gsa(solution: "Solution", sky: "Sky", leap_seconds: "int | None" = None) -> str:
    """The satellites in use, twelve of one system to a sentence, and the dilution of precision."""
    used = [row for row in sky if row[3]] if prepare(solution, leap_seconds) else []
    if not used:
        return sentence("GNGSA,A,1" + "," * 16 + "1")
    level, upright = solution.hdop_tenths, _vdop_tenths(used)
    dops = (min(root(level * level + upright * upright), 999), level, upright)
    ending = ",".join([fixed_point_text(dop, 10) for dop in dops])
    text = ""
    for letter, _, system, offset in _SYSTEMS:
        numbers = ["%02d" % (int(row[0][1:], 10) + offset) for row in used if row[0][0] == letter]
        for start in range(0, len(numbers), 12):
            twelve = ",".join((numbers[start:] + [""] * 11)[:12])
            text += sentence("GNGSA,A,3,%s,%s,%d" % (twelve, ending, system))
    return text


def gsv(solution: "Solution", sky: "Sky", leap_seconds: "int | None" = None) -> str:
    """Where each satellite stands and how strong it is, four of one system to a sentence."""
    if not prepare(solution, leap_seconds) or not sky:
        return sentence("GPGSV,1,1,00,0")
    text = ""
    for letter, talker, _, offset in _SYSTEMS:
        parts = []
        for name, elevation_deg, strength_dbhz, _, toward_ppm in sky:
            if name[0] == letter:
                east, north, _ = _direction(toward_ppm)
                azimuth_deg = (tenths(rough_angle(north, east)) + 5) // 10 % 360
                place = (int(name[1:], 10) + offset, max(elevation_deg, 0), azimuth_deg)
                layout = "%02d,%02d,%03d,%02d" if strength_dbhz else "%02d,%02d,%03d,"
                parts.append(layout % (place + (strength_dbhz,) if strength_dbhz else place))
        count = len(parts) + 3 >> 2
        for index in range(count):
            four = ",".join(parts[4 * index : 4 * index + 4])
            # Signal 0 stands for all signals.
            text += sentence("%sGSV,%d,%d,%02d,%s,0" % (talker, count, index + 1, len(parts), four))
    return text


def _direction(toward_ppm: "Sequence[int]") -> "tuple[int, int, int]":
    """East, north and up to the satellite, in thousandths."""
    x, y, z = toward_ppm
    return fields.local((500 - x) // 1_000, (500 - y) // 1_000, (500 - z) // 1_000)


def _vdop_tenths(used: "Sky") -> int:
    """With equal weights and one clock, as the engine's HDOP. The clock takes out the mean."""
    rows = [_direction(row[4]) for row in used]
    mean_e, mean_n, mean_u = [sum(axis) // len(rows) for axis in zip(*rows)]
    ee = nn = uu = en = eu = nu = 0
    for east, north, up in rows:
        e, n, u = east - mean_e, north - mean_n, up - mean_u
        ee, nn, uu = ee + e * e, nn + n * n, uu + u * u
        en, eu, nu = en + e * n, eu + e * u, nu + n * u
    minor = ee * nn - en * en
    determinant = uu * minor - eu * eu * nn + 2 * eu * nu * en - nu * nu * ee
    if determinant <= 0:
        return 999
    return min((root(minor * 10_000_000_000 // determinant) + 5) // 10, 999)
