"""Satellite numbers, carrier bands and physical constants."""

from tinyrtk.compat import const

LIGHT_M_S = const(299_792_458)
SECOND_NS = const(1_000_000_000)
WEEK_S = const(604_800)
WEEK_MS = const(604_800_000)
WEEK_NS = WEEK_S * SECOND_NS

# A satellite is one byte: system * 64 + PRN. QZSS is numbered from 1, as in RINEX, and leaves
# the upper half of its numbers to GLONASS's slots.
GPS = const(0)
GALILEO = const(1)
BEIDOU = const(2)
QZSS = const(3)
GLONASS = const(4)
SYSTEM_LETTERS = "GECJR"
HIGHEST_PRN = (32, 36, 63, 10, 31)
GLONASS_ORIGIN = const(224)  # every higher byte is a GLONASS satellite
SYSTEM_OF = bytes([GLONASS if byte > GLONASS_ORIGIN else byte >> 6 for byte in range(256)])

# A band is a carrier frequency, whichever system sends on it.
L1 = const(0)  # also E1 and B1C
B1I = const(1)
L2 = const(2)
B3I = const(3)
L5 = const(4)  # also E5a and B2a
E5B = const(5)  # also B2I and B2b
G1 = const(6)  # GLONASS's two bands, in which each satellite has a channel
G2 = const(7)
BAND_NAMES = ("L1", "B1I", "L2", "B3I", "L5", "E5b", "G1", "G2")
# A satellite is used on one band of each row. Those that most satellites send come first.
BAND_CHOICES = ((B1I, L1, G1), (L2, B3I, L5, E5B, G2))
# fmt: off
FREQUENCY_KHZ = (
    1_575_420, 1_561_098, 1_227_600, 1_268_520, 1_176_450, 1_207_140, 1_602_000, 1_246_000,
)
# fmt: on
CHANNEL_STEPS = const(2_848)  # in G1 and G2, channel 0's frequency over the channels' spacing


def satellite_number(system: int, prn: int) -> int:
    """The satellite's byte, or 0 when the system has no such PRN."""
    is_known = 0 < prn <= HIGHEST_PRN[system]
    return (GLONASS_ORIGIN if system == GLONASS else system << 6) | prn if is_known else 0


def satellite_prn(satellite: int) -> int:
    return satellite & (31 if satellite > GLONASS_ORIGIN else 63)


def satellite_name(satellite: int) -> str:
    return "%s%02d" % (SYSTEM_LETTERS[SYSTEM_OF[satellite]], satellite_prn(satellite))


def on_channel(length: int, channel: int) -> int:
    """The length of as many cycles on a GLONASS channel as have this length on channel 0."""
    return (length * CHANNEL_STEPS + CHANNEL_STEPS // 2) // (CHANNEL_STEPS + channel)


def is_geostationary(satellite: int) -> bool:
    """BeiDou's geostationary satellites have their own orbit formula and signal biases."""
    return satellite >> 6 == BEIDOU and not 5 < satellite & 63 < 59


def week_time_ms(time_ns: int) -> int:
    """The nearest millisecond of the week: an integer that is too small to allocate."""
    return (time_ns + 500_000) // 1_000_000 % WEEK_MS


def elapsed_ms(later_ms: int, earlier_ms: int) -> int:
    """The signed difference of two times of week, across a rollover too."""
    return (later_ms - earlier_ms + WEEK_MS // 2) % WEEK_MS - WEEK_MS // 2
