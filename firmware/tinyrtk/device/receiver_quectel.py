"""Start-up commands for Quectel's LC29H and LG290P, which send their raw data as RTCM 3."""

from tinyrtk.compat import const
from tinyrtk.device.receiver_line import Driver, refusal
from tinyrtk.protocols.nmea import sentence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

# Each system's letter, observations and ephemeris.
_MESSAGES = (
    ("G", 107, 1019),
    ("R", 108, 1020),
    ("E", 109, 1046),
    ("J", 111, 1044),
    ("C", 112, 1042),
)
_EPHEMERIS_EVERY_S = const(10)


class Lc29h(Driver):
    bauds = (115_200, 230_400, 460_800, 921_600)
    rates_hz = (1,)
    epoch_bytes = 3_000  # with its NMEA, which stays on
    navigation_bytes_s = 500
    move_advice = ", and may when it is next powered"

    def move(self, baud: int) -> "Iterator[None]":
        yield from self.line.send(sentence("PAIR864,0,0,%d" % baud).encode())

    def start(self, rate_hz: int) -> "Generator[None, Any, int]":
        if self.wants_separation:
            yield from self._demand("062", "0,1")  # GGA
        yield from self._demand("432", "1")  # MSM7
        yield from self._demand("436", "1")  # ephemerides
        return rate_hz

    def _demand(self, number: str, values: str) -> "Iterator[None]":
        def read_answer(heard: bytes) -> "bool | None":
            for result in "02345":  # 1 means "wait"
                if ("$PAIR001,%s,%s" % (number, result)).encode() in heard:
                    return result == "0"
            return None

        name = "PAIR" + number
        if not (yield from self.insist(name, sentence(name + "," + values).encode(), read_answer)):
            raise refusal(name)


class Lg290p(Driver):
    bauds = (9_600, 115_200, 230_400, 460_800, 921_600)
    epoch_bytes = 2_200  # MSM7 on four bands
    navigation_bytes_s = 500

    def prepare(self, may_store: bool) -> "Generator[None, Any, bool]":
        """From the factory it sends an ephemeris only when that changes, which can take hours."""
        now = yield from self._ask("CFGRTCM", ",R")
        if len(now) < 8 or not may_store:
            return False
        has_ranges = now[1] in (b"4", b"5", b"6", b"7")
        if has_ranges and now[6] == b"2" and 0 < _number(now[7]) <= 3 * _EPHEMERIS_EVERY_S:
            return False
        yield from self._demand("CFGRTCM", ",W,4,0,-90.0,07,06,2,%d" % _EPHEMERIS_EVERY_S)
        yield from self._demand("SAVEPAR", "")
        yield from self.line.send(sentence("PQTMSRR").encode())
        return True

    def move(self, baud: int) -> "Iterator[None]":
        yield from self.line.send(sentence("PQTMCFGUART,W,%d" % baud).encode())

    def start(self, rate_hz: int) -> "Generator[None, Any, int]":
        # A new interval between fixes would need a restart, so every Nth fix is sent instead.
        now = yield from self._ask("CFGFIXRATE", ",R")
        fix_ms = _number(now[-1]) if now[0] == b"OK" else 0
        if not fix_ms:
            raise refusal("PQTMCFGFIXRATE")
        every = -(-1_000 // (rate_hz * fix_ms))
        for name in ("GSV", "GSA", "GLL", "VTG", "RMC"):
            yield from self._ask("CFGMSGRATE", ",W,%s,0" % name)
        yield from self._ask("CFGMSGRATE", ",W,GGA,%d" % (every * self.wants_separation))
        for letter, observations, ephemeris in _MESSAGES:
            if letter in self.systems:
                yield from self._demand("CFGMSGRATE", ",W,RTCM3-%dX,%d,0" % (observations, every))
                yield from self._demand("CFGMSGRATE", ",W,RTCM3-%d,1" % ephemeris)
        set_hz = max(1_000 // (every * fix_ms), 1)
        if set_hz < rate_hz:
            self.note = "; it fixes only every %d ms" % fix_ms
        return set_hz

    def _ask(self, name: str, values: str) -> "Generator[None, Any, list[bytes]]":
        name = "PQTM" + name
        return (yield from self.reply(name, sentence(name + values), "$" + name + ",")).split(b",")

    def _demand(self, name: str, values: str) -> "Iterator[None]":
        if (yield from self._ask(name, values))[0] != b"OK":
            raise refusal("PQTM" + name + values)


def _number(field: bytes) -> int:
    return int(field.decode()) if field.isdigit() else 0


DRIVERS = {"lc29h": Lc29h, "lg290p": Lg290p}
