"""Finding a board's serial port."""

import argparse
import errno
import os

import serial
from serial.tools import list_ports

from tinyrtk_host.errors import UserError

BAUD = 115_200
# MicroPython's own USB vendor number, Raspberry Pi's and Espressif's.
_BOARD_VENDORS = (0xF055, 0x2E8A, 0x303A)


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", metavar="P", help="the board's serial port (default: the only board plugged in)"
    )


def find_port() -> str:
    """Never a guess: the other USB port may be the receiver's or the radio's."""
    usb = [port for port in list_ports.comports() if port.vid is not None]
    boards = [port for port in usb if port.vid in _BOARD_VENDORS]
    if len(boards) == 1:
        return str(boards[0].device)
    if not usb:
        raise UserError("no board found: plug in one that runs MicroPython, or give --port")
    names = ", ".join(sorted(port.device for port in boards or usb))
    raise UserError(f"cannot tell which port is the board ({names}): give --port")


def open_port(name: str, timeout_s: float) -> serial.Serial:
    try:
        return serial.serial_for_url(name, BAUD, timeout=timeout_s, write_timeout=2, exclusive=True)
    except (OSError, ValueError) as problem:
        code = getattr(problem, "errno", None)
        if code in (errno.EAGAIN, errno.EBUSY):
            cure = "another program has it open: close that first"
        elif code == errno.EACCES:
            cure = "permission denied: join the group that owns it, often dialout"
        else:
            cause = os.strerror(code).lower() if code else "not a serial port"
            cure = f"{cause}: check the cable and --port"
        raise UserError(f"cannot open {name}: {cure}") from None
