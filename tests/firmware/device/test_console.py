import base64
import contextlib
from unittest import mock

import pytest

from support.bench_board import Terminal, fake_clock
from tinyrtk.device.console import LONGEST_LINE, masked
from tinyrtk_host.board.usb_corrections import frames


@pytest.fixture
def terminal():
    with contextlib.ExitStack() as stack:
        yield Terminal(stack)


def lines_of(terminal, keys):
    terminal.keys.write(keys)
    return [line for _ in range(len(keys)) if (line := terminal.console.read_line())]


@pytest.mark.parametrize(
    ("keys", "lines"),
    [
        (b"a\rb\nc\r\nd", ["a", "b", "c"]),
        (b"\x08sax\x7fts\r", ["sats"]),
        ("sé\x08ats\r".encode(), ["sats"]),
        (b"junk\x15he\x1b[A\x1bOP\x1b[3~l\0p\r", ["help"]),
        (b"set\tmode\r", ["set mode"]),
        (b"\xff\rget\r", ["get"]),
        (b"x" * (LONGEST_LINE + 9) + b"\x08" * 20 + b"\rget\r", ["get"]),
    ],
    ids=range(7),
)
def test_line_editing(terminal, keys, lines):
    assert lines_of(terminal, keys) == lines


def test_output_does_not_mix_with_what_is_being_typed(terminal):
    lines_of(terminal, b"sta")
    terminal.console.write("$GNGGA\r\n")
    assert terminal.read() == "> sta\r     \r$GNGGA\r\n> sta"


def test_the_end_of_a_redirected_input_finishes_its_last_line(terminal):
    terminal.keys.write(b"sats")
    terminal.keys.close()
    assert [terminal.console.read_line() for _ in range(3)] == ["sats", "", ""]


@pytest.mark.parametrize(
    "start", ["set wifi_password ", "SET  Ntrip-Password=", "set wifi_pssword ", "ntrip_password "]
)
def test_passwords_are_never_echoed(terminal, start):
    for key in start + "q7 q7":
        lines_of(terminal, key.encode())
    assert lines_of(terminal, b"\r") == [start + "q7 q7"]
    assert terminal.read() == f"> {start}*****\r\n"
    assert masked("set mode static") == "set mode static"


def test_a_host_that_stops_reading_costs_one_wait(terminal):
    console = terminal.console
    with fake_clock() as clock:
        console._sink = mock.Mock(write=mock.Mock(side_effect=lambda _: clock.sleep_ms(500)))
        console._writable = lambda _: []
        for _ in range(5):
            console.say("lost")
        assert (console._sink.write.call_count, console.skipped) == (1, 4)
        console._writable = lambda _: [(1, 4)]
        console.say("back")
        console._sink.write.assert_called_with(b"# back\r\n")


def test_a_port_that_always_polls_as_writable_is_tried_ever_more_seldom(terminal):
    console = terminal.console
    with fake_clock() as clock:
        console._sink = mock.Mock(write=mock.Mock(side_effect=lambda _: clock.sleep_ms(500)))
        for _ in range(300):
            console.say("lost")
            clock.sleep_ms(1_000)
        assert console._sink.write.call_count < 10
        console._sink.write.side_effect = None
        lines_of(terminal, b"status\r")
        console.say("back")
        console._sink.write.assert_called_with(b"# back\r\n")


def corrections_and_lines(terminal, keys):
    terminal.keys.write(keys)
    passes = [(terminal.console.read_line(), terminal.console.corrections) for _ in range(40)]
    return b"".join(data for _, data in passes), [line for line, _ in passes if line]


def test_frames_carry_any_bytes_past_a_half_typed_line(terminal):
    data = bytes(range(256)) * 2 + b"\rreset\r"
    assert not {3, 10, 13} & set(frames(data))
    assert corrections_and_lines(terminal, b"sa" + frames(data) + b"ts\r") == (data, ["sats"])


def test_no_part_of_a_frame_runs_a_command_or_spoils_the_next(terminal):
    frame = frames(base64.b64decode("savesave"))
    for cut in range(1, len(frame)):
        for part in (frame[:cut], frame[cut:], frame[:cut] + b"=" * 400 + frame[-1:]):
            data, lines = corrections_and_lines(terminal, part + frames(b"next") + b"\x15get\r")
            assert data.endswith(b"next") and lines == ["get"]
