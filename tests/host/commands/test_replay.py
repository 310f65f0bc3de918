import json
import math
import shutil
import signal
import subprocess
import zipfile
from datetime import datetime

import pytest

from support.needs import program
from support.rinex_samples import header_line
from tinyrtk import records
from tinyrtk.device.capture import VERSION, CaptureWriter
from tinyrtk_host import micropython
from tinyrtk_host.cli import main
from tinyrtk_host.coordinates import geodetic
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.methods.registry import METHODS
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.simulation import Scenario, Simulation, logs

SCENARIO = Scenario(epochs=8, systems="GE")
RAW = "--rover rover.ubx --base base.rtcm3"
RINEX = "--rover rover.obs --base base.obs --nav broadcast.nav"
LATITUDE, LONGITUDE, HEIGHT = geodetic(SCENARIO.base_um)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    logs.write_logs(Simulation(SCENARIO), folder, with_rinex=True)
    earlier = Simulation(Scenario(epochs=2, systems="G", start=datetime(2021, 3, 4, 5)))
    logs.write_logs(earlier, folder / "earlier", with_rinex=True)
    (folder / "empty").touch()
    (folder / "letter").write_text("Dear reader,\n")
    (folder / "nmea").write_text("$GNGST,235947.00,,0.342,0.246,18.6,0.333,0.257,0.791*5F\r\n")
    return folder


@pytest.fixture
def replay(originals, tmp_path, monkeypatch, capsys):
    """Runs the command among copies of the logs; gives its status, output and errors."""
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(["replay", *words.split()]), *capsys.readouterr())


def test_results_go_to_standard_output_and_the_summary_to_standard_error(replay):
    status, output, summary = replay(RAW)
    assert status == 0
    assert sum(not line.startswith("%") for line in output.splitlines()) == 8
    assert "from RTCM 1005/1006" in summary
    assert "of the rover's antenna" in summary
    assert "fixed" in summary
    assert "\r" not in summary


def test_the_base_position_comes_from_the_flag_first(replay):
    assert "from the RINEX header" in replay(f"{RINEX} -o header.pos")[2]
    given = f"--base-llh {LATITUDE} {LONGITUDE} {HEIGHT + 1}"
    assert "from the command line" in replay(f"{RINEX} {given} -o flag.pos")[2]
    own, raised = (list(read_solutions(name))[-1] for name in ("header.pos", "flag.pos"))
    assert raised.geodetic()[2] - own.geodetic()[2] == pytest.approx(1e6, abs=3000)


def test_antenna_heights(replay, tmp_path):
    replay(f"{RINEX} -o plain.pos")
    for name, height_m in (("base.obs", 0.5), ("rover.obs", 2)):
        line = header_line(f"{height_m:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")
        end = header_line("", "END OF HEADER").rstrip()
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(end, line + end))
    replay(f"{RINEX} -o antenna.pos")
    assert "of the marker" in replay(f"{RINEX} --marker -o marker.pos")[2]
    plain, antenna, marker = (
        list(read_solutions(f"{name}.pos"))[-1].geodetic()[2] / 1e6
        for name in ("plain", "antenna", "marker")
    )
    assert (antenna - plain, marker - antenna) == pytest.approx((0.5, -2), abs=0.002)
    at_marker = " ".join(str(part / 1e6) for part in SCENARIO.base_um)
    assert "is the RINEX marker" in replay(f"{RINEX} --base-xyz {at_marker}")[2]


def test_the_suffix_chooses_the_format_unless_the_flag_does(replay, tmp_path):
    replay(f"{RAW} -o a.geojson")
    replay(f"{RAW} -o b.geojson --format csv")
    assert len(json.loads((tmp_path / "a.geojson").read_text())["features"]) == 8
    assert (tmp_path / "b.geojson").read_text().startswith("gps_time,")


def test_engine_flags_reach_the_engine(replay):
    def satellites(flags):
        return int(replay(f"{RAW} {flags}")[1].splitlines()[-1].split()[6])

    assert satellites("--satellites 7") == 7
    assert satellites("--systems gps") < satellites("") > satellites("--elevation-mask 35")
    changes = ("", "--mode static", "--dynamics velocity", "--bands 1", "--precision single")
    assert len({replay(f"{RAW} --format bits {flags}")[1] for flags in changes}) == len(changes)


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].needs_base])
def test_methods_run_without_a_base(replay, method):
    assert replay(f"--rover rover.ubx --method {method} -o alone.pos")[0] == 0
    first, truth = (next(read_solutions(name)) for name in ("alone.pos", "truth.pos"))
    assert first.status == "single"
    assert math.dist(first.position_um, truth.position_um) < 15e6


