import io
import json
import subprocess
from xml.etree import ElementTree

import numpy as np
import pynmeagps
import pytest

from support.needs import program
from support.rinex_samples import START_NS
from tinyrtk.solution import Solution
from tinyrtk_host.coordinates import geodetic_point
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.formats.solution_writers import WRITERS, Heading
from tinyrtk_host.simulation import Scenario, Simulation, logs

HOSTILE_NAME = '=cmd|"<b>&ü\n2021/01/01 00:00:00\udcff.ubx'


def solution(second, status, place=(-33.5, 151.25, 40.0)):
    made = Solution()
    made.time_ns, made.status = START_NS + second * 10**9, status
    made.reason = "" if status == "fixed" else "low-ratio"
    made.position_um = list(geodetic_point(*place))
    made.covariance_m2 = [0.04, 0.09, 0.16, -0.01, 0.0025, 0.0036]
    made.satellites, made.ratio, made.base_age_ms = 12, 4.5, 1500
    made.ratio_is_bound = second == 19
    return made


SOLUTIONS = [solution(0, "none"), solution(17, "float"), solution(19, "fixed")]


def written(name, solutions=SOLUTIONS):
    writer = WRITERS[name](io.StringIO(), Heading([HOSTILE_NAME]))
    for each in solutions:
        writer.write(each)
    writer.close()
    return writer.stream.getvalue()


def read(folder, text, encoding="utf-8"):
    (folder / "solution").write_text(text, encoding)
    return list(read_solutions(folder / "solution"))


