"""`tinyrtk live` on pseudo-terminals, with every socket on loopback."""

import base64
import contextlib
import csv
import json
import os
import re
import select
import signal
import subprocess
import termios
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

from support.console_lines import PATIENCE_S, connect_when_listening, expect, free_port, running
from support.loopback import plugged, private_network, scripted_caster
from support.needs import program, shared_file
from tinyrtk.records import BASE_BYTES
from tinyrtk_host.cli import main
from tinyrtk_host.coordinates import distance_m
from tinyrtk_host.live.session import LATEST_S
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.simulation import Scenario, Simulation, logs, tracks
from tinyrtk_host.virtual.receivers import RECEIVERS

BASE_XYZ = ("3774089.212", "-601661.6157", "5089321.2474")
TRUTH_UM = (3774088_995400, -601661_825800, 5089321_365900)
WITH_PASSWORD = os.environ | {"TINYRTK_NTRIP_PASSWORD": "sesame"}
WITHOUT_PASSWORD = {k: v for k, v in os.environ.items() if k != "TINYRTK_NTRIP_PASSWORD"}


def until(is_done):
    deadline_s = time.monotonic() + PATIENCE_S
    while not is_done():
        assert time.monotonic() < deadline_s
        time.sleep(0.002)


def briefly_until(is_done):
    """For an epoch's row, which never comes if a loaded machine makes `live` skip the epoch."""
    deadline_s = time.monotonic() + 2 * LATEST_S
    until(lambda: is_done() or time.monotonic() > deadline_s)


def drained(fd):
    data = b""
    while select.select([fd], [], [], 0)[0] and (piece := os.read(fd, 65_536)):
        data += piece
    return data


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def m8p_epochs():
    """The base's bytes and the rover's for each of the rover's epochs."""
    names = ("rover-20181004-1237.ubx", "base-20181004-1236.ubx")
    rover, base = (shared_file("pairs/m8p-static/" + name) for name in names)
    pair, epoch_ns = [b"", b""], None
    for time_ns, kind, data in Logs(rover, base, [], None, None, True).timed_records():
        if pair[1] and (kind == BASE_BYTES or time_ns != epoch_ns):
            yield pair
            pair = [b"", b""]
        pair[kind != BASE_BYTES] += data
        epoch_ns = time_ns


def test_m8p_static_fixes_through_str2str_survives_both_losses_and_reaches_gpsd(tmp_path):
    epochs, str2str, gpsd = m8p_epochs(), program("str2str"), program("gpsd")
    port, track, capture = tmp_path / "port", tmp_path / "track.csv", tmp_path / "walk.capture"

    @contextlib.contextmanager
    def caster():
        words = (str2str, "-out", "ntripc://ann:sesame@:2101/ROOF")
        with running(*words, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0) as run:
            until(lambda: run.stdin.write(b"\0") and b"streaming" in drained(live.stderr.fileno()))
            yield run.stdin

    def play_until(status, receiver, base):
        """Each epoch waits for the last, so that a slow machine only takes longer."""
        for base_bytes, rover_bytes in epochs:
            count = len(rows(track))
            if base:
                base.write(base_bytes)
            drained(receiver)
            os.write(receiver, rover_bytes)
            briefly_until(lambda count=count: len(rows(track)) > count)
            if [row["status"] for row in rows(track)[-3:]] == [status] * 3:
                return
        pytest.fail(f"never {status}")

    words = ["tinyrtk", "live", "--receiver", port, "--base-xyz", *BASE_XYZ, "--serve", 10110]
    words += ["--corrections", "ntrip://ann@127.0.0.1:2101/ROOF", "--max-base-age", 10]
    words += ["-o", track, "--record", capture]
    with private_network(), contextlib.ExitStack() as stack, contextlib.ExitStack() as first:
        receiver = first.enter_context(plugged(port))
        live = stack.enter_context(running(*words, env=WITH_PASSWORD, stderr=subprocess.PIPE))
        with caster() as base:
            play_until("fixed", receiver, base)
        play_until("single", receiver, None)
        base = stack.enter_context(caster())
        play_until("fixed", receiver, base)
        first.close()
        expect(live.stderr.fileno(), "is gone")
        receiver = stack.enter_context(plugged(port))
        expect(live.stderr.fileno(), "is back")
        stack.enter_context(running(gpsd, "-N", "-n", "-b", "-S", 2947, "tcp://127.0.0.1:10110"))
        client, reports = stack.enter_context(connect_when_listening(2947)), b""
        client.sendall(b'?WATCH={"enable":true,"json":true}\n')
        while not (fix := re.search(rb'\{"class":"TPV".*"status":3.*"lat".*\n', reports)):
            play_until("fixed", receiver, base)  # gpsd's status 3 is an RTK fix
            reports += drained(client.fileno())
        live.send_signal(signal.SIGTERM)
        assert live.wait() == 0
    assert json.loads(fix[0])["lat"] == pytest.approx(53.280471, abs=1e-6)
    for row in rows(track):
        if row["status"] == "fixed":
            assert distance_m([float(row[axis + "_m"]) * 1e6 for axis in "xyz"], TRUTH_UM) < 0.1
    assert main(["replay", str(capture), "-o", str(tmp_path / "again.csv")]) == 0
    assert rows(tmp_path / "again.csv") == rows(track)
    stored = b"".join(map(base64.b64decode, re.findall(r",([^,]*)\*", capture.read_text())))
    assert b'"receiver"' in stored and b"sesame" not in stored


