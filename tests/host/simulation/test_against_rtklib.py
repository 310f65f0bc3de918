"""An independent engine must reach the truth from the simulator's files."""

import subprocess
from datetime import datetime

import numpy as np
import pytest

from support.needs import program
from tinyrtk_host.simulation import IDEAL, Scenario, Simulation, logs

STARTS = {"midweek": Scenario().start, "new week": datetime(2025, 6, 14, 23, 59, 30)}


def run(name, *words, folder):
    command = [program(name), *map(str, words)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def converted(simulation, folder):
    logs.write_logs(simulation, folder, with_rinex=True)
    date = simulation.scenario.start.strftime("%Y/%m/%d %H:%M:%S").split()
    for name, kind in (("rover.ubx", "ubx"), ("base.rtcm3", "rtcm3")):
        outputs = ("-o", f"{kind}.obs", "-n", f"{kind}.nav")
        run("convbin", "-r", kind, "-tr", *date, *outputs, name, folder=folder)
    return folder


def solve(simulation, folder, *words):
    """Errors in metres, quality flags and satellite counts."""
    lines = run("rnx2rtkp", "-e", "-m", 10, *words, folder=folder).splitlines()
    rows = np.loadtxt(lines, comments="%", usecols=range(2, 7))
    truth_m = np.array([step.truth_m for step in simulation])
    assert len(rows) == len(truth_m)
    return np.linalg.norm(rows[:, :3] - truth_m, axis=1), rows[:, 3], rows[:, 4]


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    "files",
    [
        ("ubx.obs", "rtcm3.obs", "ubx.nav"),
        ("ubx.obs", "rtcm3.obs", "rtcm3.nav"),
        ("rover.obs", "base.obs", "broadcast.nav"),
    ],
    ids=lambda files: files[2],
)
def test_rtklib_fixes_on_the_true_track(tmp_path, files, start):
    simulation = Simulation(Scenario(epochs=70, start=STARTS[start]))
    options = ("-p", 2, "-f", 2, "-sys", "G,E,C,J", "-r", *simulation.scenario.base_m)
    error_m, quality, used = solve(simulation, converted(simulation, tmp_path), *options, *files)
    assert np.mean(quality == 1) > 0.9
    assert error_m[quality == 1].max() < 0.025
    assert used[0] == len(next(iter(simulation)).rover.names())


@pytest.mark.parametrize("systems", ["G", "E", "C", "GJ"])
@pytest.mark.parametrize("ephemerides", ["ubx.nav", "rtcm3.nav"])
def test_orbits_clocks_and_delays_are_right_without_differencing(tmp_path, systems, ephemerides):
    simulation = Simulation(Scenario(epochs=5, interval_s=30, systems=systems, errors=IDEAL))
    converted(simulation, tmp_path)
    # convbin keeps no ionosphere coefficients: take the simulator's header, with no ephemeris.
    header, _ = (tmp_path / "broadcast.nav").read_text().split("END OF HEADER")
    (tmp_path / "header.nav").write_text(header + "END OF HEADER\n")
    (tmp_path / "conf").write_text("pos1-ionoopt=brdc\npos1-tropopt=saas\n")
    options = ("-k", "conf", "-p", 0, "-m", 15, "-sys", "G,E,C,J")
    error_m, _, _ = solve(simulation, tmp_path, *options, "ubx.obs", ephemerides, "header.nav")
    assert error_m.max() < 0.3  # the two programs' standard atmospheres differ a little
