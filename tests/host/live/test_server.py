import contextlib
import socket

import pytest

from support.loopback import read_past
from tinyrtk_host.errors import UserError
from tinyrtk_host.live.server import NmeaServer


def test_it_is_on_loopback_and_a_client_that_does_not_read_is_dropped():
    line = "$" + "x" * 997 + "\r\n"
    with contextlib.closing(NmeaServer("0")) as server:
        assert server.host == "127.0.0.1"
        place = (server.host, server.port)
        with socket.create_connection(place) as slow, socket.create_connection(place) as quick:
            while len(server._backlogs) < 2:
                server.step()
            for _ in range(1_000):
                server.send(line)
                assert quick.recv(len(line), socket.MSG_WAITALL) == line.encode()
            slow.settimeout(60)
            assert len(slow.makefile("rb").read()) < 1_000 * len(line)
            server.send("$last\r\n")
            assert read_past(quick, b"\n") == b"$last\r\n"


def test_a_bad_or_busy_port_is_an_error():
    with contextlib.closing(NmeaServer("127.0.0.1:0")) as server:
        for place in ("", "70000", "nmea", str(server.port)):
            with pytest.raises(UserError, match="--serve"):
                NmeaServer(place)
