"""A serial port as the firmware's receiver set-up wants it."""

import os

from serial.tools import list_ports

from tinyrtk_host.corrections.feed import SerialFeed

_UBLOX_VENDOR = 0x1546


class ReceiverPort(SerialFeed):
    def __init__(self, name: str, baud: int, role: str = "receiver") -> None:
        super().__init__(role, name, baud)
        # A u-blox receiver's own USB has other settings than its UART, and no baud rate.
        names = (name.upper(), os.path.realpath(name).upper())
        self.is_usb = any(
            port.vid == _UBLOX_VENDOR and port.device.upper() in names
            for port in list_ports.comports()
        )

    def waiting(self) -> int:
        return self._arrivals.qsize()
