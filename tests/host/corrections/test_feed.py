"""Sources of corrections, against scripted casters on loopback."""

import base64
import contextlib
import queue
import socket
import ssl

import pytest

from support.console_lines import PATIENCE_S
from support.loopback import certificate, read_past, scripted_caster
from tinyrtk_host.corrections import feed
from tinyrtk_host.corrections.address import Address, is_serial_port, parse_address
from tinyrtk_host.errors import UserError

ICY = b"ICY 200 OK\r\n"
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
DENIED = b"HTTP/1.1 401 Unauthorized\r\n\r\n"
GGA = "$GNGGA,somewhere*00\r\n"


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(feed, "FIRST_PAUSE_S", 0.001)


def received(port, wanted, scheme="ntrip", gga="", **arguments):
    """The messages up to the arrival of `wanted`."""
    address = Address(scheme, "127.0.0.1", port, "ROOF", "ann", "sesame")
    arrivals, data, notes = queue.Queue(), b"", []
    with contextlib.closing(feed.NetworkFeed(address, **arguments)) as source:
        source.gga = gga
        source.start(arrivals)
        while data != wanted:
            content = arrivals.get(timeout=PATIENCE_S).content
            if isinstance(content, Exception):
                raise content
            notes += [content] if isinstance(content, str) else []
            data += content if isinstance(content, bytes) else b""
            assert wanted.startswith(data)
    assert "sesame" not in str(notes) + repr(address)
    return "\n".join(notes)


def test_it_reconnects_through_drops_and_refusals_and_never_sticks_on_version_1():
    missing = b"HTTP/1.1 404 Not Found\r\n\r\n"
    replies = (b"", missing, CHUNKED + b"3\r\none\r\n", DENIED, b"", ICY + b"two", ICY + b"three")
    with scripted_caster(*replies) as (port, requests):
        notes = received(port, b"onetwothree")
    assert [1 + (b"Ntrip/2.0" in each) for each in requests] == [2, 1, 2, 2, 2, 1, 1]
    assert base64.b64encode(b"ann:sesame") in requests[0]
    assert all(text in notes for text in ("dropped", "no such mount point", "refused"))


def test_a_wrong_password_at_the_start_is_an_error():
    with scripted_caster(DENIED) as (port, _), pytest.raises(UserError, match="the password"):
        received(port, b"anything")


def test_gga_goes_out_before_the_reply():
    with scripted_caster(lambda link: link.sendall(ICY + read_past(link, b"\n"))) as (port, _):
        received(port, GGA.encode(), gga=GGA)


def test_a_silent_caster_is_left_and_no_gga_keeps_the_position_private(monkeypatch):
    monkeypatch.setattr(feed, "SILENCE_S", 0.3)
    told = []
    replies = [lambda link: told.append(link.recv(100)), *[ICY + b"data"] * 20]
    with scripted_caster(*replies) as (port, _):
        assert "nothing arrives" in received(port, b"data", gga=GGA, sends_gga=False)
    assert told == [b""]


def test_tcp_passes_bytes_on_and_sends_none():
    arrivals = queue.Queue()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        source = feed.NetworkFeed(parse_address(f"tcp://127.0.0.1:{listener.getsockname()[1]}"))
        source.gga = GGA
        source.start(arrivals)
        with listener.accept()[0] as link:
            link.sendall(b"\xd3")
            assert [arrivals.get(timeout=PATIENCE_S).content for _ in range(2)][1] == b"\xd3"
            source.close()
            assert link.recv(100) == b""


@pytest.mark.parametrize(
    ("subject", "is_trusted", "problem"),
    [
        ("IP:127.0.0.1", True, ""),
        ("IP:127.0.0.1", False, "self.signed"),
        ("DNS:other.invalid", True, "mismatch"),
    ],
)
def test_tls_checks_the_certificate_before_the_password_leaves(
    tmp_path, monkeypatch, subject, is_trusted, problem
):
    own, other = certificate(tmp_path, "own", subject), certificate(tmp_path, "other", subject)
    monkeypatch.setenv("SSL_CERT_FILE", str(own[0] if is_trusted else other[0]))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*own)
    with scripted_caster(CHUNKED + b"4\r\ndata\r\n", tls=tls) as (port, requests):
        if problem:
            with pytest.raises(UserError, match="certificate is not trusted .*" + problem):
                received(port, b"data", "ntrips")
        else:
            received(port, b"data", "ntrips")
    assert len(requests) == (not problem)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("ntrip://localhost/ROOF", ("ntrip", "localhost", 2101, "ROOF", "")),
        (" NTRIPS://a@b.invalid@localhost/R/ ", ("ntrips", "localhost", 443, "R", "a@b.invalid")),
        ("ntrip://a%40b@[::1]:80/x y%0D", ("ntrip", "[::1]", 80, "x%20y%0D", "a@b")),
    ],
)
def test_addresses_are_read(text, parts):
    assert parse_address(text) == Address(*parts)


@pytest.mark.parametrize(
    "text",
    [
        "ntrip://ann:sesame@localhost/ROOF",
        "ntrip://ann:sesame/#@x@localhost/ROOF",
        "ntrip://ann:sesame/ROOF",
        "ann:sesame@localhost:2101/ROOF",
        "localhost:2101/sesame",
        "http://ann:sesame@localhost/ROOF",
        "ntrip://localhost:99999/ROOF",
        "ntrip://local host/ROOF",
        "ntrip:///ROOF",
        "tcp://localhost",
        "tcp://localhost:1/ROOF",
    ],
)
def test_a_bad_address_is_refused_and_not_repeated(text):
    assert not is_serial_port(text)
    with pytest.raises(UserError) as failure:
        parse_address(text)
    assert "sesame" not in str(failure.value)


@pytest.mark.parametrize("name", ["COM3", "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0"])
def test_serial_ports_are_told_from_addresses(name):
    assert is_serial_port(name)