def test_on_a_terminal_it_asks_for_the_password_sets_the_receiver_up_and_shows_the_fix(tmp_path):
    user, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    receiver, shown, links = RECEIVERS["lc29h-ea"](), b"", []
    scenario = Scenario(epochs=300, systems="GE", bands=receiver.bands, track=tracks.static())

    def stream(link):
        link.sendall(b"ICY 200 OK\r\n")
        links.append(link.dup())

    def exchange():
        """The pseudo-terminal keeps the rate that `live` has set."""
        baud = 460_800 if termios.tcgetattr(line)[4] == termios.B460800 else 0
        receiver.write(drained(line), baud)
        os.write(line, receiver.read(receiver.now_ms + 100, baud))
        return drained(user)

    with plugged(tmp_path / "port") as line, scripted_caster(stream) as (port, requests):
        words = ["tinyrtk", "live", "--receiver", tmp_path / "port", "-o", tmp_path / "track.gpx"]
        words += ["--corrections", f"ntrip://ann@127.0.0.1:{port}/ROOF"]
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        environment = WITHOUT_PASSWORD | {"TERM": "xterm"}
        with running(*words, **ends, env=environment, start_new_session=True) as live:
            expect(user, "password of ann")
            os.write(user, b"sesame\n")
            deadline_s = time.monotonic() + PATIENCE_S
            while b"lc29h acknowledged at 460800" not in shown or not links:
                assert time.monotonic() < deadline_s, shown[-2_000:]
                shown += exchange()
                time.sleep(0.01)
            for step, _, base_bytes in logs.byte_streams(Simulation(scenario)):
                links[0].sendall(base_bytes)
                receiver.observe(step)
                time.sleep(0.1)
                shown += exchange() + exchange()
                if b"FIXED" in shown:
                    break
            expect(links[0].fileno(), "$GNGGA")
            live.send_signal(signal.SIGINT)
            shown += expect(user, "stopped after").encode()
            assert live.wait() == 0
    for each in (user, terminal, links[0].detach()):
        os.close(each)
    assert base64.b64encode(b"ann:sesame") in requests[0] and b"sesame" not in shown
    assert all(text in shown for text in (b"FIXED", b"36.00", b"streaming", b"\x1b[?1049l"))
    assert "fixed" in [each.text for each in ElementTree.parse(tmp_path / "track.gpx").iter()]


def test_corrections_come_by_a_serial_port_and_rows_go_to_a_pipe(tmp_path):
    words = ["tinyrtk", "live", "--receiver", tmp_path / "rover", "--model", "none"]
    words += ["--corrections", tmp_path / "radio", "--format", "csv"]
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with (
        plugged(tmp_path / "rover") as rover,
        plugged(tmp_path / "radio") as radio,
        running(*words, **pipes) as live,
    ):
        expect(live.stderr.fileno(), "no-receiver")
        assert termios.tcgetattr(radio)[4] == termios.B57600
        for _, rover_bytes, base_bytes in logs.byte_streams(Simulation(Scenario(systems="GE"))):
            os.write(radio, base_bytes)
            os.write(rover, rover_bytes)
            briefly_until(lambda: select.select([live.stdout], [], [], 0)[0])
            if b",fixed," in drained(live.stdout.fileno()):
                break
        else:
            pytest.fail("no fix")
        assert drained(rover) == b""


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ([], "check the cable and --receiver"),
        (["-o", "precious"], "precious exists"),
        (["-o", "new", "--record", "precious"], "precious exists"),
        (["-o", "new", "--record", "new"], "new exists"),
        (["--corrections", "ntrip://ann@127.0.0.1:{}/ROOF"], "TINYRTK_NTRIP_PASSWORD"),
        (["--corrections", "ntrip://127.0.0.1:{}"], "tinyrtk mounts"),
        (["--base-xyz", *BASE_XYZ], "add --corrections"),
    ],
)
def test_a_bad_start_says_why_and_leaves_the_files_as_they_were(
    tmp_path, monkeypatch, capsys, more, message
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TINYRTK_NTRIP_PASSWORD", raising=False)
    Path("precious").write_text("kept")
    assert main(["live", "--receiver", "absent", *(w.format(free_port()) for w in more)]) == 1
    assert message in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"precious": "kept"}
