"""Satellite numbers, carrier bands and physical constants."""

from tinyrtk.compat import const

LIGHT_M_S = const(299_792_458)
SECOND_NS = const(1_000_000_000)
WEEK_S = const(604_800)
WEEK_MS = const(604_800_000)
WEEK_NS = WEEK_S * SECOND_NS

# A satellite is one byte: system * 64 + PRN. QZSS is numbered from 1, as in RINEX.
GPS = const(0)
GALILEO = const(1)
BEIDOU = const(2)
QZSS = const(3)
SYSTEM_LETTERS = "GECJ"
HIGHEST_PRN = (32, 36, 63, 10)

# A band is a carrier frequency, whichever system sends on it.
L1 = const(0)  # also E1 and B1C
B1I = const(1)
L2 = const(2)
B3I = const(3)
L5 = const(4)  # also E5a and B2a
E5B = const(5)  # also B2I and B2b
BAND_NAMES = ("L1", "B1I", "L2", "B3I", "L5", "E5b")
# A satellite is used on one band of each row. Those that most satellites send come first.
BAND_CHOICES = ((B1I, L1), (L2, B3I, L5, E5B))
FREQUENCY_KHZ = (1_575_420, 1_561_098, 1_227_600, 1_268_520, 1_176_450, 1_207_140)


def satellite_number(system: int, prn: int) -> int:
    """The satellite's byte, or 0 when the system has no such PRN."""
    return system << 6 | prn if 0 < prn <= HIGHEST_PRN[system] else 0


def satellite_name(satellite: int) -> str:
    return "%s%02d" % (SYSTEM_LETTERS[satellite >> 6], satellite & 63)


def is_geostationary(satellite: int) -> bool:
    """BeiDou's geostationary satellites have their own orbit formula and signal biases."""
    return satellite >> 6 == BEIDOU and not 5 < satellite & 63 < 59


def week_time_ms(time_ns: int) -> int:
    """The nearest millisecond of the week: an integer that is too small to allocate."""
    return (time_ns + 500_000) // 1_000_000 % WEEK_MS


def elapsed_ms(later_ms: int, earlier_ms: int) -> int:
    """The signed difference of two times of week, across a rollover too."""
    return (later_ms - earlier_ms + WEEK_MS // 2) % WEEK_MS - WEEK_MS // 2
