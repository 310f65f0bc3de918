"""Against sockets that behave as MicroPython's extmod/modlwip.c does on a Pico W."""

import errno
import socket
import sys
import types
from unittest import mock

import pytest

from support.bench_board import fake_clock
from tinyrtk.device import nmea_server

EPOCH = b"$" + b"x" * 997 + b"\r\n"


class Stack:
    """Every socket's unacknowledged bytes share one heap."""

    def __init__(self, clock):
        self.clock, self.links, self.waiting = clock, [], []

    def free_bytes(self):
        return 8_000 - sum(len(link.unread) * 9 // 8 for link in self.links if link.is_open)

    def socket(self, *_):
        return mock.Mock(accept=self.accept, sendto=self.sendto)

    def accept(self):
        if not self.waiting:
            raise OSError(errno.EAGAIN)
        return self.waiting.pop(0), None

    def sendto(self, data, address):
        raise OSError(errno.ENOMEM if len(data) > self.free_bytes() else errno.EINVAL)


class Link:
    def __init__(self, stack):
        self.stack, self.unread, self.is_open = stack, b"", True
        self.setblocking = lambda _: None
        stack.links.append(self)
        stack.waiting.append(self)

    def recv(self, size):
        return b"reset\r"

    def send(self, data):
        data = data[: 6_400 - len(self.unread)]
        if not data:
            raise OSError(errno.EAGAIN)
        if len(data) > self.stack.free_bytes():
            self.stack.clock.sleep_ms(10_000)
            raise OSError(errno.ENOMEM)
        self.unread += data
        return len(data)

    def close(self):
        self.is_open = False


@pytest.fixture
def rig(monkeypatch):
    with fake_clock() as clock:
        stack = Stack(clock)
        monkeypatch.setattr(socket, "socket", stack.socket)
        monkeypatch.setattr(nmea_server, "sys", types.SimpleNamespace(platform="rp2"))
        wifi = mock.Mock(problem=lambda: "", wlan=mock.Mock(ifconfig=lambda: ["127.0.0.1"]))
        yield stack, nmea_server.NmeaServer(10_110, wifi, lambda _: None)


def run(stack, server, seconds, reader):
    heard = b""
    for tenth in range(10 * seconds):
        before_ms = stack.clock.now_ms
        server.step()
        if tenth % 10 == 9:
            server.send(EPOCH)
        assert stack.clock.now_ms == before_ms
        heard, reader.unread = heard + reader.unread, b""
        stack.clock.now_ms += 100
    return heard


def test_clients_that_do_not_read_never_hold_up_the_loop_and_are_dropped(rig):
    stack, server = rig
    stuck, reader = [Link(stack), Link(stack)], Link(stack)
    heard = run(stack, server, 60, reader)
    assert not any(link.is_open for link in stuck) and reader.is_open
    assert heard == EPOCH * heard.count(b"$")
    assert run(stack, server, 5, reader) == EPOCH * 5


def test_with_memory_of_its_own_a_stuck_client_costs_the_others_nothing(rig, monkeypatch):
    stack, server = rig
    monkeypatch.setattr(nmea_server, "sys", sys)
    stack.free_bytes = lambda: 1 << 20
    stuck, reader = Link(stack), Link(stack)
    assert run(stack, server, 25, reader) == EPOCH * 25
    assert not stuck.is_open


def test_a_fourth_client_replaces_the_oldest(rig):
    stack, server = rig
    links = [Link(stack) for _ in range(4)]
    assert run(stack, server, 1, links[3]) == EPOCH
    assert [link.is_open for link in links] == [False, True, True, True]
