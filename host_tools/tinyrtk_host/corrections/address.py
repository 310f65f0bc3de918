"""Where corrections come from. No message here repeats what could be a password."""

import getpass
import os
import re
import sys
from dataclasses import dataclass, field, replace
from urllib.parse import quote, unquote

from tinyrtk_host.errors import UserError

PASSWORD_VARIABLE = "TINYRTK_NTRIP_PASSWORD"
_DEFAULT_PORTS = {"ntrip": 2101, "ntrips": 443, "tcp": 0}
_PLACE = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w-]{1,63}(?:\.[\w-]{1,63})*\.?)(?::(\d{1,5}))?(/.*)?")
_FORMS = "write ntrip://USER@HOST:PORT/MOUNT, ntrips://... for TLS, or tcp://HOST:PORT"


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str  # an IPv6 address keeps its brackets
    port: int
    mount: str = ""
    user: str = ""
    password: str = field(default="", repr=False)

    def __str__(self) -> str:
        return f"{self.scheme}://{self.host}:{self.port}" + (self.mount and "/" + self.mount)


def is_serial_port(text: str) -> bool:
    return "://" not in text and "@" not in text and not re.search(r":\d+(/|$)", text)


def parse_address(text: str) -> Address:
    scheme, _, rest = text.strip().partition("://")
    scheme = scheme.lower()
    if scheme not in _DEFAULT_PORTS:
        raise UserError(f"the address has no known scheme: {_FORMS}")
    user, _, place = rest.rpartition("@")  # some casters take an e-mail address as the user
    if ":" in unquote(user):
        raise UserError(
            "a password in the address would show in the list of processes: leave it out, "
            f"and type it when asked or put it in {PASSWORD_VARIABLE}"
        )
    parts = _PLACE.fullmatch(place)
    port = int(parts[2] or _DEFAULT_PORTS[scheme]) if parts else 0
    if not parts or not 0 < port < 65_536:
        raise UserError(f"the address has no usable host and port: {_FORMS}")
    mount = quote(unquote((parts[3] or "").strip("/")), safe="/+()=,")
    if scheme == "tcp" and (user or mount):
        raise UserError("tcp:// takes only a host and a port: use ntrip:// for a caster")
    try:
        host = parts[1].encode("idna").decode()
    except UnicodeError:
        raise UserError(f"the address has no usable host: {_FORMS}") from None
    return Address(scheme, host, port, mount, unquote(user))


def with_password(address: Address) -> Address:
    if not address.user:
        return address
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None and sys.stdin and sys.stdin.isatty():
        try:
            password = getpass.getpass(f"password of {address.user} at {address.host}: ")
        except EOFError:
            password = None
    if password is None:
        raise UserError(f"{address.host} needs a password: put it in {PASSWORD_VARIABLE}")
    return replace(address, password=password)
