"""Start-up commands for u-blox receivers: generation 8, and 9 and later."""

import struct

from tinyrtk.compat import const
from tinyrtk.device.receiver_line import Driver, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

_CFG = const(0x06)
_CFG_PRT = const(0x00)
_CFG_MSG = const(0x01)
_CFG_RST = const(0x04)
_CFG_RATE = const(0x08)
_CFG_CFG = const(0x09)
_CFG_GNSS = const(0x3E)
_CFG_VALSET = const(0x8A)

# Keys of UART1. USB's are higher by the steps below.
_KEY_RAWX = const(0x209102A5)
_KEY_SFRBX = const(0x20910232)
_KEY_POSLLH = const(0x2091002A)
_KEY_UBX_OUT = const(0x10740001)
_KEY_NMEA_OUT = const(0x10740002)
_USB_MESSAGE_STEP = const(2)
_USB_PROTOCOL_STEP = const(0x40000)
_KEY_RATE_MEAS = const(0x30210001)
_KEY_RATE_NAV = const(0x30210002)
_KEY_BAUD = 0x40520001

_GNSS_LETTERS = "GSECIJR"  # by gnssId; S is SBAS and I is IMES
_GNSS_SETTLE_MS = const(500)


def _ubx(group: int, message: int, payload: bytes) -> bytes:
    body = struct.pack("<BBH", group, message, len(payload)) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return b"\xb5\x62" + body + bytes((first & 255, second & 255))


class _Ublox(Driver):
    rates_hz = range(1, 11)

    def accepts(self, name: str, message: int, payload: bytes) -> "Generator[None, Any, bool]":
        yes, no = _ubx(5, 1, bytes((_CFG, message))), _ubx(5, 0, bytes((_CFG, message)))

        def read_answer(heard: bytes) -> "bool | None":
            return True if yes in heard else False if no in heard else None

        return (yield from self.insist(name, _ubx(_CFG, message, payload), read_answer))

    def demand(self, name: str, message: int, payload: bytes) -> "Iterator[None]":
        if not (yield from self.accepts(name, message, payload)):
            raise refusal(name)


