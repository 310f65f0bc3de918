"""The commands of docs/walk-throughs.md, with stand-ins for the receivers and the caster."""

import contextlib
import csv
import math
import os
import re
import select
import signal
import subprocess
import termios
import time
from pathlib import Path

import pytest

from support.console_lines import PATIENCE_S, connect_when_listening, free_port, running
from support.loopback import plugged, scripted_caster
from support.vehicle_run import turn_deg
from tinyrtk_host.cli import main
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.simulation import Scenario, Simulation, Step, logs, presets, tracks
from tinyrtk_host.simulation.vehicle import attitude
from tinyrtk_host.virtual.receivers import RECEIVERS

PAGE = (Path(__file__).parents[1] / "docs" / "walk-throughs.md").read_text(encoding="utf-8")
BAUDS = {getattr(termios, name): int(name[1:]) for name in dir(termios) if re.match(r"B\d", name)}
SOURCE_TABLE = (
    b"SOURCETABLE 200 OK\r\n\r\n"
    b"STR;AWAY;Hill;RTCM 3.2;1005(10),1077(1);2;GPS;N;IRL;54.00;-8.00;0;0;x;none;B;N\r\n"
    b"STR;MOUNT;Roof;RTCM 3.2;1005(10),1077(1);2;GPS;N;IRL;53.27;-9.05;0;0;x;none;B;N\r\n"
    b"ENDSOURCETABLE\r\n"
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TINYRTK_NTRIP_PASSWORD", "sesame")


def commands(title, stand_ins=None):
    """The arguments of each command under a heading, with the stand-ins' ports put in."""
    section = PAGE.split(f"## {title}\n")[1].partition("\n## ")[0]
    text = "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL)).replace("\\\n", "")
    for printed, actual in (stand_ins or {}).items():
        text = text.replace(printed, str(actual))
    assert "/dev/" not in text and set(re.findall(r"://(?:\w+@)?([^:/\s]+)", text)) <= {"127.0.0.1"}
    lines = [line.split() for line in text.splitlines() if line.strip()]
    assert all(words[0] == "tinyrtk" for words in lines)
    return [words[1:] for words in lines]


def last_row(name):
    rows = list(csv.DictReader(Path(name).read_text().split("\n")[:-1]))
    return rows[-1] if rows else {}


@contextlib.contextmanager
def live(words, *ports):
    """Runs until Ctrl-C, with a ZED-F9P at its factory settings on each port.

    Yields once they are set up, with a function that shows each of them an epoch.
    """
    receivers, notes = [RECEIVERS["f9p"]() for _ in ports], Path("notes")
    with contextlib.ExitStack() as stack:
        lines = [stack.enter_context(plugged(Path(port))) for port in ports]
        ends = {"stdout": subprocess.DEVNULL, "stderr": stack.enter_context(notes.open("w"))}
        process = stack.enter_context(running("tinyrtk", *words, **ends))
        deadline_s = time.monotonic() + PATIENCE_S

        def exchange():
            assert time.monotonic() < deadline_s and process.poll() is None, notes.read_text()
            for line, receiver in zip(lines, receivers, strict=True):
                if select.select([line], [], [], 0)[0]:
                    receiver.write(os.read(line, 65_536), BAUDS[termios.tcgetattr(line)[4]])
                baud = BAUDS[termios.tcgetattr(line)[4]]
                os.write(line, receiver.read(receiver.now_ms + 250, baud))
            time.sleep(0.02)

        def show(*steps):
            for receiver, step in zip(receivers, steps, strict=True):
                receiver.observe(step)
            for _ in range(4):
                exchange()

        while notes.read_text().count("ublox-f9 acknowledged") < len(ports):
            exchange()
        yield show
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0


def test_a_first_fix_with_a_receiver_on_usb(capsys):
    links, scenario = [], Scenario(epochs=3_000, systems="GE", track=tracks.static())

    def stream(link):
        link.sendall(b"ICY 200 OK\r\n")
        links.append(link.dup())

    with scripted_caster(SOURCE_TABLE, stream) as (port, requests):
        stand_ins = {"HOST:2101": f"127.0.0.1:{port}", "/dev/ttyACM0": "./usb"}
        mounts, rover, plot = commands("A first fix with a receiver on USB", stand_ins)
        assert main(mounts) == 0
        assert capsys.readouterr().out.splitlines()[1].startswith("MOUNT")
        with live(rover, "usb") as show:
            for step, _, base_bytes in logs.byte_streams(Simulation(scenario)):
                for link in links:
                    link.sendall(base_bytes)
                show(step)
                if (row := last_row("first.csv")).get("status") == "fixed":
                    break
    links[0].close()
    assert requests[1].startswith(b"GET /MOUNT ")
    assert math.dist([float(row[f"{axis}_m"]) for axis in "xyz"], step.truth_m) < 0.05
    assert main(plot) == 0
    assert Path("first.png").read_bytes().startswith(b"\x89PNG")


def test_a_drone_log_processed_afterwards(capsys):
    for words in commands("A drone log processed afterwards"):
        assert main(words) == 0
    (summary_line,) = re.findall(r"`(events .*?)`", PAGE)
    assert summary_line in capsys.readouterr().err.splitlines()
    photographs, truth = map(read_solutions, (Path("photos.csv"), Path("flight/events.pos")))
    for photograph, true in zip(photographs, truth, strict=True):
        assert math.dist(photograph.position_um, true.position_um) < 30_000
    assert Path("track.png").read_bytes().startswith(b"\x89PNG")


def drive_until(show, read_heading):
    """The first heading that comes must be the robot's at one of the epochs shown."""
    true_deg = []
    for step in presets.heading().varied(epochs=3_000, systems="GE"):
        show(step, Step(**vars(step) | {"rover": step.base}))
        true_deg.append(attitude(step.base_truth_m, step.truth_m)[1])
        if heading := read_heading():
            break
    assert min(abs(turn_deg(float(heading), each)) for each in true_deg) < 0.7


def test_a_heading_on_a_robot():
    port, heard = free_port(), bytearray()
    stand_ins = {"/dev/ttyACM0": "./front", "/dev/ttyACM1": "./rear", "10110": port}
    trial, service = commands("A heading on a robot", stand_ins)
    with live(trial, "front", "rear") as show:
        drive_until(show, lambda: last_row("trial.csv").get("heading_deg"))
    length_m = float(service[service.index("--baseline-length") + 1])
    assert float(last_row("trial.csv")["baseline_m"]) == pytest.approx(length_m, abs=0.01)

    def served_heading():
        if select.select([client], [], [], 0)[0]:
            heard.extend(client.recv(65_536))
        return "".join(re.findall(r"\$GNHDT,([\d.]+),T", heard.decode())[:1])

    with live(service, "front", "rear") as show, connect_when_listening(port) as client:
        drive_until(show, served_heading)
