"""A ZED-F9P and a NEO-M8T, by u-blox's descriptions of their interfaces."""

import struct
from collections.abc import Iterator
from typing import Any

from tinyrtk_host.simulation.earth import to_geodetic
from tinyrtk_host.simulation.simulator import Step
from tinyrtk_host.simulation.ubx import UbxEncoder, frame, rawx
from tinyrtk_host.virtual.receivers.stand_in import (
    FACTORY_SENTENCES,
    SEPARATION_M,
    StandIn,
    is_due,
    nmea,
    tracked,
)

_CFG = 0x06
_LONGEST_PAYLOAD = 512
_OUTPUT = {"ubx": 1, "nmea": 1, "rawx": 0, "sfrbx": 0, "posllh": 0, "period_ms": 1_000, "cycles": 1}


class _Ublox(StandIn):
    def __init__(self, **stored: Any) -> None:
        super().__init__(**stored)
        self._encoder = UbxEncoder()

    def parse(self, data: bytes) -> bytes:
        while (at := data.find(b"\xb5\x62")) >= 0:
            data = data[at:]
            length = int.from_bytes(data[4:6], "little")
            if length <= _LONGEST_PAYLOAD and len(data) < length + 8:
                return data
            group, message, payload = data[2], data[3], data[6 : 6 + length]
            is_whole = data.startswith(frame(group, message, payload))
            if is_whole and group == _CFG:
                accepted = self.configure(message, payload)
                if accepted is not None and self.settings["ubx"]:
                    self.send(frame(5, accepted, bytes((group, message))))
            data = data[length + 8 if is_whole else 2 :]
        return data[-1:]

    def configure(self, message: int, payload: bytes) -> bool | None:
        """Whether a CFG message is acknowledged or refused; None for neither."""
        raise NotImplementedError

    def systems(self) -> str:
        return "GECJR"

    def messages(self, step: Step) -> Iterator[bytes]:
        settings, observation = self.settings, tracked(step, self.systems())
        epoch = rawx(observation) if observation else b""
        pages = self._encoder.encode(step.time_ns, observation, step.ephemerides)
        if settings["ubx"] and settings["sfrbx"] and step.index:  # the first holds a whole frame
            yield pages.removesuffix(epoch)
        if not is_due(step, settings["period_ms"] * settings["cycles"]):
            return
        if settings["ubx"] and settings["rawx"]:
            yield epoch
        if settings["ubx"] and settings["posllh"]:
            latitude, longitude, height_m = to_geodetic(step.truth_m)
            place = (longitude * 1e7, latitude * 1e7, height_m * 1e3)
            values = [round(float(each)) for each in (*place, (height_m - SEPARATION_M) * 1e3)]
            yield frame(1, 2, struct.pack("<I4i2I", 0, *values, 1_500, 2_500))
        if settings["nmea"]:
            yield from (nmea(name, step) for name in FACTORY_SENTENCES)


class F9p(_Ublox):
    """Wired by UART1, or by USB with `port="usb"`."""

    factory = _OUTPUT | {"baud": 38_400, "port": "uart1"}
    # Each key's port, its name, and its least and greatest value.
    _KEYS = {  # noqa: RUF012
        0x209102A5: ("uart1", "rawx", 0, 255),
        0x209102A7: ("usb", "rawx", 0, 255),
        0x20910232: ("uart1", "sfrbx", 0, 255),
        0x20910234: ("usb", "sfrbx", 0, 255),
        0x2091002A: ("uart1", "posllh", 0, 255),
        0x2091002C: ("usb", "posllh", 0, 255),
        0x10730001: ("uart1", "ubx_in", 0, 1),
        0x10740001: ("uart1", "ubx", 0, 1),
        0x10780001: ("usb", "ubx", 0, 1),
        0x10740002: ("uart1", "nmea", 0, 1),
        0x10780002: ("usb", "nmea", 0, 1),
        0x40520001: ("uart1", "baud", 9_600, 921_600),
        0x30210001: ("", "period_ms", 25, 65_535),
        0x30210002: ("", "cycles", 1, 127),
    }

    def configure(self, message: int, payload: bytes) -> bool:
        """CFG-VALSET is taken whole or not at all."""
        if message != 0x8A or len(payload) < 4 or payload[0] > 1 or not payload[1] & 7:
            return False
        changes, items = {}, payload[4:]
        while items:
            key = int.from_bytes(items[:4], "little")
            end = 4 + {3: 2, 4: 4}.get(key >> 28, 1)
            if key not in self._KEYS or len(items) < end:
                return False
            port, name, least, most = self._KEYS[key]
            value, items = int.from_bytes(items[4:end], "little"), items[end:]
            if not least <= value <= most:
                return False
            if port in ("", self.settings["port"]):
                changes[name] = value
        if payload[1] & 1:
            self.settings |= changes
        if payload[1] & 6:
            self.stored |= changes
        return True


