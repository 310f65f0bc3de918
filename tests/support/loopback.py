"""Serial ports and casters for tests, none of which can be reached from outside this computer."""

import contextlib
import ctypes
import fcntl
import os
import pty
import socket
import struct
import subprocess
import sys
import threading
import tty

from support.console_lines import PATIENCE_S
from support.needs import _missing, program

_NEW_NETWORK = 0x40000000
_SET_INTERFACE_FLAGS = 0x8914


@contextlib.contextmanager
def private_network():
    """This thread and what it starts see only a loopback: str2str listens on every interface."""
    if sys.platform != "linux":
        _missing("a private network needs Linux")
    libc = ctypes.CDLL(None)
    with open("/proc/thread-self/ns/net") as earlier:
        if libc.unshare(_NEW_NETWORK):
            _missing("a private network needs root")
        try:
            with socket.socket() as control:
                fcntl.ioctl(control, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", 1))
            yield
        finally:
            assert libc.setns(earlier.fileno(), _NEW_NETWORK) == 0


@contextlib.contextmanager
def plugged(link):
    """The far end of a serial port whose name is `link`."""
    near, far = pty.openpty()
    tty.setraw(far)
    link.symlink_to(os.ttyname(far))
    try:
        yield near
    finally:
        link.unlink()
        os.close(near)
        os.close(far)


def certificate(folder, name, subject):
    """A self-signed certificate's file, and its key's."""
    paths = folder / f"{name}.pem", folder / f"{name}.key"
    words = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
    words += f" -addext subjectAltName={subject}"
    command = [program("openssl"), *words.split(), "-out", paths[0], "-keyout", paths[1]]
    subprocess.run(command, check=True, capture_output=True)
    return paths


def read_past(link, ending):
    data = b""
    while not data.endswith(ending) and (byte := link.recv(1)):
        data += byte
    return data


@contextlib.contextmanager
def scripted_caster(*replies, tls=None):
    """Yields its port and the requests. A reply is bytes, or a function of the connection."""
    requests = []

    def serve():
        for reply in replies:
            with contextlib.suppress(OSError):
                link = listener.accept()[0]
                link.settimeout(PATIENCE_S)
                with tls.wrap_socket(link, server_side=True) if tls else link as link:
                    requests.append(read_past(link, b"\r\n\r\n"))
                    reply(link) if callable(reply) else link.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1], requests
        listener.shutdown(socket.SHUT_RDWR)
