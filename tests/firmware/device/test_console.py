import contextlib
from unittest import mock

import pytest

from support.bench_board import Terminal, fake_clock
from tinyrtk.device.console import LONGEST_LINE, masked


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
