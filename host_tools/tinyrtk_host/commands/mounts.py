"""`tinyrtk mounts`: a caster's mount points, nearest first."""

import argparse
import math
import sys
from dataclasses import replace

from tinyrtk_host.coordinates import geodetic, parse_llh
from tinyrtk_host.corrections.address import parse_address, with_password
from tinyrtk_host.corrections.source_table import Mount, fetch_mounts
from tinyrtk_host.errors import UserError

EXAMPLE = "tinyrtk mounts ntrip://HOST:2101 --near 53.28 -9.06"
_TITLES = ("mount", "km", "place", "needs", "format", "systems", "messages")
_WIDEST_PADDED = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("url", metavar="URL", help="ntrip://HOST:PORT, or ntrips://... for TLS")
    parser.add_argument(
        "--near",
        nargs=2,
        metavar=("LAT", "LON"),
        help="sort by the distance from this place, in degrees; it is not sent to the caster",
    )


def run(arguments: argparse.Namespace) -> int:
    near = geodetic(parse_llh([*arguments.near, "0"], "--near"))[:2] if arguments.near else None
    address = parse_address(arguments.url if "://" in arguments.url else "ntrip://" + arguments.url)
    if address.scheme == "tcp":
        raise UserError("only a caster has mount points: write ntrip://HOST:PORT")
    mounts, is_whole = fetch_mounts(with_password(replace(address, mount="")))
    ranked = [(_distance_km(mount, near), mount) for mount in mounts]
    ranked.sort(key=lambda each: (each[0], each[1].name.lower()))
    rows = [_TITLES, *(_row(*each) for each in ranked)]
    if near is None:
        rows = [row[:1] + row[2:] for row in rows]
    widths = [min(max(map(len, column)), _WIDEST_PADDED) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    if not is_whole:
        print("warning: the table was cut short, so some may be missing", file=sys.stderr)
    elif not mounts:
        print("warning: the caster lists no mount point", file=sys.stderr)
    return 0


def _distance_km(mount: Mount, near: tuple[float, float] | None) -> float:
    if near is None or mount.position_deg is None:
        return math.inf
    import pyproj

    metres: float = pyproj.Geod(ellps="WGS84").inv(*near[::-1], *mount.position_deg[::-1])[2]
    return metres / 1000


def _row(distance_km: float, mount: Mount) -> tuple[str, ...]:
    needs = ",".join(["login"] * mount.needs_login + ["GGA"] * mount.needs_gga)
    distance = f"{distance_km:.1f}" if math.isfinite(distance_km) else ""
    place = mount.place[:_WIDEST_PADDED]
    cells = (mount.name, distance, place, needs, mount.data_format, mount.systems, mount.messages)
    return tuple(cell or "-" for cell in cells)
