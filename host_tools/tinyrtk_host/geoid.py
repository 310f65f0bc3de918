"""The geoid's height above the ellipsoid, from a grid that PROJ reads."""

import argparse
import math
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from tinyrtk_host.coordinates import geodetic
from tinyrtk_host.errors import UserError

_FILE_NAMES = {
    "egm96": ("us_nga_egm96_15.tif", "egm96_15.gtx"),
    "egm2008": ("us_nga_egm08_25.tif", "egm08_25.gtx"),
}
_SYSTEM_FOLDERS = ("/usr/share/proj", "/usr/local/share/proj", "/opt/homebrew/share/proj")
_LARGEST_SEPARATION_M = 150


def add_geoid_argument(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--geoid",
        metavar="GRID",
        help="give heights above sea level, by a GTX or GeoTIFF grid's file, or egm96 or egm2008 "
        "if PROJ's copy is installed (default: ellipsoidal heights)",
    )


def chosen_geoid(arguments: argparse.Namespace) -> "Geoid | None":
    """For `Heading.geoid`."""
    return None if arguments.geoid is None else Geoid(arguments.geoid)


class Geoid:
    def __init__(self, name: str) -> None:
        import pyproj  # it is slow to load, and most runs have no geoid

        self.path = _find(name)
        self.name = self.path.name
        if "," in str(self.path):
            raise UserError(f"PROJ cannot open {self.path}: take the comma out of its path")
        quoted = str(self.path).replace('"', '""')
        try:
            self._shift = pyproj.Transformer.from_pipeline(
                f'+proj=vgridshift +grids="{quoted}" +multiplier=1'
            )
        except pyproj.exceptions.ProjError:
            raise UserError(f"{self.path} is not a geoid grid: give a .gtx or .tif one") from None

    def separation_m(self, position_um: Sequence[int]) -> float:
        """Take it from an ellipsoidal height to get the height above sea level."""
        latitude, longitude, _ = geodetic(position_um)
        separation_m: float = self._shift.transform(longitude, latitude, 0.0)[2]
        if not math.isfinite(separation_m) or abs(separation_m) > _LARGEST_SEPARATION_M:
            raise UserError(
                f"{self.name} has no geoid height at {latitude:.4f} {longitude:.4f}: "
                "give a whole grid that covers the place, or leave out --geoid"
            )
        return separation_m


def _find(name: str) -> Path:
    """An absolute path, so that PROJ never looks for the grid on the network."""
    import pyproj

    if (path := Path(name).expanduser()).is_file():
        return path.resolve()
    folders: list[str | Path] = [
        *os.environ.get("PROJ_DATA", "").split(os.pathsep),
        pyproj.datadir.get_user_data_dir(),
        *pyproj.datadir.get_data_dir().split(os.pathsep),
        Path(sys.prefix, "share", "proj"),
        *_SYSTEM_FOLDERS,
    ]
    for file_name in _FILE_NAMES.get(re.sub("[-_ ]", "", name.lower()), (name,)):
        for folder in filter(None, folders):
            if (path := Path(folder, file_name)).is_file():
                return path.resolve()
    raise UserError(
        f"no geoid grid {name!r} was found: give the path of a .gtx or .tif grid, "
        "or install PROJ's grids (on Debian, the package proj-data has egm96)"
    )
