"""A caster's list of its streams."""

import http.client
import io
import math
import re
import time
import types
from typing import Any, NamedTuple

from tinyrtk_host.corrections import network
from tinyrtk_host.corrections.address import Address
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.unpacking import printable

LARGEST_BYTES = 16 << 20
_LONGEST_S = 60
_END = b"ENDSOURCETABLE"


class Mount(NamedTuple):
    name: str
    place: str
    data_format: str
    messages: str
    systems: str
    position_deg: tuple[float, float] | None
    needs_gga: bool
    needs_login: bool


def fetch_mounts(address: Address) -> tuple[list[Mount], bool]:
    """The streams, and whether the table came whole."""
    try:
        try:
            reply = _download(address, 2)
        except ConnectionResetError:
            reply = b""
        reply = reply or _download(address, 1)  # some casters hang up on version 2
    except OSError as failure:
        raise UserError(f"{address}: {network.explained(failure)}") from None
    if re.match(rb"\S+ 40[13]", reply):
        raise UserError(f"{address} refused: give USER@ in the address, and check the password")
    body = _unchunked(reply)
    mounts = parse_mounts(body)
    if not mounts and _END not in body:
        raise UserError(f"{address} sent no table of mount points: check the port and the scheme")
    return mounts, _END in body


def _download(address: Address, version: int) -> bytes:
    reply, deadline_s = bytearray(), time.monotonic() + _LONGEST_S
    with network.connect(address) as link:
        link.sendall(network.ntrip_request(address, version))
        while len(reply) < LARGEST_BYTES and time.monotonic() < deadline_s:
            try:
                data = link.recv(65_536)
            except OSError:
                if not reply:
                    raise
                break
            reply += data
            if not data or _END in reply[-len(data) - len(_END) :]:
                break
    return bytes(reply)


def _unchunked(reply: bytes) -> bytes:
    """Version 1's reply is not HTTP, and is read as it stands."""
    head = reply.partition(b"\r\n\r\n")[0].lower()
    if not head.startswith(b"http/") or b"chunked" not in head:
        return reply
    stored: Any = types.SimpleNamespace(makefile=lambda _: io.BytesIO(reply))
    response, body = http.client.HTTPResponse(stored), bytearray()
    try:
        response.begin()
        while data := response.read1(65_536):
            body += data
    except (http.client.HTTPException, ValueError):
        pass  # reading stopped at the table's end, before the last chunk
    return bytes(body)


def parse_mounts(table: bytes) -> list[Mount]:
    mounts = []
    for line in table.splitlines():
        if line.startswith(b"STR;"):
            try:
                text = line.decode()
            except UnicodeError:
                text = line.decode("latin-1")
            # A semicolon within a field is written in quotation marks.
            fields = [printable(each.strip()) for each in text.replace('";"', ",").split(";")]
            fields += [""] * 16
            name, place, data_format, messages, _, systems = fields[1:7]
            position, needs = _position(*fields[9:11]), (fields[11] == "1", fields[15] not in "N")
            if name:
                mounts.append(Mount(name, place, data_format, messages, systems, position, *needs))
    return mounts


def _position(*texts: str) -> tuple[float, float] | None:
    """Zeros stand for a position that was never entered."""
    try:
        latitude, longitude = (float(text.replace(",", ".")) for text in texts)
    except ValueError:
        return None
    is_place = abs(latitude) <= 90 and math.isfinite(longitude) and (latitude or longitude)
    return (latitude, (longitude + 180) % 360 - 180) if is_place else None