def test_an_archive_brings_its_navigation_file(replay):
    with zipfile.ZipFile("site.zip", "w") as archive:
        archive.write("base.obs")
        archive.write("broadcast.nav")
    zipped = replay("--rover rover.obs --base site.zip --format bits")
    assert zipped[:2] == replay(f"{RINEX} --format bits")[:2]


@pytest.mark.parametrize("files", [RAW, RINEX])
def test_micropython_gives_the_same_bits(replay, files):
    program("micropython")
    precision = micropython.interpreter_precision(micropython.find_interpreter())
    for layout in ("bits", "xyz"):
        expected = replay(f"{files} --format {layout} --precision {precision}")
        assert replay(f"{files} --format {layout} --runtime micropython") == expected
        assert expected[0] == 0
    other = "single" if precision == "double" else "double"
    refusal = replay(f"{files} --runtime micropython --precision {other}")[2]
    assert f"computes in {precision} precision" in refusal


def test_an_interpreter_that_dies_is_reported(replay, monkeypatch):
    program("micropython")
    monkeypatch.setattr("tinyrtk_host.replay.runtimes._HEAP", "heapsize=20K")
    status, _, errors = replay(f"{RAW} --runtime micropython")
    assert (status, errors.count("\n"), "MemoryError" in errors) == (1, 1, True)


def write_capture(path, stream):
    with path.open("w") as file:
        writer = CaptureWriter(file.write, {"version": VERSION, "precision": "single"})
        for kind, payload in stream:
            for start in range(0, len(payload) or 1, 1024):
                writer.record(kind, payload[start : start + 1024])
        writer.close()


def test_a_capture_is_replayed_in_its_boards_precision(replay, tmp_path):
    write_capture(tmp_path / "run", Logs("rover.ubx", "base.rtcm3").records())
    assert (
        replay("run --format bits")[:2]
        == replay(f"{RAW} --format bits --precision single --satellites 16")[:2]
    )
    assert "its own logs and settings" in replay("run --elevation-mask 0")[2]
    assert "tinyrtk replay CAPTURE" in replay("--rover run --base base.obs")[2]
    write_capture(tmp_path / "run", [(records.OPTIONS, b'{"novel": 1}')])
    assert "cannot play (novel is not an option)" in replay("run")[2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "nothing to replay"),
        ("rover.ubx", "give a receiver's log to --rover"),
        ("--rover absent --base base.obs", "absent: no such file"),
        ("--rover empty --base base.obs", "empty is empty"),
        ("--rover earlier --base base.obs", "is a folder"),
        ("--rover rover.ubx --base letter", "letter is not a recognised log"),
        ("--rover nmea --base base.obs", "only NMEA"),
        ("--rover broadcast.nav --base base.obs", "give it to --nav"),
        (f"{RAW} --nav base.obs", "not ephemerides"),
        ("--rover rover.ubx", "--method phase-adjusted"),
        ("--rover rover.ubx --base earlier/base.obs", "do not overlap"),
        ("--rover earlier/rover.obs --base base.obs", "do not overlap"),
        ("--rover rover.obs --base base.obs", "no ephemeris: add --nav"),
        ("--rover rover.obs --base base.obs --nav earlier/broadcast.nav", "are of 2021-03-04"),
        ("--rover rover.obs --base rover.ubx", "no base position"),
        (f"{RAW} --base-llh {LATITUDE} {-LONGITUDE} 0", "longitude's sign is wrong"),
        (f"--rover rover.obs --base rover.ubx --base-llh {-LATITUDE} {LONGITUDE} 0", "latitude's"),
        (f"{RAW} --base-llh {LATITUDE + 0.05} {LONGITUDE} 0", "the base position is wrong"),
        (f"{RAW} --systems J", "no epoch was solved"),
        (f"{RAW} --marker", "needs RINEX"),
    ],
)
def test_a_failure_is_one_line_and_keeps_the_old_output(replay, tmp_path, words, cause):
    (tmp_path / "old.pos").write_text("precious")
    before = set(tmp_path.iterdir())
    status, output, errors = replay(f"{words} -o old.pos")
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert cause in errors
    assert ((tmp_path / "old.pos").read_text(), set(tmp_path.iterdir())) == ("precious", before)


def test_ctrl_c_keeps_a_valid_file_of_the_epochs_so_far(replay, tmp_path, monkeypatch):
    added = []

    def add(summary, result):
        added.append(result)
        if len(added) == 4:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("tinyrtk_host.replay.summary.Summary.add", add)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    assert replay(f"{RAW} -o part.geojson") == (130, "", "")
    signal.signal(signal.SIGINT, previous)
    assert len(json.loads((tmp_path / "part.geojson").read_text())["features"]) == 3


def test_a_closed_pipe_ends_quietly(originals):
    words = [program("tinyrtk"), "replay", *RAW.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=originals, **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
