"""Heights above sea level, on a grid made here and on EGM96."""

import csv
import io
import json
import struct
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pynmeagps import NMEAReader

from support.needs import _missing
from tinyrtk.solution import FIXED, NONE, Solution
from tinyrtk_host.coordinates import geodetic_point
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_writers import CSV_COLUMNS, WRITERS, Heading
from tinyrtk_host.geoid import Geoid

PLACE = geodetic_point(53.25, -9.5, 100)
SEPARATION_M = 50 + 0.25 * 8 + 0.5 * 2


@pytest.fixture
def grid(tmp_path):
    """Four nodes from 53 N 10 W, a degree apart, that rise 2 m eastward and 8 m northward."""
    path = tmp_path / "my grid.gtx"
    path.write_bytes(struct.pack(">4d2i4f", 53, -10, 1, 1, 2, 2, 50, 52, 58, 60))
    return path


def written(name, geoid):
    solution, stream = Solution(), io.StringIO()
    solution.time_ns, solution.position_um = 1_400_000_000 * 10**9, list(PLACE)
    writer = WRITERS[name](stream, Heading(geoid=geoid))
    for solution.status in (FIXED, NONE):
        writer.write(solution)
    writer.close()
    return stream.getvalue()


def test_every_format_with_a_height_gives_it_above_sea_level_and_says_so(grid):
    geoid, heights = Geoid(str(grid)), [100 - SEPARATION_M, SEPARATION_M]
    pos = written("llh", geoid)
    assert "WGS84/geodetic" in pos and "my grid.gtx" in pos
    assert float(pos.splitlines()[-1].split()[4]) == heights[0]
    gga = NMEAReader.parse(written("nmea", geoid).splitlines(keepends=True)[1])
    assert [gga.alt, gga.sep] == heights
    titles, solved, unsolved = csv.reader(io.StringIO(written("csv", geoid)))
    assert titles == [*CSV_COLUMNS, "sea_level_height_m", "geoid_separation_m", "ratio_is_bound"]
    assert ([float(each) for each in solved[-3:-1]], float(solved[5])) == (heights, 100)
    assert len(unsolved) == len(titles)
    point = ElementTree.fromstring(written("gpx", geoid)).find(".//{*}trkpt")
    assert [float(point.findtext("{*}" + tag)) for tag in ("ele", "geoidheight")] == heights
    (feature,) = json.loads(written("geojson", geoid))["features"]
    assert [feature["properties"][name] for name in titles[-3:-1]] == heights
    assert feature["geometry"]["coordinates"][2] == 100
    assert written("xyz", geoid) == written("xyz", None)


def test_egm96_is_found_by_name_and_has_its_known_low_and_high():
    if not Path("/usr/share/proj/egm96_15.gtx").exists():
        _missing("proj-data is not installed")
    geoid = Geoid("EGM96")
    assert geoid.separation_m(geodetic_point(4.75, 78.75, 0)) == pytest.approx(-107, abs=0.5)
    assert geoid.separation_m(geodetic_point(-8.25, 147.25, 0)) == pytest.approx(85.4, abs=0.5)


def test_a_place_off_the_grid_is_an_error_and_never_an_ellipsoidal_height(grid):
    with pytest.raises(UserError, match=r"no geoid height at 40\.0000 -9\.5000"):
        Geoid(str(grid)).separation_m(geodetic_point(40, -9.5, 0))


@pytest.mark.parametrize("kept_bytes", [0, 20, 44])
def test_a_damaged_grid_is_an_error(grid, kept_bytes):
    grid.write_bytes(grid.read_bytes()[:kept_bytes])
    with pytest.raises(UserError, match=r"my grid\.gtx"):
        Geoid(str(grid)).separation_m(PLACE)


@pytest.mark.parametrize("name", ["", "no-such.gtx", str(Path(__file__).parent), __file__])
def test_what_is_no_grid_is_an_error(name):
    with pytest.raises(UserError, match="geoid grid"):
        Geoid(name)
