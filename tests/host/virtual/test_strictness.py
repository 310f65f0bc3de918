"""The virtual board refuses what a real one would, and the firmware copes."""

import contextlib
import re
import shutil
import socket

import pytest

from support.bench_board import simulated
from support.console_lines import PATIENCE_S, free_port, sentences, statuses
from tinyrtk.device.settings import DEVICE
from tinyrtk.options import CHOICES
from tinyrtk_host.board.profiles import load_profile, profile_keys
from tinyrtk_host.board.usb_corrections import frames
from tinyrtk_host.errors import UserError
from tinyrtk_host.virtual import board, feed
from tinyrtk_host.virtual.desk import Trouble, Wire
from tinyrtk_host.virtual.desk_protocol import BUSY, USB_UNREAD, WIFI_DOWN

LISTS = CHOICES | {
    name: rule for name, _, rule in DEVICE if isinstance(rule, tuple) and isinstance(rule[0], str)
}
CASTER = {"ntrip_host": "127.0.0.1", "ntrip_mount": "ROOF"}


@pytest.fixture
def folder(flash, tmp_path):
    return shutil.copytree(flash, tmp_path / "flash")


def lasting(duration_ms):
    return [feed.Piece(duration_ms, feed.BASE, b"\0", False)]


def epochs(count):
    return [(1_000 * index, *streams) for index, streams in enumerate(simulated()[:count])]


def console(folder, pieces, typed=b"", **more):
    (folder / "keys").write_bytes(typed)
    with (
        open(folder / "keys") as keys,
        contextlib.closing(board.VirtualBoard(folder, pieces, keys=keys, **more)) as running,
    ):
        return b"".join(running.output()).decode()


@pytest.mark.parametrize("key", profile_keys())
def test_every_listed_value_of_every_setting_boots_to_a_console(folder, key):
    board.imitate(folder, load_profile(key), with_receiver=True)
    others = CASTER | {"ntrip_port": free_port()}
    for turn in range(max(map(len, LISTS.values()))):  # each boot tries one value of every list
        values = {name: words[turn % len(words)] for name, words in LISTS.items()}
        board.write_settings(folder, others | values)
        text = console(folder, lasting(300), b"get\rstatus\r", heap_kb=1_024)
        assert all(f"# {name} = {value}\r\n" in text for name, value in values.items()), text
        assert "0 restarts" in text and "error" not in text, text


@pytest.mark.parametrize("key", ["pico2", "teensy41"])
def test_settings_for_a_network_that_the_image_lacks_are_explained(folder, key):
    board.imitate(folder, load_profile(key))
    typed = b"set corrections ntrip\rset nmea_tcp_port 10110\rsave\rreset\r"
    after = console(folder, lasting(1_500), typed).partition("# restarting")[2]
    assert "ntrip no-radio" in after and "nmea server: this board" in after
    assert (statuses(after)[-1]["link"], statuses(after)[-1]["restarts"]) == ("no-radio", "0")


@pytest.mark.parametrize(
    ("key", "program", "complaint"),
    [
        ("pico2", "import socket", "no module named 'socket'"),
        ("esp32-s3", "import ulab", "no module named 'ulab'"),
        ("pico2-w", "import termios", "no module named 'termios'"),
        ("teensy41", "import network; network.WLAN", "AttributeError"),
        ("teensy41", "import machine; machine.UART(1, 9600, 32, 32, 0)", "UART is left open"),
    ],
)
def test_what_the_port_would_not_stand_is_refused(folder, key, program, complaint):
    board.imitate(folder, load_profile(key))
    (folder / "main.py").write_text(program)
    text = b""
    with contextlib.closing(board.VirtualBoard(folder, [])) as running, pytest.raises(UserError):
        for data in running.output():
            text += data
    assert complaint in text.decode()


def test_ctrl_c_on_a_teensy_leaves_no_uart_open(folder):
    board.imitate(folder, load_profile("teensy41"))
    with contextlib.closing(board.VirtualBoard(folder, lasting(10**8), speed=1)) as running:
        output, text = running.output(), b""
        while b"$PTRTK" not in text:
            text += next(output)
        running.type(b"\x03")
        assert b"".join(output).endswith(b"starts the rover again\r\n")


