"""`tinyrtk live` with two receivers on pseudo-terminals."""

import csv
import os
import select
import signal
import subprocess
import termios
import time

import pytest

from support.console_lines import PATIENCE_S, running
from support.loopback import plugged
from support.vehicle_run import turn_deg
from tinyrtk_host.cli import main
from tinyrtk_host.simulation import Step, presets
from tinyrtk_host.simulation.earth import gps_date
from tinyrtk_host.simulation.vehicle import attitude
from tinyrtk_host.virtual.receivers import RECEIVERS


def exchange(line, receiver):
    """The pseudo-terminal keeps the rate that `live` has set."""
    baud = 460_800 if termios.tcgetattr(line)[4] == termios.B460800 else 0
    if select.select([line], [], [], 0)[0]:
        receiver.write(os.read(line, 65_536), baud)
    os.write(line, receiver.read(receiver.now_ms + 200, baud))


def test_it_sets_up_both_receivers_and_writes_the_heading(tmp_path):
    front, rear = RECEIVERS["lc29h-ea"](), RECEIVERS["lc29h-ea"]()
    steps = iter(presets.heading().varied(epochs=3_000, systems="GE", bands=front.bands))
    track, notes, true_deg, fixed = tmp_path / "track", tmp_path / "notes", {}, []
    words = ["tinyrtk", "live", "--mode", "moving-base", "-o", track]
    words += ["--receiver", tmp_path / "front", "--corrections", tmp_path / "rear"]
    with (
        plugged(tmp_path / "front") as front_line,
        plugged(tmp_path / "rear") as rear_line,
        notes.open("w") as stderr,
        running(*words, stderr=stderr, stdin=subprocess.DEVNULL) as live,
    ):
        deadline_s = time.monotonic() + PATIENCE_S
        while not fixed:
            assert time.monotonic() < deadline_s and live.poll() is None, notes.read_text()
            if notes.read_text().count("lc29h acknowledged") == 2:
                step = next(steps)
                front.observe(step)
                rear.observe(Step(**vars(step) | {"rover": step.base}))
                true_deg[gps_date(step.time_ns)] = attitude(step.base_truth_m, step.truth_m)[1]
                whole_lines = track.read_text().split("\n")[:-1]
                fixed = [row for row in csv.DictReader(whole_lines) if row["heading_deg"]]
            exchange(front_line, front)
            exchange(rear_line, rear)
            time.sleep(0.05)
        live.send_signal(signal.SIGTERM)
        assert live.wait() == 0
    moment = min(true_deg, key=lambda at: abs(at - at.fromisoformat(fixed[0]["gps_time"])))
    assert abs(turn_deg(float(fixed[0]["heading_deg"]), true_deg[moment])) < 0.7
    assert "base receiver: lc29h" in notes.read_text() and "baseline fixed" in notes.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--mode moving-base", "add --corrections PORT"),
        ("--corrections COM4 --base-model lc29h", "needs --mode moving-base"),
        ("--mode moving-base --corrections COM4 --base-llh 36 128 120", "no position"),
    ],
)
def test_flags_that_do_not_go_together_get_one_line(capsys, words, cause):
    assert main(["live", "--receiver", "COM3", *words.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
