import math
import subprocess

import numpy as np
import pytest
from pyrtcm import RTCMReader

from support.needs import program, shared_file
from support.rinex_samples import header_line
from tinyrtk_host.antennas.stated_types import stated_types
from tinyrtk_host.cli import main
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.ppp.antex import Antex
from tinyrtk_host.ppp.antex_calibration import AntennaType
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.simulated_equipment import antennas, write_logs
from tinyrtk_host.simulation import Scenario, Simulation, logs, rtcm

SCENARIO = Scenario(epochs=4, systems="GEC")
RINEX = "--rover rover.obs --base base.obs --nav broadcast.nav"
PATCH, CHOKE = AntennaType("SIMPATCH"), AntennaType("SIMCHOKE", "DOME")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    write_logs(Simulation(SCENARIO), folder, with_rinex=True, with_antennas=True)
    logs.write_logs(Simulation(SCENARIO), folder / "ideal", with_rinex=True)
    return folder


@pytest.fixture
def replay(folder, tmp_path, monkeypatch, capsys):
    """The last position and the summary."""

    def run(flags, *more, place="."):
        monkeypatch.chdir(folder / place)
        assert main(["replay", *flags.split(), *more, "-o", str(tmp_path / "out.csv")]) == 0
        return list(read_solutions(tmp_path / "out.csv"))[-1].position_um, capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("flags", "more"),
    [
        (RINEX, []),
        (RINEX, ["--direction", "backward", "--precision", "single"]),
        ("--rover rover.ubx --base base.rtcm3", ["--rover-antenna", "simpatch"]),
    ],
)
def test_the_models_give_the_solution_of_ideal_antennas(replay, flags, more):
    ideal_um, _ = replay(flags, *more * ("--direction" in more), place="ideal")
    modelled_um, summary = replay(flags, "--antex", "antennas.atx", *more)
    assert math.dist(modelled_um, ideal_um) < 1_000
    assert "antennas   rover SIMPATCH NONE; base SIMCHOKE DOME\n" in summary
    assert "reference point" in summary
    assert "warning" not in summary


def test_without_them_the_height_is_off(replay):
    assert math.dist(replay(RINEX)[0], replay(RINEX, place="ideal")[0]) > 60_000


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        (f"{RINEX} --base-antenna ODD123", "base's antenna ODD123 NONE is not in antennas.atx"),
        ("--rover rover.ubx --base base.obs", "the rover's log does not name its antenna"),
    ],
)
def test_an_unknown_type_is_a_warning(replay, flags, warning):
    assert warning in replay(flags, "--antex", "antennas.atx")[1]


def test_an_unknown_radome_falls_back_on_the_bare_antenna(replay):
    position_um, summary = replay(
        RINEX, "--antex", "antennas.atx", "--rover-antenna", "SIMPATCH SCIS"
    )
    assert "SIMPATCH SCIS is not in antennas.atx, so the model with no radome" in summary
    assert position_um == replay(RINEX, "--antex", "antennas.atx")[0]


def test_a_calibration_is_interpolated_and_lent_to_the_nearest_band(folder):
    calibration = Antex([folder / "antennas.atx"], {"SIMPATCH"}).receivers[PATCH]
    east = np.array([math.sqrt(0.5), 0, math.sqrt(0.5)])
    # 8 mm of ripple and half of that times sin 45 degrees, less 6 mm east and 35 mm up.
    expected_mm = 8 + (4 - 6 - 35) * math.sqrt(0.5)
    assert calibration.band(190_294).excess_m(east) * 1000 == pytest.approx(expected_mm, abs=0.01)
    between = np.array([-0.48, 0.64, 0.6])
    assert calibration.band(254_828).excess_m(between) == pytest.approx(
        antennas.ROVER.excess_m(4, between), abs=5e-5
    )


