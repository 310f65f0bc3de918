"""The monitor on pseudo-terminals, with the test in the board's place."""

import base64
import contextlib
import os
import pty
import re
import signal
import subprocess
import termios

import pytest
from rich.console import Console

from support.console_lines import expect, read_until, running
from support.loopback import plugged, read_past, scripted_caster
from tinyrtk import records
from tinyrtk.device.capture import CaptureWriter
from tinyrtk.device.settings import NAMES
from tinyrtk.protocols.nmea import sentence
from tinyrtk_host.capture import read_capture
from tinyrtk_host.cli import main
from tinyrtk_host.monitor.state import BoardState
from tinyrtk_host.monitor.view import screen

EPOCH = (
    sentence("GNGGA,125755.00,5316.8282600,N,00903.4692679,W,4,10,1.0,67.744,M,0.0,M,2.0,")
    + sentence("GNGST,125755.00,,0.005,0.003,27.2,0.004,0.003,0.008")
    + sentence("PTRTK,1,125755.00,fixed,,10,33.3,1.9,0.324,56.0,5,204800,0,0,5,0,0,uart")
)
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def start_capture(board):
    expect(board, "capture on\r")
    header = {"version": 1, "precision": "single"}
    writer = CaptureWriter(lambda line: os.write(board, line.encode()), header)
    writer.record(records.OPTIONS, b"{}")
    return writer


def test_piped_it_prints_lines_passes_commands_and_records_across_unplugging(tmp_path):
    link, capture = tmp_path / "port", tmp_path / "capture"
    with contextlib.ExitStack() as stack:
        with plugged(link) as board:
            words = ("tinyrtk", "monitor", "--port", link, "--record", capture)
            monitor = stack.enter_context(running(*words, bufsize=0, **PIPES))
            start_capture(board).record(records.ROVER_BYTES, b"first")
            os.write(board, EPOCH.encode() + b"# \x1b[2J\r\n")
            printed = expect(monitor.stdout.fileno(), "2J\n")
            assert printed == EPOCH.replace("\r", "") + "# ?[2J\n"
            monitor.stdin.write(b"get mode\r\n")
            expect(board, "get mode\r")
        expect(monitor.stderr.fileno(), "is gone")
        with plugged(link) as board:
            expect(monitor.stderr.fileno(), "is back")
            os.write(board, EPOCH.encode())
            writer = start_capture(board)
            expect(monitor.stdout.fileno(), "uart")
            os.write(board, b"# seen\r\n")
            expect(monitor.stdout.fileno(), "seen")
            monitor.send_signal(signal.SIGINT)
            expect(board, "capture off\r")
            writer.record(records.ROVER_BYTES, b"second")
            writer.close()
            assert "7 records are in" in monitor.communicate()[1].decode()
    warnings = []
    payloads = [payload for _, payload in read_capture(capture, warnings.append)]
    assert payloads == [b"{}", b"first", b"{}", b"second"]
    assert len(warnings) == 1


def test_on_a_terminal_it_draws_the_board_and_hides_a_typed_password(tmp_path):
    user, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    before = termios.tcgetattr(terminal)
    ends = {"stdin": terminal, "stdout": terminal, "env": os.environ | {"TERM": "xterm"}}
    with (
        plugged(tmp_path / "port") as board,
        running("tinyrtk", "monitor", "--port", tmp_path / "port", **ends) as monitor,
    ):
        expect(user, "no word from the rover")
        os.write(board, EPOCH.encode())
        expect(board, "sats\r")
        os.write(board, b"> sats\r\n# sats: 1\r\n# sat G05  45 43 fixed\r\n")
        shown = expect(user, "G05 45")
        for figure in (
            "FIXED",
            "53.28047100",
            "-9.05782113",
            "0.005 m, up 0.008",
            "33.3",
            "200 KB",
        ):
            assert figure in shown
        os.write(user, b"set wifi_password hunter2x\x7f")
        assert "hunter" not in read_until(user, lambda text: "wifi_password *******▏" in text)
        os.write(user, b"\r")
        expect(board, "set wifi_password hunter2\r")
        monitor.send_signal(signal.SIGINT)
        expect(user, "\x1b[?1049l")  # leaves the alternate screen
        assert monitor.wait() == 130
    assert termios.tcgetattr(terminal) == before
    os.close(user)
    os.close(terminal)


@pytest.mark.parametrize("messages", [(), NAMES])
def test_everything_fits_a_small_terminal(messages):
    state, console = BoardState(), Console(width=80, height=24)
    rows = [f"# sat G{prn:02}  45 43 fixed" for prn in range(1, 25)]
    for line in [*EPOCH.split(), *rows, *(f"# {name} = 115200" for name in messages)]:
        state.take(line)
    with console.capture() as captured:
        console.print(screen(state, "title", "", 80, 24))
    assert len(captured.get().splitlines()) == 24
    assert all(word in captured.get() for word in messages or ["G01", "G24", "ellipsoidal"])


def test_a_damaged_sentence_changes_nothing():
    state = BoardState()
    for line in EPOCH.replace("5316", "5317").replace("fixed", "float").split():
        state.take(line)
    assert (state.position, state.status) == (None, {})


def test_an_existing_capture_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "capture").write_text("precious")
    with plugged(tmp_path / "port"):
        words = ["monitor", "--port", str(tmp_path / "port"), "--record", str(tmp_path / "capture")]
        assert main(words) == 1
    assert "exists" in capsys.readouterr().err
    assert (tmp_path / "capture").read_text() == "precious"


def test_corrections_go_to_the_board_and_its_position_to_the_caster(tmp_path):
    data, told = bytes(range(256)) * 4, []

    def stream(link):
        told.append(read_past(link, b"\n").decode())
        link.sendall(b"ICY 200 OK\r\n" + data)

    def unframed(text):
        return b"".join(map(base64.b64decode, re.findall("\x1f([^\x15]*)\x15", text)))

    with plugged(tmp_path / "port") as board, scripted_caster(stream) as (port, _):
        words = ("--port", tmp_path / "port", "--corrections", f"ntrip://127.0.0.1:{port}/ROOF")
        with running("tinyrtk", "monitor", *words, **PIPES) as monitor:
            expect(board, "set corrections usb\r")
            os.write(board, b"# corrections = uart\r\n# corrections = usb\r\n" + EPOCH.encode())
            sent = read_until(board, lambda text: len(unframed(text)) >= len(data))
            assert (unframed(sent), told) == (data, EPOCH.splitlines(keepends=True)[:1])
            os.write(board, b"# tinyrtk 0.1.0 on pico2; type help\r\n")
            expect(board, "set corrections usb\r")
            monitor.send_signal(signal.SIGINT)
            expect(board, "set corrections uart\r")


def test_firmware_that_takes_no_corrections_by_usb_is_named(tmp_path):
    with plugged(tmp_path / "port") as board, plugged(tmp_path / "radio"):
        words = ("--port", tmp_path / "port", "--corrections", tmp_path / "radio")
        with running("tinyrtk", "monitor", *words, **PIPES) as monitor:
            expect(board, "set corrections usb\r")
            os.write(board, b"# error: corrections must be one of uart, ntrip\r\n")
            assert b"deploy it again" in monitor.communicate()[1]
            assert monitor.returncode == 1
