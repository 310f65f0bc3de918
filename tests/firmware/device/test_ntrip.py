"""The client against RTKLIB's caster and against scripted ones, all on loopback."""

import base64
import contextlib
import socket
import struct
import subprocess
import sys
import time
import types
from unittest import mock

import pytest

from support.bench_board import fake_clock
from support.console_lines import PATIENCE_S, connect_when_listening, free_port, running
from support.needs import program
from tinyrtk.device import dns
from tinyrtk.device.ntrip import NtripClient
from tinyrtk.device.settings import Settings

GGA = "$GNGGA,125755.00,5316.8282600,N,00903.4692679,W,4,10,1.0,67.744,M,0.0,M,2.0,*42\r\n"


class Rig:
    def __init__(self, clock):
        self.clock, self.said, self.received = clock, [], bytearray()
        self.wlan = mock.Mock(isconnected=lambda: True, ifconfig=lambda: ["127.0.0.1"] * 4)
        self.client, self._buffer = None, bytearray(512)

    def start(self, port, **changes):
        settings = Settings({"ntrip_host": "127.0.0.1", "ntrip_mount": "ROOF", "ntrip_port": port})
        settings.chosen = {"ntrip_user": "ann", "ntrip_password": "sesame"} | changes
        self.client = NtripClient(settings, self._buffer, self.said.append)

    def until(self, is_done, step_ms=2):
        deadline_s = time.monotonic() + PATIENCE_S
        while not (result := is_done()):
            assert time.monotonic() < deadline_s, self.said
            count = self.client.read()
            self.received += self._buffer[:count]
            self.clock.now_ms += step_ms
            time.sleep(0.001)
        return result

    def until_state(self, state, step_ms=2):
        self.until(lambda: self.client.state == state, step_ms)

    def when_ready(self, call, step_ms=2):
        def attempt():
            with contextlib.suppress(BlockingIOError):
                return call()

        return self.until(attempt, step_ms)

    def answer(self, listener, step_ms=2):
        """The next connection and its request."""
        link = self.when_ready(listener.accept, step_ms)[0]
        link.setblocking(False)
        return link, self.when_ready(lambda: link.recv(4_096))


@pytest.fixture
def rig(monkeypatch):
    with fake_clock() as clock:
        rig = Rig(clock)
        network = types.SimpleNamespace(STA_IF=0, WLAN=lambda _: rig.wlan)
        monkeypatch.setitem(sys.modules, "network", network)
        yield rig
        rig.client.close()
    assert "sesame" not in str(rig.said)


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        yield listener


@contextlib.contextmanager
def str2str(port):
    words = (program("str2str"), "-out", f"ntripc://ann:sesame@:{port}/ROOF")
    with running(*words, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0) as caster:
        connect_when_listening(port).close()
        yield lambda: caster.stdin.write(b"\xd3\r\n0123") and False


def test_str2str_streams_and_a_dropped_connection_comes_back(rig):
    port = free_port()
    rig.start(port)
    for _ in range(2):
        rig.received.clear()
        with str2str(port) as send:
            rig.until(lambda: send() or b"\xd3\r\n0123" * 3 in rig.received, 10)
            assert rig.client.state == "streaming"
        rig.until_state("closed")
    assert rig.said.count("ntrip streaming") == 2


@pytest.mark.parametrize(
    ("change", "state", "advice"),
    [
        ({"ntrip_password": "wrong"}, "denied", "ntrip_password"),
        ({"ntrip_mount": "CELLAR"}, "no-mount", "ntrip_mount"),
    ],
)
def test_str2str_refuses(rig, change, state, advice):
    port = free_port()
    with str2str(port) as send:
        rig.start(port, **change)
        rig.until(lambda: send() or rig.client.state == state, 10)
    assert advice in rig.said[-1]
    assert not rig.received


