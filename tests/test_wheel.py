"""The wheel holds everything that the commands need, away from the checkout."""

import os
import signal
import subprocess
import sys
import sysconfig
import time
import zipfile
from pathlib import Path

import pytest

from support.console_lines import PATIENCE_S, running
from support.loopback import plugged
from tinyrtk_host.simulation import Scenario, Simulation, logs

ROOT = Path(__file__).parents[1]
# Without `site`, the editable install's path to the checkout is not seen.
TINYRTK = [sys.executable, "-S", "-m", "tinyrtk_host"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


@pytest.fixture(autouse=True)
def _outside_the_checkout(site, tmp_path, monkeypatch):
    paths = [str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
    monkeypatch.chdir(tmp_path)


def tinyrtk(*words):
    done = subprocess.run([*TINYRTK, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_replays_logs_and_runs_a_virtual_board():
    pair = ["--rover", "drive/rover.ubx", "--base", "drive/base.rtcm3"]
    tinyrtk("simulate", "-o", "drive", "--duration", "5")
    assert tinyrtk("replay", *pair, "--format", "csv").count(",fixed,") >= 3
    assert ",E,4," in tinyrtk("virtual-board", *pair, "--speed", "0")
    assert "pico2-w" in tinyrtk("deploy", "--help")


def test_the_wheel_solves_a_live_receiver():
    words = ["live", "--receiver", "./usb", "--model", "none", "--corrections", "./radio"]
    track, deadline_s = Path("track.csv"), time.monotonic() + PATIENCE_S
    with (
        plugged(Path("usb")) as receiver,
        plugged(Path("radio")) as radio,
        running(*TINYRTK, *words, "-o", track, stderr=subprocess.PIPE) as live,
    ):
        live.stderr.readline()  # it has opened the ports
        for _, rover_bytes, base_bytes in logs.byte_streams(Simulation(Scenario(epochs=3_000))):
            assert time.monotonic() < deadline_s and live.poll() is None
            os.write(radio, base_bytes)
            os.write(receiver, rover_bytes)
            time.sleep(0.05)
            if track.exists() and ",fixed," in track.read_text():
                break
        live.send_signal(signal.SIGINT)
        assert live.wait() == 0
    assert ",fixed," in track.read_text()