def test_a_calibration_with_a_row_missing_is_refused(folder, tmp_path):
    lines = (folder / "antennas.atx").read_text().splitlines(keepends=True)
    (tmp_path / "cut").write_text("".join(lines[:20] + lines[21:]))
    with pytest.raises(UserError, match="damaged"):
        Antex([tmp_path / "cut"], {"SIMPATCH"})


def timeline(folder, path):
    opened = Logs(folder / "rover.ubx", path)
    return [(round((ns - opened.first_ns) / 1e9), each) for ns, each in stated_types(opened.base)]


@pytest.mark.parametrize("number", [1007, 1008, 1033])
def test_a_new_stations_type_holds_from_its_first_epoch(folder, tmp_path, number):
    message = antennas.descriptor_message(antennas.ROVER.name, 9, number)
    assert RTCMReader.parse(message).DF029 == 20
    encoders = [rtcm.RtcmEncoder(SCENARIO.base_m, station) for station in (5, 5, 9, 9)]
    pieces = [
        encoder.encode(step.time_ns, step.base, [])
        for encoder, step in zip(encoders, Simulation(SCENARIO), strict=True)
    ]
    pieces.insert(1, antennas.descriptor_message(antennas.BASE.name, 5, number))
    (tmp_path / "base").write_bytes(b"".join(pieces) + message)
    assert timeline(folder, tmp_path / "base") == [(0, CHOKE), (2, PATCH)]


def test_a_rinex_event_changes_the_type(folder, tmp_path):
    head, *epochs = (folder / "base.obs").read_text().split("\n>")
    line = header_line(f"{'':20}SIMPATCH", "ANT # / TYPE")
    epochs.insert(3, f"{'':30}4  1\n{line.rstrip()}")
    (tmp_path / "base").write_text("\n>".join([head, *epochs]))
    assert timeline(folder, tmp_path / "base") == [(0, CHOKE), (3, PATCH)]


@pytest.mark.parametrize(
    ("flags", "settings", "end"),
    [
        ("--bands 1 --method phase-adjusted", "frequency=l1 tropopt=saas", "10:15:00"),
        ("--bands 2 --method batch", "frequency=l1+l2 tropopt=saas", "12:00:00"),
    ],
)
def test_the_shift_on_real_unlike_antennas_is_that_of_rnx2rtkp(tmp_path, flags, settings, end):
    """The shift depends on how the atmosphere is modelled, so both are asked to do the same."""
    place = shared_file("pairs/pasa-scoa-22km/igs20_pasa_scoa_gps.atx").parent
    rover, base, nav, antex = (next(place.glob(n)) for n in ("PASA*", "SCOA*", "BRDC*", "*.atx"))
    base_m = ["4639940.4296", "-136224.8116", "4359552.5028"]
    output, conf = tmp_path / "out.pos", tmp_path / "conf"

    def ours(*more):
        files = ["--rover", rover, "--base", base, "--nav", nav, "--base-xyz", *base_m]
        words = [*files, "--mode", "static", "--systems", "G", "--end", end, *flags.split(), *more]
        assert main(["replay", *map(str, words), "-o", str(output)]) == 0

    def theirs(*lines):
        common = [f"pos1-{each}" for each in f"navsys=1 elmask=10 {settings}".split()]
        conf.write_text("\n".join([*common, *lines, ""]))
        words = ["-k", conf, "-p", "3", "-te", "2026/04/30", end, "-r", *base_m, "-o", output]
        subprocess.run([program("rnx2rtkp"), *words, rover, base, nav], capture_output=True)

    def track_um(run, *more):
        run(*more)
        return np.array([each.position_um for each in read_solutions(output)])

    models = ["pos1-posopt2=on", "ant1-anttype=*", "ant2-anttype=*", f"file-rcvantfile={antex}"]
    expected_um = np.median(track_um(theirs, *models) - track_um(theirs), axis=0)
    shift_um = np.median(track_um(ours, "--antex", antex) - track_um(ours), axis=0)
    assert np.linalg.norm(expected_um) > 25_000
    assert math.dist(shift_um, expected_um) < 5_000