@pytest.mark.parametrize("name", ["llh", "xyz", "csv", "nmea"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_what_is_written_reads_back(tmp_path, name, encoding):
    found = read(tmp_path, written(name), encoding)
    expected = SOLUTIONS if name == "csv" else SOLUTIONS[1:]
    assert [(s.time_ns, s.status) for s in found] == [(s.time_ns, s.status) for s in expected]
    assert found[-1].position_um == pytest.approx(SOLUTIONS[-1].position_um, abs=600)
    assert (found[-1].satellites, found[-1].base_age_ms) == (12, 1500)
    assert sum(found[-1].covariance_m2[:3]) == pytest.approx(0.29, abs=0.002)
    if name in ("llh", "xyz"):
        assert np.allclose(found[-1].covariance_m2, SOLUTIONS[-1].covariance_m2, atol=1e-4)


@pytest.mark.parametrize("name", ["llh", "xyz", "csv"])
def test_a_lower_bound_on_the_ratio_reads_back(tmp_path, name):
    found = read(tmp_path, written(name))[-2:]
    assert [(each.ratio, each.ratio_is_bound) for each in found] == [(4.5, False), (4.5, True)]


def test_a_lower_bound_moves_no_column(tmp_path):
    exact, bound = written("llh").splitlines()[-2:]
    assert (len(exact), len(exact.split())) == (len(bound), len(bound.split()))
    rows = [line.rpartition(",") for line in written("csv").splitlines()]
    assert [last for _, _, last in rows] == ["ratio_is_bound", "0", "0", "1"]
    earlier = read(tmp_path, "".join(f"{others}\n" for others, _, _ in rows))
    assert [(each.ratio, each.ratio_is_bound) for each in earlier] == [(4.5, False)] * 3
    features = json.loads(written("geojson"))["features"]
    assert [each["properties"]["ratio_is_bound"] for each in features] == [False, True]


def test_a_ratio_at_the_cap_of_a_pos_file_is_a_lower_bound(tmp_path):
    (found,) = read(tmp_path, written("llh", SOLUTIONS[1:2]).replace("   4.5", " 999.9"))
    assert found.ratio_is_bound


def test_llh_sigmas_are_north_east_up():
    # Where X is up, Y east and Z north.
    words = written("llh", [solution(0, "fixed", (0, 0, 0))]).splitlines()[-1].split()
    assert words[:2] == ["2021/01/01", "00:00:00.000"]
    assert [float(word) for word in words[5:]] == [1, 12, 0.4, 0.3, 0.2, 0.05, -0.1, 0.06, 1.5, 4.5]


@pytest.mark.parametrize("name", ["llh", "xyz"])
def test_rtklib_opens_pos_files(tmp_path, name):
    (tmp_path / "a.pos").write_text(written(name))
    words = [program("pos2kml"), "-gpx", "-a", "-tg", "-o", "a.gpx", "a.pos"]
    subprocess.run(words, cwd=tmp_path, check=True)
    points = ElementTree.parse(tmp_path / "a.gpx").findall(".//{*}wpt")
    assert [point.findtext("{*}fix") for point in points] == ["float", "fix"]
    assert float(points[0].get("lat")) == pytest.approx(-33.5, abs=2e-9)
    assert points[1].findtext("{*}time").startswith("2021-01-01T00:00:19")


def test_gpx_is_in_utc_and_keeps_names_as_text():
    root = ElementTree.fromstring(written("gpx"))
    assert root.findtext(".//{*}name") == HOSTILE_NAME.replace("\n", "?").replace("\udcff", "?")
    points = root.findall(".//{*}trkpt")
    assert [point.findtext("{*}time") for point in points] == [
        "2020-12-31T23:59:59.000Z",
        "2021-01-01T00:00:01.000Z",
    ]
    assert (points[0].get("lat"), points[0].get("lon")) == ("-33.500000000", "151.250000000")


def test_geojson_has_longitude_first():
    collection = json.loads(written("geojson"))
    assert collection["name"].startswith('=cmd|"<b>&ü')
    assert [each["properties"]["status"] for each in collection["features"]] == ["float", "fixed"]
    assert collection["features"][0]["geometry"]["coordinates"] == [151.25, -33.5, 40]


def test_nmea_parses():
    messages = [pynmeagps.NMEAReader.parse(line + "\r\n") for line in written("nmea").splitlines()]
    assert [each.msgID for each in messages] == ["RMC", "GGA", "GST"] * 2
    assert messages[4].quality == 4


def test_csv_holds_no_name_and_survives_a_spreadsheet(tmp_path):
    text = written("csv")
    assert "cmd" not in text
    saved = text.replace(",", ";").replace(".", ",").upper() + ";;;\n"
    assert [vars(s) for s in read(tmp_path, saved)] == [vars(s) for s in read(tmp_path, text)]


def test_rtklibs_other_time_layouts(tmp_path):
    text = (
        "%  UTC  latitude(deg) longitude(deg) height(m) Q ns\n2138 431982.000 -33.5 151.25 40 2 9\n"
    )
    assert [each.time_ns for each in read(tmp_path, text)] == [START_NS]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("% only a header\n", "holds no solution"),
        ("Dear reader,\n", "line 1 is not a solution row"),
        ("%  GPST e-baseline(m) n-baseline(m) u-baseline(m) Q ns\n2370 0 1 2 3 1 9\n", "ref pos"),
        (written("csv").replace(",1,0\n", ",2,0\n"), "newer tinyrtk"),
    ],
    ids=range(4),
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("layout", ["-g", "-a", "-a -g -t", "-g -s ,"])
def test_rtklibs_other_position_layouts_equal_its_xyz(tmp_path, layout):
    base_um = geodetic_point(-0.5, -0.25, 30)  # its degrees are written -0
    scenario = Scenario(epochs=2, systems="G", base_m=tuple(part / 1e6 for part in base_um))
    files = logs.write_logs(Simulation(scenario), tmp_path, with_rinex=True)
    inputs = [files[name] for name in logs.RINEX_NAMES]

    def solved(flags):
        words = [program("rnx2rtkp"), "-p", "2", "-r", *map(str, scenario.base_m), *flags.split()]
        return read(
            tmp_path, subprocess.run([*words, *inputs], capture_output=True, text=True).stdout
        )

    found, expected = solved(layout)[1], solved("-e")[1]
    assert found.position_um == pytest.approx(expected.position_um, abs=400)
    assert found.covariance_m2 == pytest.approx(expected.covariance_m2, rel=0.02, abs=3e-6)
    assert (found.time_ns, found.status) == (expected.time_ns, expected.status)