def test_a_wire_carries_a_tenth_of_its_baud_rate_and_loses_a_long_backlog():
    wire = Wire()
    wire.baud = 9_600
    for _ in range(100):
        wire.put(bytes(96), 1_000)
    assert [len(wire.take(now_ms)) for now_ms in (1_000, 1_500, 2_000)] == [0, 480, 480]
    assert 960 <= len(wire.take(99_000)) < 1_440


def test_a_log_that_outruns_its_wire_loses_epochs_and_is_named(folder):
    board.write_settings(folder, {"receiver_baud": 4_800})
    pieces = [piece._replace(waits=piece.due_ms == 0) for piece in feed.from_epochs(epochs(10))]
    with contextlib.closing(board.VirtualBoard(folder, pieces)) as running:
        assert len(sentences(b"".join(running.output()).decode(), "GGA")) < 7
    (warning,) = running.desk.warnings()
    assert "4800 baud" in warning and "receiver_baud" in warning


def test_a_loop_that_hangs_is_ended_by_the_watchdog(folder):
    board.write_settings(folder, {"watchdog": "on"})
    text = console(folder, lasting(12_000), troubles=[Trouble(BUSY, 1_000, 10_000)])
    assert text.count("type help") == 2


@pytest.mark.parametrize(("key", "most_waits"), [("pico2", 1), ("esp32-s3", 5)])
def test_a_host_that_does_not_read_seldom_holds_up_the_loop(folder, key, most_waits):
    board.imitate(folder, load_profile(key))
    board.write_settings(folder, {"nmea_uart": "on"})
    sent, troubles = [], [Trouble(USB_UNREAD, 2_000, 100_000)]
    more = {"on_transmit": lambda _, data: sent.append(data), "troubles": troubles}
    with contextlib.closing(board.VirtualBoard(folder, lasting(170_000), **more)) as running:
        text, asked = "", False
        for data in running.output():
            text += data.decode()
            if text.count("$PTRTK") > 20 and not asked:  # it is heard again
                running.type(b"status\r")
                asked = True
    unheard = b"".join(sent).count(b",uart,") - text.count(",uart,")
    waits = unheard - int(re.search(r"(\d+) writes skipped", text)[1])
    assert unheard > 80 and waits <= most_waits


def test_corrections_over_usb_give_a_fix(folder):
    board.imitate(folder, load_profile("pico2"))
    board.write_settings(folder, {"corrections": "usb", "satellites": 8})
    waiting = epochs(8)
    pieces = feed.from_epochs((due_ms + 1_000, rover, b"") for due_ms, rover, _ in waiting)
    with contextlib.closing(board.VirtualBoard(folder, pieces)) as running:
        text = ""
        for data in running.output():
            text += data.decode()
            if waiting and text.count("$GNGGA") == 8 - len(waiting):
                running.type(frames(waiting.pop(0)[2]))
    assert (statuses(text)[-1]["status"], statuses(text)[-1]["link"]) == ("fixed", "usb")
    assert statuses(text)[-1]["base_corrupt"] == "0"
    assert len(sentences(text)) == len(text.splitlines()) - 1  # no echo, and no error


def test_nmea_is_served_over_wifi_again_after_the_network_drops(folder):
    port = free_port()
    board.write_settings(folder, {"nmea_tcp_port": port, "wifi_name": "hut", "wifi_password": "pw"})
    more = {"troubles": [Trouble(WIFI_DOWN, 10_000, 15_000)], "networks": {"hut": "pw"}}
    with contextlib.ExitStack() as stack:
        running = board.VirtualBoard(folder, lasting(45_000), **more)
        stack.callback(running.close)
        text, clients = "", []
        for data in running.output():
            text += data.decode()
            if text.count("listening on") > len(clients):
                link = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
                clients.append(stack.enter_context(stack.enter_context(link).makefile()))
        heard = [client.read() for client in clients]
    assert len(heard) == 2
    assert all(len(statuses(each)) == len(each.splitlines()) > 3 for each in heard)


def test_a_new_wifi_name_is_joined_while_the_old_network_is_up(folder):
    values = {"corrections": "ntrip", "ntrip_port": free_port(), "wifi_name": "hut"}
    board.write_settings(folder, CASTER | values)
    with contextlib.closing(
        board.VirtualBoard(folder, lasting(120_000), networks={"hut": ""})
    ) as running:
        text, typed = "", False
        for data in running.output():
            text += data.decode()
            if "no-caster" in text and not typed:
                running.type(b"set wifi_name barn\r")
                typed = True
    assert typed and statuses(text)[-1]["link"] == "no-wifi"
