"""A moving base as users meet it: replay, parity, the monitor and the virtual board."""

import contextlib
import csv
import io
import json
import subprocess
from datetime import datetime

import numpy as np
import pytest
from rich.console import Console

from support.console_lines import sentences
from support.needs import shared_file
from support.vehicle_run import turn_deg, vehicle
from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.cli import main
from tinyrtk_host.monitor.state import BoardState
from tinyrtk_host.monitor.view import screen
from tinyrtk_host.simulation import logs, presets
from tinyrtk_host.simulation.earth import local_axes
from tinyrtk_host.simulation.vehicle import attitude
from tinyrtk_host.virtual import board
from tinyrtk_host.virtual.receivers import RECEIVERS

EPOCHS = 30
MOSAIC_BASE_M = np.array([-3817681.1213, 3562839.4311, 3650159.1593])
MOSAIC_ROVER_M = np.array([-3817681.3807, 3562839.9785, 3650158.376])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vehicle")
    logs.write_logs(presets.heading().varied(epochs=EPOCHS, systems="GE"), folder)
    return folder


def log_flags(folder):
    files = ["--rover", str(folder / "rover.ubx"), "--base", str(folder / "base.ubx")]
    return [*files, "--mode", "moving-base"]


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def check_headings(found_deg, folder):
    truth = rows((folder / "truth-heading.csv").read_text())
    true_deg = [float(row["heading_deg"]) for row in truth]
    pairs = zip(found_deg, true_deg, strict=True)
    errors_deg = [abs(turn_deg(float(found), true)) for found, true in pairs if found != ""]
    assert len(errors_deg) >= 0.95 * EPOCHS and np.percentile(errors_deg, 95) < 0.5


def test_replay_writes_the_heading_beside_a_standalone_position(folder, capsys):
    assert main(["replay", *log_flags(folder)]) == 0
    output, summary = capsys.readouterr()
    check_headings([row["heading_deg"] for row in rows(output)], folder)
    assert {row["status"] for row in rows(output)} == {"single"}
    assert "baseline   fixed" in summary and "standalone" in summary
    (folder / "track.csv").write_text(output)
    assert main(["plot", str(folder / "track.csv")]) == 0


def test_the_other_formats_hold_the_heading_or_say_that_they_do_not(folder, capsys):
    def written(name):
        assert main(["replay", *log_flags(folder), "--end", "03:20:04", "--format", name]) == 0
        return capsys.readouterr()

    heading_deg = json.loads(written("geojson").out)["features"][-1]["properties"]["heading_deg"]
    *_, gga, _, hdt, ths = sentences(written("nmea").out)
    assert (gga.quality, hdt.headingT, ths.headt, ths.mi) == (1, heading_deg, heading_deg, "A")
    assert "holds no heading" in written("llh").err


def test_the_last_epoch_is_not_lost_when_the_base_ends_first(tmp_path, capsys):
    simulation = presets.heading().varied(epochs=4, systems="GE")
    simulation.edit = lambda step: step.index == 3 and setattr(step, "base", None)
    logs.write_logs(simulation, tmp_path)
    assert main(["replay", *log_flags(tmp_path)]) == 0
    assert [row["reason"] for row in rows(capsys.readouterr().out)][3:] == ["base-not-paired"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--direction both", "only forward"),
        ("--events photos.csv", "--events"),
        ("--mode kinematic --baseline-length 1", "belongs to --mode moving-base"),
        ("--mode kinematic", "or --mode moving-base"),
    ],
)
def test_flags_that_do_not_go_together_get_one_line(folder, capsys, words, cause):
    assert main(["replay", *log_flags(folder), *words.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_real_pair_with_no_base_position_has_its_published_baseline(capsys):
    names = ("rover.obs", "base.obs", "base.nav")
    rover, base, nav = (str(shared_file(f"pairs/mosaic-1m/{name}")) for name in names)
    words = ["--rover", rover, "--base", base, "--nav", nav, "--mode", "moving-base"]
    assert main(["replay", *words, "--end", "08:20:19"]) == 0
    fixed = [row for row in rows(capsys.readouterr().out) if row["baseline_status"] == "fixed"]
    found_m = [[float(row[f"baseline_{to}_m"]) for to in ("east", "north", "up")] for row in fixed]
    true_m = local_axes(MOSAIC_BASE_M) @ (MOSAIC_ROVER_M - MOSAIC_BASE_M)
    assert len(fixed) >= 19 and np.linalg.norm(found_m - true_m, axis=1).max() < 0.01


def test_the_runtimes_agree_to_the_bit(folder, capsys):
    words = ["--epochs", "3", "--satellites", "10", "--baseline-length", "1"]
    assert main(["parity", *log_flags(folder), *words]) == 0
    assert "no differing bit" in capsys.readouterr().out


def test_the_virtual_board_sends_headings_that_the_monitor_shows(folder):
    words = ["tinyrtk", "virtual-board", *log_flags(folder), "--speed", "0"]
    words += ["--set", "satellites=10"]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    check_headings([each.headt for each in sentences(done.stdout, "THS")], folder)
    assert {each.quality for each in sentences(done.stdout, "GGA")} == {1}
    state, console = BoardState(), Console(file=io.StringIO(), width=100)
    for line in done.stdout.splitlines():
        state.take(line)
    console.print(screen(state, "board", "", 100, 24))
    shown = console.file.getvalue()
    assert f"heading   {sentences(done.stdout, 'HDT')[-1].headingT:.3f}° ± 0." in shown
    assert "baseline  FIXED east" in shown and len(shown.splitlines()) == 24


@pytest.mark.parametrize("models", [("f9p", "f9p"), ("um980", "f9p")], ids=" and ".join)
def test_a_board_sets_up_two_receivers_from_the_factory(tmp_path, models):
    board.prepare(tmp_path, load_profile("pico2"), with_receiver=True)
    board.write_settings(tmp_path, {"mode": "moving-base", "satellites": 10, "nmea_uart": "on"})
    rover, base = (RECEIVERS[model]() for model in models)
    steps = [(1_000 * step.index, step) for step in vehicle(epochs=90, systems="GEC")]
    virtual, text = (
        board.VirtualBoard(tmp_path, (), receiver=rover, steps=steps, base_receiver=base),
        "",
    )
    with contextlib.closing(virtual):
        for data in virtual.output():
            text += data.decode()
            if text.count(",A*") >= 5 and text.endswith("\n"):
                break
    assert "# receiver: " in text and "# base receiver: ublox-f9 acknowledged" in text
    assert "error" not in text and rover.lost_messages == base.lost_messages == 0
    text = text[: text.rindex(",A*") + 5]
    time, start = sentences(text, "GGA")[-1].time, datetime(2025, 6, 11, 3, 19, 42)
    step = steps[round((datetime.combine(start, time) - start).total_seconds())][1]
    true_deg = attitude(step.base_truth_m, step.truth_m)[1]
    assert abs(turn_deg(sentences(text, "THS")[-1].headt, true_deg)) < 0.7
