"""Whatever is done to a file, reading it gives a result or one clear line."""

import gzip
import io
import json
import zipfile

import hatanaka
import ncompress
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import rinex_samples as rinex
from tinyrtk_host.coordinates import parse_llh, parse_xyz
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.recognition import recognise
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.formats.solution_writers import WRITERS, Heading
from tinyrtk_host.inspection.report import describe
from tinyrtk_host.inspection.text import report_text
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.runtimes import solve
from tinyrtk_host.simulation import Scenario, Simulation, logs

WORDS = [b"\n", b" ", b"-", b">", b"9" * 12, b"1e308", b"nan", b"D+99", b"\xb2", b"\0", b"_", b"4"]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 5, 16, 81, 10**6, None]),
        st.sampled_from(WORDS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=5,
)


def edited(data, edits):
    """Each edit is a place, how many bytes go (None: as many as come), and what comes."""
    for share, removed, inserted in edits:
        at = int(share * len(data))
        data = data[:at] + inserted + data[at + (len(inserted) if removed is None else removed) :]
    return data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    logs.write_logs(Simulation(Scenario(epochs=3, systems="G")), folder, with_rinex=True)
    extras = [
        rinex.header_line("     1     2     1   G05", "WAVELENGTH FACT L1/2"),
        rinex.header_line("    10     1    L1", "OBS SCALE FACTOR"),
        rinex.header_line(f"{'':48}GLO", "TIME OF FIRST OBS"),
    ]
    (folder / "2").write_text(
        rinex.OBSERVATIONS_2.replace("COMMENT\n", "".join(["COMMENT\n", *extras]))
    )
    ionosphere = "> ION G01 LNAV\n    " + rinex.ephemeris_3()[4:243]
    modern = rinex.header(4, "N", "M") + ionosphere + "> EPH G05 LNAV\n" + rinex.ephemeris_3()
    (folder / "4").write_text(modern)
    (folder / "crx").write_text(hatanaka.rnx2crx(rinex.OBSERVATIONS_3))
    (folder / "gz").write_bytes(gzip.compress(rinex.OBSERVATIONS_3.encode()))
    (folder / "Z").write_bytes(ncompress.compress(rinex.OBSERVATIONS_3.encode()))
    with zipfile.ZipFile(folder / "zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a", rinex.OBSERVATIONS_3)
        archive.writestr("b", rinex.NAVIGATION_3)
    results = list(solve(Logs(folder / "rover.ubx", folder / "base.rtcm3").records()))
    for name in ("llh", "xyz", "csv", "nmea"):
        writer = WRITERS[name](io.StringIO(), Heading())
        for result in results:
            writer.write(result)
        (folder / name).write_text(writer.stream.getvalue())
    return folder


def damaged(folder, name, edits):
    (folder / "damaged").write_bytes(edited((folder / name).read_bytes(), edits))
    return folder / "damaged"


def is_one_line(refusal):
    return str(refusal).isprintable()


@pytest.mark.parametrize(
    "name", ["2", "4", "rover.obs", "broadcast.nav", "base.rtcm3", "crx", "gz", "Z", "zip"]
)
@given(edits=EDITS)
def test_inspecting_a_damaged_log(folder, name, edits):
    try:
        reports = [describe(log) for log in recognise(damaged(folder, name, edits))]
    except UserError as refusal:
        assert is_one_line(refusal)
    else:
        assert all(json.dumps(each, allow_nan=False) and report_text(each) for each in reports)


@given(name=st.sampled_from(["rover.obs", "base.obs", "broadcast.nav"]), edits=EDITS)
def test_replaying_a_damaged_log(folder, name, edits):
    rover, base, nav = (
        damaged(folder, name, edits) if each == name else folder / each
        for each in ("rover.obs", "base.obs", "broadcast.nav")
    )
    try:
        assert len(list(solve(Logs(rover, base, [nav]).records()))) <= 3
    except UserError as refusal:
        assert is_one_line(refusal)


@pytest.mark.parametrize("name", ["llh", "xyz", "csv", "nmea"])
@given(edits=EDITS)
def test_reading_a_damaged_solution_file(folder, name, edits):
    try:
        assert 1 <= len(list(read_solutions(damaged(folder, name, edits)))) <= 3
    except UserError as refusal:
        assert is_one_line(refusal)


@given(st.lists(st.text("0123456789-+.,:e°' NSEWm", max_size=12), min_size=3, max_size=3))
def test_typed_coordinates(words):
    for parse in (parse_llh, parse_xyz):
        try:
            assert 6.3e12 < sum(part**2 for part in parse(words)) ** 0.5 < 6.4e12
        except UserError as refusal:
            assert is_one_line(refusal)
