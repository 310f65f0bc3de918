"""Typed positions and heights, read with integers because a 32-bit float would move them."""

from tinyrtk.compat import const
from tinyrtk.geometry.geodesy import from_geodetic, to_geodetic

_NANO = const(1_000_000_000)
_LOWEST_M = const(-500)
_HIGHEST_M = const(9_000)
_LARGEST_SEPARATION_M = const(200)
_FORMS = "X Y Z in metres, or latitude and longitude in decimal degrees and height in metres"
_MALFORMED = "base_position must be three numbers: " + _FORMS


def parse_position(text: str) -> "tuple[int, int, int]":
    """Earth-centred micrometres. ValueError says what is wrong."""
    words = _words(text)
    (first, first_side), (second, second_side), (third, third_side) = [
        parse_billionths(w) for w in words
    ]
    if third_side:
        raise ValueError(_MALFORMED)
    if first_side or second_side or max(abs(first), abs(second)) <= 360 * _NANO:
        if first_side in ("e", "w") and second_side in ("n", "s"):
            first, second = second, first
        elif first_side in ("e", "w") or second_side in ("n", "s"):
            raise ValueError("base_position needs latitude (N or S) and longitude (E or W)")
        x, y, z = _from_degrees(first, second, third // 1_000)
        return x, y, z
    position_um = (first // 1_000, second // 1_000, third // 1_000)
    near = 6_000**2 < sum((part // _NANO) ** 2 for part in position_um) < 7_000**2
    if not near or not _plausible(to_geodetic(position_um)[2]):
        raise ValueError("base_position is not near the Earth's surface; give " + _FORMS)
    return position_um


def parse_separation_mm(text: str) -> int:
    """From the geoid's height above the ellipsoid in metres."""
    word = text.lower().replace("\u2212", "-").replace(",", ".").rstrip("m ")
    try:
        nanometres, side = parse_billionths(word)
        if not side and abs(nanometres) <= _LARGEST_SEPARATION_M * _NANO:
            return (nanometres + 500_000) // 1_000_000
    except (ValueError, IndexError):
        pass
    raise ValueError("geoid_separation_m must be metres from -200 to 200, such as 47.35")


def _from_degrees(latitude_ndeg: int, longitude_ndeg: int, height_um: int) -> "list[int]":
    if abs(latitude_ndeg) > 90 * _NANO:
        hint = "; it seems swapped with the longitude" if abs(longitude_ndeg) <= 90 * _NANO else ""
        raise ValueError("base_position has a latitude beyond 90 degrees" + hint)
    if not -180 * _NANO <= longitude_ndeg <= 360 * _NANO:
        raise ValueError("base_position needs a longitude from -180 to 360 degrees")
    if not _plausible(height_um):
        raise ValueError("base_position needs a height from %d to %d m" % (_LOWEST_M, _HIGHEST_M))
    if latitude_ndeg == longitude_ndeg == 0:
        raise ValueError("base_position is 0, 0; leave it empty to use what the base sends")
    if longitude_ndeg > 180 * _NANO:
        longitude_ndeg -= 360 * _NANO
    return from_geodetic(latitude_ndeg, longitude_ndeg, height_um)


def _plausible(height_um: int) -> bool:
    return _LOWEST_M <= height_um // 1_000_000 <= _HIGHEST_M


def _words(text: str) -> "list[str]":
    text = text.lower().replace("\u2212", "-")
    for separator in "\u00b0\u00a0;()[]m":
        text = text.replace(separator, " ")
    if "." not in text and len(_joined(text.replace(", ", " ").split())) == 3:
        text = text.replace(", ", " ").replace(",", ".")  # decimal commas
    words = _joined(text.replace(",", " ").split())
    if len(words) != 3:
        raise ValueError(_MALFORMED)
    return words


def _joined(words: "list[str]") -> "list[str]":
    """A compass letter that stands alone goes with its number, before it or after it."""
    joined: list[str] = []
    leading = bool(words) and words[0] in "nsew"
    for word in words:
        if joined and (joined[-1] if leading else word) in "nsew":
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def parse_billionths(word: str) -> "tuple[int, str]":
    """A decimal number in billionths, and its compass letter if it has one."""
    side = ""
    if word[0] in "nsew":
        side, word = word[0], word[1:]
    elif word[-1] in "nsew":
        side, word = word[-1], word[:-1]
    negative = side in ("s", "w")
    if not side and word[0] in "+-":
        negative, word = word[0] == "-", word[1:]
    whole, _, fraction = word.partition(".")
    if not whole + fraction or any(not "0" <= c <= "9" for c in whole + fraction):
        raise ValueError(_MALFORMED)
    value = int(whole + (fraction + "000000000")[:9], 10)
    return -value if negative else value, side