class F9(_Ublox):
    bauds = (9_600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600)
    epoch_bytes = 24 + 32 * 96
    navigation_bytes_s = 1_500

    def move(self, baud: int) -> "Iterator[None]":
        yield from self.line.send(_ubx(_CFG, _CFG_VALSET, _in_ram("<II", _KEY_BAUD, baud)))

    def start(self, rate_hz: int) -> "Generator[None, Any, int]":
        is_usb = self.line.is_usb()
        message, protocol = _USB_MESSAGE_STEP * is_usb, _USB_PROTOCOL_STEP * is_usb
        payload = _in_ram("<IHIH", _KEY_RATE_MEAS, 1_000 // rate_hz, _KEY_RATE_NAV, 1)
        on = [_KEY_RAWX + message, _KEY_SFRBX + message, _KEY_UBX_OUT + protocol]
        if self.wants_separation:
            on.append(_KEY_POSLLH + message)
        for key in on:
            payload += struct.pack("<IB", key, 1)
        payload += struct.pack("<IB", _KEY_NMEA_OUT + protocol, 0)
        yield from self.demand("CFG-VALSET", _CFG_VALSET, payload)
        return rate_hz


def _in_ram(layout: str, *items: int) -> bytes:
    return b"\0\1\0\0" + struct.pack(layout, *items)


class M8(_Ublox):
    bauds = (9_600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800)
    epoch_bytes = 24 + 32 * 32
    navigation_bytes_s = 800

    def prepare(self, may_store: bool) -> "Generator[None, Any, bool]":
        # A model with no raw output refuses even the question, and is left as it was.
        yield from self.demand("RXM-RAWX", _CFG_MSG, b"\x02\x15")
        table = yield from self.line.ask((_ubx(_CFG, _CFG_GNSS, b""),), _gnss_table)
        if table is None:
            return False
        yield from self.line.pause(_GNSS_SETTLE_MS)  # its acknowledgement is not the next one's
        before = now = _enabled(table)
        for has_galileo in (True, False):  # an M8P has none, nor has firmware before 3.01
            changed = _with_systems(table, self._choice(before, has_galileo))
            if _enabled(changed) == before:
                break
            if (yield from self.accepts("CFG-GNSS", _CFG_GNSS, changed)):
                now = _enabled(changed)
                yield from self.line.pause(_GNSS_SETTLE_MS)
                break
        self.note = ", systems " + now
        if now == before or "E" not in now or not may_store:
            return False
        # u-blox asks for this with Galileo: the receiver manager's settings go to battery-backed
        # RAM, and a hardware reset that keeps the orbits follows.
        yield from self.demand("CFG-CFG", _CFG_CFG, struct.pack("<3IB", 0, 0x10, 0, 1))
        yield from self.line.send(_ubx(_CFG, _CFG_RST, bytes(4)))
        return True

    def _choice(self, before: str, has_galileo: bool) -> str:
        """The radio has two channels: one for GPS and Galileo, one for BeiDou or GLONASS."""
        systems = self.systems
        letters = "GJ" if "G" in systems or "J" in systems else ""  # u-blox: both or neither
        if has_galileo and "E" in systems:
            letters += "E"
        # An M8P's base is most likely another M8P, on the same systems from the factory.
        keeps_glonass = not has_galileo and "R" in before
        if "R" in systems and (keeps_glonass or "C" not in systems):
            return letters + "R"
        return letters + "C" if "C" in systems else letters

    def move(self, baud: int) -> "Iterator[None]":
        """UART1 at 8N1; UBX, NMEA and RTCM 2 in as from the factory; only UBX out."""
        port = struct.pack("<BBHIIHHHH", 1, 0, 0, 0x8C0, baud, 7, 1, 0, 0)
        yield from self.line.send(_ubx(_CFG, _CFG_PRT, port))  # the answer can be garbled

    def start(self, rate_hz: int) -> "Generator[None, Any, int]":
        yield from self.demand("CFG-RATE", _CFG_RATE, struct.pack("<3H", 1_000 // rate_hz, 1, 1))
        if self.wants_separation:
            yield from self.demand("NAV-POSLLH", _CFG_MSG, b"\x01\x02\x01")
        yield from self.demand("RXM-SFRBX", _CFG_MSG, b"\x02\x13\x01")  # on this port
        yield from self.demand("RXM-RAWX", _CFG_MSG, b"\x02\x15\x01")
        if not self.line.is_usb():
            yield from self.move(self.line.baud)
        return rate_hz


def _gnss_table(heard: bytes) -> "bytes | None":
    """CFG-GNSS's payload: four bytes, then eight for each system."""
    at = heard.rfind(b"\xb5\x62\x06\x3e")
    if 0 <= at < len(heard) - 6:
        table = heard[at + 6 : at + 6 + heard[at + 4]]
        if len(table) % 8 == 4 and _ubx(_CFG, _CFG_GNSS, table) in heard:
            return table
    return None


def _letter(number: int) -> str:
    return _GNSS_LETTERS[number] if number < len(_GNSS_LETTERS) else "?"


def _enabled(table: bytes) -> str:
    return "".join([_letter(table[at]) for at in range(4, len(table), 8) if table[at + 4] & 1])


def _with_systems(table: bytes, letters: str) -> bytes:
    """The receiver's own sharing of channels is kept."""
    changed = bytearray(table)
    for at in range(4, len(table), 8):
        is_on = _letter(table[at]) in letters
        changed[at + 4] = table[at + 4] & 0xFE | is_on
        changed[at + 6] |= is_on  # its L1 signal
    return bytes(changed)


DRIVERS = {"ublox-f9": F9, "ublox-m8": M8}
