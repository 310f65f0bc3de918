"""Navigation messages as the 32-bit words that a u-blox receiver passes on.

GPS and QZSS LNAV follow IS-GPS-200 section 20.3, Galileo I/NAV the OS SIS ICD section 4.3, and
BeiDou D1 the B1I ICD section 5.2. Almanac pages are sent empty.
"""

from tinyrtk.signals import BEIDOU, GALILEO, WEEK_S
from tinyrtk_host.simulation.atmosphere import KLOBUCHAR
from tinyrtk_host.simulation.bit_fields import Bits, crc24q, remainder
from tinyrtk_host.simulation.orbits import system_time
from tinyrtk_host.simulation.scenario import LEAP_SECONDS

FRAME_S = 30
PAGE_S = (6, 2, 6, 6, 2)  # by system
IONOSPHERE_FRAME = 17  # of 25: subframe 4, page 18

_KLOBUCHAR = " ".join(f"{value & 255}:8" for value in KLOBUCHAR)
_LNAV = (
    "week:10 1:2 accuracy:4 health:6 0:2 0:88 group_delay:8 issue:8 toe:16 0:8 af1:16 af0:22 0:2",
    "issue:8 crs:16 delta_n:16 m0:32 cuc:16 eccentricity:32 cus:16 sqrt_a:32 toe:16 0:8",
    "cic:16 omega0:32 cis:16 i0:32 crc:16 perigee:32 omega_dot:24 issue:8 i_dot:14 0:2",
    "1:2 0:190",
    "1:2 0:190",
)
_LNAV_IONOSPHERE = (
    f"1:2 56:6 {_KLOBUCHAR} 0:64 week:8 {LEAP_SECONDS}:8 137:8 7:8 {LEAP_SECONDS}:8 0:16"
)
# For each parity bit, which of the previous word's last two bits and the 24 data bits it covers.
_LNAV_PARITY = (0x2EC7CD2, 0x1763E69, 0x2BB1F34, 0x15D8F9A, 0x1AEC7CD, 0x22DEA27)

_INAV_SPARE = "0:6 2:2 0:88 week:12 second:20"
_INAV = {  # by page of the frame, in the order of E1-B
    10: "1:6 issue:10 toe:14 m0:32 eccentricity:32 sqrt_a:32 0:2",
    0: "2:6 issue:10 omega0:32 i0:32 perigee:32 i_dot:14 0:2",
    11: "3:6 issue:10 omega_dot:24 delta_n:16 cuc:16 cus:16 crc:16 crs:16 accuracy:8",
    1: "4:6 issue:10 prn:6 cic:16 cis:16 toe:14 af0:31 af1:21 0:6 0:2",
    12: "5:6 0:41 group_delay:10 second_group_delay:10 health:4 0:2 week:12 second:20 0:23",
    2: f"6:6 0:56 {LEAP_SECONDS}:8 0:8 week:8 137:8 7:3 {LEAP_SECONDS}:8 second:20 0:3",
}

_D1 = (
    "health:1 issue:5 accuracy:4 week:13 toe:17 group_delay:10 second_group_delay:10 "
    f"{_KLOBUCHAR} 0:11 af0:24 af1:22 issue:5",
    "delta_n:16 cuc:18 m0:32 eccentricity:32 cus:18 crc:18 crs:18 sqrt_a:32 toe_high:2",
    "toe:15 i0:32 cic:18 omega_dot:24 cis:18 i_dot:14 omega0:32 perigee:32 0:1",
    "0:1 page:7 0:178",
    "0:1 page:7 0:178",
)


def page_words(system: int, fields: dict[str, int], start_s: int) -> list[int]:
    """The subframe or page whose transmission starts at a GPS time."""
    week, second = system_time(system, start_s)
    fields = fields | {"week": week, "second": second}
    frame, page = second // FRAME_S, second % FRAME_S // PAGE_S[system]
    if system == GALILEO:
        return _inav_page(Bits().add_layout(_INAV.get(page, _INAV_SPARE), fields))
    if system == BEIDOU:
        fields |= {"toe_high": fields["toe"] >> 15, "page": frame % 24 + 1}
        bits = Bits().add(0x712, 11).add(0, 4).add(page + 1, 3).add(second, 20)
        return d1_words(bits.add_layout(_D1[page], fields))
    layout = _LNAV_IONOSPHERE if (frame % 25, page) == (IONOSPHERE_FRAME, 3) else _LNAV[page]
    bits = Bits().add(0x8B, 8).add(0, 16)
    bits.add((second + 6) % WEEK_S // 6, 17).add(0, 2).add(page + 1, 3).add(0, 2)
    return lnav_words(bits.add_layout(layout, fields))


def _lnav_parity(previous: int, data: int) -> int:
    covered = previous << 24 | data
    parity = 0
    for mask in _LNAV_PARITY:
        parity = parity << 1 | (covered & mask).bit_count() & 1
    return parity


def lnav_words(bits: Bits) -> list[int]:
    """240 data bits with their parity. The receiver undoes the inversion of whole words."""
    words = []
    previous = 0
    for index in range(10):
        data = bits.part(24 * index, 24)
        if index in (1, 9):  # two spare bits are chosen so that the word ends in zeros
            data = next(d for d in range(data, data + 4) if not _lnav_parity(previous, d) & 3)
        parity = _lnav_parity(previous, data)
        words.append(data << 6 | parity ^ 63 * (previous & 1))
        previous = parity & 3
    return words


def d1_words(bits: Bits) -> list[int]:
    """224 data bits with BCH(15,11) parity after each word's data, no longer interleaved."""

    def check(start: int) -> int:
        return remainder(bits.part(start, 11) << 4, 0b10011)

    rest = (bits.part(at, 22) << 8 | check(at) << 4 | check(at + 11) for at in range(26, 224, 22))
    return [bits.part(0, 26) << 4 | check(15), *rest]


def _inav_page(word: Bits) -> list[int]:
    even = word.part(0, 112)
    odd = (0b10 << 16 | word.part(112, 16)) << 64
    crc = crc24q((even << 82 | odd).to_bytes(25))
    page = Bits().add(even, 114).add(0, 14).add(odd, 82).add(crc, 24).add(0, 22)
    return [page.part(32 * index, 32) for index in range(8)]
