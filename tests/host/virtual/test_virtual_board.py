import contextlib
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import tty

import pytest

from support.console_lines import (
    connect_when_listening,
    expect,
    free_port,
    read_until,
    running,
    sentences,
    statuses,
)
from support.needs import program, shared_file
from tinyrtk import records
from tinyrtk_host.capture import read_capture
from tinyrtk_host.cli import main
from tinyrtk_host.simulation import Scenario, Simulation, logs
from tinyrtk_host.virtual import board, feed

SIMULATION = Simulation(Scenario(epochs=20, systems="GE"))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return logs.write_logs(SIMULATION, tmp_path_factory.mktemp("logs"), with_rinex=True)


def command(files, *more):
    words = ["--rover", files["rover.ubx"], "--base", files["base.rtcm3"], "--set", "satellites=10"]
    return ["tinyrtk", "virtual-board", *map(str, [*words, *more])]


def test_m8p_static_fixes_and_gpsd_reports_rtk():
    rover = shared_file("pairs/m8p-static/rover-20181004-1237.ubx")
    base = shared_file("pairs/m8p-static/base-20181004-1236.ubx")
    gpsd = program("gpsd")
    words = ["tinyrtk", "virtual-board", "--rover", rover, "--base", base, "--speed", "0"]
    words += ["--set", "systems=G"]  # GLONASS would treble the time in the portable kernels
    text = subprocess.run(words, input="", capture_output=True, text=True, check=True).stdout
    assert len(sentences(text)) == len(text.splitlines()) - 1  # all but the greeting
    qualities = [gga.quality for gga in sentences(text, "GGA")]
    assert len(qualities) >= 1_202
    assert qualities.count(4) >= 0.8 * len(qualities)
    assert (statuses(text)[-1]["dropped"], statuses(text)[-1]["overruns"]) == ("0", "0")

    near, far = pty.openpty()
    tty.setraw(far)
    os.chmod(os.ttyname(far), 0o666)  # gpsd drops its privileges
    port, lines = free_port(), text.replace("\n", "\r\n").encode().splitlines(keepends=True)
    first_fix = qualities.index(4) * 4 + 1
    with (
        running(gpsd, "-N", "-n", "-b", "-S", port, os.ttyname(far), stderr=subprocess.DEVNULL),
        connect_when_listening(port) as client,
    ):
        client.sendall(b'?WATCH={"enable":true,"json":true}\n')
        expect(client.fileno(), '"WATCH"')
        os.write(near, b"".join(lines[first_fix : first_fix + 40]))
        reports = read_until(client.fileno(), lambda text: text.count('"TPV"') > 4)
    os.close(near)
    os.close(far)
    fixes = [json.loads(line) for line in reports.splitlines()[:-1] if '"status":3' in line]
    assert fixes[-1]["lat"] == pytest.approx(53.280471, abs=1e-6)  # status 3 is RTK fixed


def test_a_capture_replays_to_the_bits_that_the_board_reported(files, tmp_path, capfd):
    capture = tmp_path / "run.capture"
    words = command(files, "--speed", 0, "--set", "Mode=kinematic")
    capture.write_bytes(subprocess.check_output(words, input=b"capture on\n"))
    read = read_capture(capture, pytest.fail)
    reported = [payload.decode() for kind, payload in read if kind == records.REPORT]
    assert main(["replay", str(capture), "--format", "bits"]) == 0
    assert capfd.readouterr().out.splitlines() == reported
    assert len(reported) >= 19


def test_the_monitor_records_through_the_consoles_port(files, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.PIPE}
    with running(*command(files, "--speed", 0, "--pty"), **pipes) as virtual:
        port = expect(virtual.stderr.fileno(), "\n").split()[-1]
        with running(
            "tinyrtk", "monitor", "--port", port, "--record", tmp_path / "c", **pipes
        ) as m:
            copied = virtual.communicate()[0].decode()
            expect(m.stderr.fileno(), "is gone")
            m.send_signal(signal.SIGINT)
            watched = m.communicate()[0].decode()
    assert virtual.returncode == 0
    assert statuses(watched) == statuses(copied)
    assert statuses(watched)[-1]["status"] == "fixed"
    assert [kind for kind, _ in read_capture(tmp_path / "c", pytest.fail)].count(
        records.REPORT
    ) > 15


def test_corrections_come_from_str2str_and_reset_keeps_saved_settings(flash, tmp_path):
    folder, port = shutil.copytree(flash, tmp_path / "flash"), free_port()
    streams = list(logs.byte_streams(SIMULATION))
    # The rover's log is short, so the run is held open by a piece that is due much later.
    pieces = [*feed.cut(0, feed.ROVER, streams[0][1], True), feed.Piece(10**8, 0, b"\0", False)]
    typed = (
        f"set ntrip_host 127.0.0.1\rset ntrip_port {port}\rset ntrip_mount ROOF\r"
        "set ntrip_user ann\rset ntrip_password sesame\rset corrections ntrip\rsave\rreset\r"
    )
    words = (program("str2str"), "-out", f"ntripc://ann:sesame@:{port}/ROOF")
    with running(*words, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0) as caster:
        connect_when_listening(port).close()
        with contextlib.closing(board.VirtualBoard(folder, pieces, speed=1)) as virtual:
            virtual.type(typed.encode())
            text, stopped = "", False
            for _, data in zip(range(5_000), virtual.output(), strict=False):
                text += data.decode()
                after = text.partition("# restarting")[2]
                if not data:
                    caster.stdin.write(streams[1][2])
                    virtual.type(b"status\r" * ("ntrip streaming" in after and not stopped))
                if not stopped and re.search(r"base stream: \d+ frames, [1-9]", after):
                    virtual.type(b"\x03")
                    stopped = True
    assert after.count("type help") == 1
    assert "corrections: ntrip streaming" in after
    assert after.endswith("# stopped; Ctrl-D starts the rover again\r\n")
    assert "sesame" not in text


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--set", "mdoe=static"], "nearest is mode"),
        (["--board", "pico3"], "no board is called"),
        (["--settings", "absent.txt"], "absent.txt"),
        (["--rover", "rover.obs"], "is RINEX"),
    ],
)
def test_bad_input_gets_one_line(files, capsys, more, message):
    assert main(command(files, *(files.get(word, word) for word in more))[1:]) == 1
    errors = capsys.readouterr().err
    assert message in errors
    assert errors.count("\n") == 1
