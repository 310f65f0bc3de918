"""One connection to a caster or a TCP server."""

import socket
import ssl
from typing import Any

from tinyrtk.device.ntrip import request
from tinyrtk_host.corrections.address import Address

CONNECT_S = 10


def connect(address: Address) -> socket.socket:
    """TLS checks the certificate and the host's name before anything is sent."""
    link = socket.create_connection((address.host.strip("[]"), address.port), CONNECT_S)
    if address.scheme != "ntrips":
        return link
    with link:  # the wrapper takes its place
        return ssl.create_default_context().wrap_socket(
            link, server_hostname=address.host.strip("[]")
        )


def ntrip_request(address: Address, version: int) -> bytes:
    names = ("host", "port", "mount", "user", "password")
    settings: Any = {"ntrip_" + name: getattr(address, name) for name in names}
    return request(settings, version)


def explained(failure: OSError) -> str:
    if isinstance(failure, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({failure.verify_message}); "
            "for a private authority, name its file in SSL_CERT_FILE"
        )
    if isinstance(failure, ssl.SSLError):
        return "TLS failed; check the port, and that the caster offers TLS"
    if isinstance(failure, socket.gaierror):
        return "the host's name is unknown; check it and the network"
    return f"{str(failure.strerror or failure).lower()}; check the host, the port and the network"