def test_version_2_with_chunks_and_gga_upload(rig, listener):
    rig.start(listener.getsockname()[1])
    link, request = rig.answer(listener)
    with link:
        lines = request.split(b"\r\n")
        assert lines[0] == b"GET /ROOF HTTP/1.1"
        assert b"Ntrip-Version: Ntrip/2.0" in lines
        assert lines[-3:] == [b"Authorization: Basic " + base64.b64encode(b"ann:sesame"), b"", b""]
        link.send(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
        rig.client.gga = GGA
        assert rig.when_ready(lambda: link.recv(999)) == GGA.encode()
        sent_ms = rig.clock.now_ms
        link.send(b"3\r\nabc\r\n2;x\r\nde\r\n")
        assert rig.when_ready(lambda: link.recv(999), 100) == GGA.encode()
        assert rig.clock.now_ms - sent_ms >= 9_900
        assert rig.received == b"abcde"
        rig.until_state("silent", 1_000)


def test_retries_back_off_and_alternate_the_version(rig, listener):
    rig.start(listener.getsockname()[1])
    pauses_ms, versions = [], []
    link, _ = rig.answer(listener)
    for _ in range(8):
        link.close()
        rig.until(lambda: rig.client._socket is None, 0)
        closed_ms = rig.clock.now_ms
        rig.until(lambda: rig.client._socket, 500)
        pauses_ms.append(rig.clock.now_ms - closed_ms - 500)
        link, request = rig.answer(listener, 0)
        versions.append(request.split()[2])
    link.close()
    assert pauses_ms == [1_000, 2_000, 4_000, 8_000, 16_000, 32_000, 60_000, 60_000]
    assert versions == [b"HTTP/1.0", b"HTTP/1.1"] * 4


def test_no_wifi_and_no_caster(rig):
    rig.wlan.isconnected = lambda: False
    rig.start(free_port(), wifi_name="home", wifi_password="sesame")
    rig.until_state("no-wifi", 1_000)
    rig.wlan.connect.assert_called_with("home", "sesame")
    rig.wlan.isconnected = lambda: True
    rig.until_state("no-caster", 100)


def test_a_name_is_looked_up_without_waiting(rig, listener, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.setblocking(False)
        monkeypatch.setattr(dns, "PORT", server.getsockname()[1])
        rig.start(listener.getsockname()[1], ntrip_host="caster.test")
        query, sender = rig.when_ready(lambda: server.recvfrom(512))
        assert query[12:] == b"\6caster\4test\0\0\1\0\1"
        server.sendto(query[:2] + b"\x81\x83" + query[4:], sender)  # no such name
        rig.until_state("no-dns")

        query, sender = rig.when_ready(lambda: server.recvfrom(512), 50)
        alias = b"\xc0\x0c" + struct.pack(">HHIH", 5, 1, 60, 4) + b"\1a\xc0\x13"
        address = b"\1a\xc0\x13" + struct.pack(">HHIH", 1, 1, 60, 4) + bytes([127, 0, 0, 1])
        head = query[:2] + struct.pack(">5H", 0x8180, 1, 2, 0, 0)
        server.sendto(head + query[12:] + alias + address, sender)
        link, request = rig.answer(listener)
        link.close()
    assert b"Host: caster.test:" in request


def test_auto_is_not_stuck_on_the_version_that_a_caster_answers_with_404(rig, listener):
    rig.start(listener.getsockname()[1])
    versions = []
    for reply in (b"", b"HTTP/1.1 404 Not Found\r\n\r\n", b"HTTP/1.1 200 OK\r\n\r\nabc", b"", b""):
        link, request = rig.answer(listener, 20)
        versions.append(request.split()[2][-3:])
        with link:
            link.send(reply)
        rig.until(lambda: rig.client._socket is None, 0)
        rig.clock.now_ms += 60_000
    assert versions == [b"1.1", b"1.0", b"1.1", b"1.1", b"1.1"]
    assert rig.received == b"abc"


def test_gga_goes_out_before_the_reply_and_again_after_it(rig, listener):
    rig.start(listener.getsockname()[1])
    rig.client.gga = GGA
    link, heard = rig.answer(listener, 0)
    with link:
        for _ in range(3):
            rig.client.read()
        link.settimeout(PATIENCE_S)
        while GGA.encode() not in heard:
            heard += link.recv(999)
        assert heard.endswith(b"\r\n\r\n" + GGA.encode())
        link.send(b"ICY 200 OK\r\n")
        link.setblocking(False)
        assert rig.when_ready(lambda: link.recv(999), 0) == GGA.encode()