class M8t(_Ublox):
    """`has_raw=False` makes it an M8N, and `has_galileo=False` an M8P."""

    bands = "L1"
    factory = _OUTPUT | {"baud": 9_600, "gnss": "GJR", "has_raw": True, "has_galileo": True}
    # By gnssId: the letter, and the least and most channels.
    _BLOCKS = tuple(zip("GSECIJR", (8, 1, 4, 8, 0, 0, 8), (16, 3, 8, 16, 8, 3, 14), strict=True))
    _BAUDS = (4_800, 9_600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800)
    _busy_until_ms = 0

    def systems(self) -> str:
        """Galileo works only if the receiver started with it."""
        letters: str = self.settings["gnss"]
        return letters.replace("E", "") if self.settings.get("needs_reset") else letters

    def configure(self, message: int, payload: bytes) -> bool | None:
        if self.now_ms < self._busy_until_ms:
            return None
        if message == 0x00 and len(payload) == 20:
            return self._set_port(payload)
        if message == 0x01 and len(payload) in (2, 3):
            return self._set_message(payload)
        if message == 0x04 and len(payload) == 4:
            if payload[2] in (0, 4):  # a hardware reset
                self.power_cycle()
            return None
        if message == 0x08 and len(payload) == 6:
            period_ms, cycles, _ = struct.unpack("<3H", payload)
            if period_ms >= 50 and 1 <= cycles <= 127:
                self.settings |= {"period_ms": period_ms, "cycles": cycles}
                return True
        if message == 0x09 and len(payload) in (12, 13):
            sections = {0x01: ("baud", "ubx", "nmea"), 0x02: ("rawx", "sfrbx"), 0x10: ("gnss",)}
            for bit, names in sections.items():
                self.stored |= {name: self.settings[name] for name in names if payload[4] & bit}
            return True
        return message == 0x3E and (self._set_systems(payload) if payload else self._tell_systems())

    def _set_port(self, payload: bytes) -> bool:
        number, mode, baud, protocols_in, out = struct.unpack("<B3xIIHH4x", payload)
        if number != 1 or mode & 0x38C0 != 0x8C0 or baud not in self._BAUDS or not protocols_in:
            return False
        self.settings |= {"baud": baud, "ubx": out & 1, "nmea": out >> 1 & 1}
        return True

    def _set_message(self, payload: bytes) -> bool:
        name = {b"\x02\x15": "rawx", b"\x02\x13": "sfrbx", b"\x01\x02": "posllh"}.get(payload[:2])
        if name is None or (name == "rawx" and not self.settings["has_raw"]):
            return False
        if len(payload) == 3:
            self.settings[name] = payload[2]
        else:
            self.send(frame(_CFG, 0x01, payload + bytes((0, self.settings[name], 0, 0, 0, 0))))
        return True

    def _tell_systems(self) -> bool:
        table = bytes((0, 32, 32, len(self._BLOCKS)))
        for number, (letter, least, most) in enumerate(self._BLOCKS):
            table += bytes((number, least, most, 0, letter in self.settings["gnss"], 0, 1, 1))
        self.send(frame(_CFG, 0x3E, table))
        return True

    def _set_systems(self, payload: bytes) -> bool:
        if len(payload) < 4 or len(payload) != 4 + 8 * payload[3]:
            return False
        on, reserved = set(self.settings["gnss"]), 0
        for number, least, most, flags in struct.iter_unpack("<BBBxI", payload[4:]):
            if number >= len(self._BLOCKS):
                return False
            letter = self._BLOCKS[number][0]
            on.discard(letter)
            if flags & 1:
                if not flags >> 16 & 255 or most < max(least, 4 if letter in "GECR" else 1):
                    return False
                on.add(letter)
                reserved += least
        if (
            reserved > 32
            or not on & set("GECR")
            or (on >= set("CR") and on & set("GE"))
            or (on & set("SJ") and "G" not in on)
            or ("E" in on and not self.settings["has_galileo"])
        ):
            return False
        letters = "".join(letter for letter, _, _ in self._BLOCKS if letter in on)
        self.settings |= {"gnss": letters, "needs_reset": True}
        self._busy_until_ms = self.now_ms + 500
        return True
