"""Coordinates as people type them, and the local frame at a point."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tinyrtk.geometry.geodesy import from_geodetic, to_geodetic
from tinyrtk.options import is_on_earth
from tinyrtk_host.arrays import Floats
from tinyrtk_host.errors import UserError

Point = tuple[int, int, int]

LOWEST_M, HIGHEST_M = -1_000, 10_000
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.A)
_SEXAGESIMAL = re.compile(
    r"([-+]?)(\d+)[:°d ] *(?:(\d+)[:'\u2032m ] *)?(\d+\.?\d*)['\"\u2032\u2033]*", re.A
)


def parse_point(
    xyz: Sequence[str] | None, llh: Sequence[str] | None, name: str = "base"
) -> Point | None:
    """From the words of --NAME-xyz or of --NAME-llh, whichever was given."""
    if xyz:
        return parse_xyz(xyz, f"--{name}-xyz")
    return parse_llh(llh, f"--{name}-llh") if llh else None


def parse_xyz(words: Sequence[str], flag: str = "--base-xyz") -> Point:
    """Earth-centred metres, as micrometres."""
    x, y, z = (round(_metres(word, flag) * 1e6) for word in words)
    if max(abs(x), abs(y)) <= 360_000_000 and abs(z) <= HIGHEST_M * 1_000_000:
        raise UserError(
            f"{flag} takes Earth-centred metres, but these look like degrees and a height: "
            f"use {flag.replace('xyz', 'llh')}"
        )
    if not is_on_earth((x, y, z)) or not LOWEST_M <= to_geodetic((x, y, z))[2] / 1e6 <= HIGHEST_M:
        raise UserError(
            f"{flag} {' '.join(words)} is not on the Earth's surface: "
            "give Earth-centred X Y Z in metres, and check for a lost digit"
        )
    return x, y, z


def parse_llh(words: Sequence[str], flag: str = "--base-llh") -> Point:
    """Latitude, longitude and ellipsoidal height, as Earth-centred micrometres."""
    latitude, longitude = _degrees(words[0], "NS", flag), _degrees(words[1], "EW", flag)
    height_m = _metres(words[2], flag)
    if math.hypot(latitude, longitude, height_m) > 6e6:
        raise UserError(
            f"{flag} takes degrees and a height, but these look like Earth-centred metres: "
            f"use {flag.replace('llh', 'xyz')}"
        )
    if 90 < abs(latitude) <= 360 and abs(longitude) <= 90:
        raise UserError(f"{flag}: latitude {words[0]} is over 90 degrees; give latitude first")
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        raise UserError(
            f"{flag}: {words[0]} {words[1]} is out of range; give decimal degrees, "
            "or degrees and minutes as 53:16.8 (not as NMEA's 5316.8)"
        )
    if not LOWEST_M <= height_m <= HIGHEST_M:
        raise UserError(f"{flag}: height {words[2]} is implausible; give ellipsoidal metres")
    return geodetic_point(latitude, (longitude + 180) % 360 - 180, height_m)


def _metres(word: str, flag: str) -> float:
    return _decimal(word.strip(" ,;").removesuffix("m"), word, flag)


def _decimal(text: str, word: str, flag: str) -> float:
    text = text.replace("\u2212", "-")
    if _DECIMAL.fullmatch(text) and len(text) < 40:
        return float(text)
    cure = "use a decimal point and no separators" if "," in text else "give a plain number"
    raise UserError(f"{flag}: cannot read {word!r}; {cure}")


def _degrees(word: str, hemispheres: str, flag: str) -> float:
    text, letter = word.strip(" ,;").replace("\u2212", "-"), ""
    if text[-1:].upper() in tuple("NSEW"):
        text, letter = text[:-1].strip(), text[-1].upper()
    elif text[:1].upper() in tuple("NSEW"):
        text, letter = text[1:].strip(), text[0].upper()
    if letter not in hemispheres:
        raise UserError(f"{flag}: {word} is in the wrong place; give latitude, then longitude")
    if letter and text.startswith("-"):
        raise UserError(f"{flag}: {word} is ambiguous; give a sign or a letter, not both")
    if len(text) < 40 and (parts := _SEXAGESIMAL.fullmatch(text)):
        fractions = [float(part) for part in parts.groups()[2:] if part]
        if max(fractions) >= 60:
            raise UserError(f"{flag}: in {word}, minutes and seconds must be under 60")
        degrees = float(parts[2]) + sum(part / 60**n for n, part in enumerate(fractions, 1))
        degrees *= -1 if parts[1] == "-" else 1
    else:
        degrees = _decimal(text.removesuffix("°"), word, flag)
    return -degrees if letter == hemispheres[1] else degrees


def geodetic_point(latitude_deg: float, longitude_deg: float, height_m: float) -> Point:
    x, y, z = from_geodetic(
        round(latitude_deg * 1e9), round(longitude_deg * 1e9), round(height_m * 1e6)
    )
    return x, y, z


def geodetic(position_um: Sequence[int]) -> tuple[float, float, float]:
    """Latitude and longitude in degrees, and ellipsoidal height in metres."""
    latitude_ndeg, longitude_ndeg, height_um = to_geodetic(list(position_um))
    return latitude_ndeg / 1e9, longitude_ndeg / 1e9, height_um / 1e6


def local_axes(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
    """Rows of east, north and up; for arrays of places, one such matrix each."""
    angles = np.radians(np.array([latitude_deg, longitude_deg], dtype=float))
    (sin_lat, sin_lon), (cos_lat, cos_lon) = np.sin(angles), np.cos(angles)
    rows = [
        [-sin_lon, cos_lon, 0 * cos_lon],
        [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
    ]
    axes = np.array(rows)
    return axes.transpose(*range(2, axes.ndim), 0, 1)


def displaced(position_um: Sequence[int], offset_um: Sequence[int]) -> Point:
    """A position moved east, north and up."""
    steps_um = np.array(offset_um) @ local_axes(*geodetic(position_um)[:2])
    x, y, z = (part + round(step) for part, step in zip(position_um, steps_um, strict=True))
    return x, y, z


def distance_m(first_um: Sequence[int], second_um: Sequence[int]) -> float:
    return math.dist(first_um, second_um) / 1e6


def position_text(position_um: Sequence[int]) -> str:
    return "{:.9f} {:.9f} {:.4f}".format(*geodetic(position_um))


def likely_slip(given_um: Sequence[int], near_um: Sequence[int]) -> str:
    """The typing mistake that would bring `given_um` within 100 km of `near_um`, if any."""
    latitude, longitude, height_m = geodetic(given_um)
    x, y, z = given_um
    candidates = {
        "the longitude's sign is wrong": (x, -y, z),
        "the latitude's sign is wrong": (x, y, -z),
        "X and Y are swapped": (y, x, z),
        "the sign of X is wrong": (-x, y, z),
    }
    if abs(longitude) <= 90:
        swapped = geodetic_point(longitude, latitude, height_m)
        candidates["latitude and longitude are swapped"] = swapped
    if distance_m(given_um, near_um) < 100_000:
        return ""
    return next((slip for slip, at in candidates.items() if distance_m(at, near_um) < 100_000), "")
