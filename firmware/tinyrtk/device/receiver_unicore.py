"""Start-up commands for Unicore's UM980 and UM982, which send their raw data as RTCM 3."""

from tinyrtk.device.receiver_line import Driver, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

# Each system's letter, MSM4 and ephemeris.
_MESSAGES = (
    ("G", 1074, 1019),
    ("R", 1084, 1020),
    ("E", 1094, 1046),
    ("J", 1114, 1044),
    ("C", 1124, 1042),
)


class Um980(Driver):
    bauds = (9_600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600)
    epoch_bytes = 1_600
    navigation_bytes_s = 500

    def move(self, baud: int) -> "Iterator[None]":
        """The command needs the name of our port. Other ports may serve other devices."""
        number = yield from self.line.ask((b"\r\nLOGLIST\r\n",), _port_number)
        if number:
            yield from self.line.send(("CONFIG COM%d %d\r\n" % (number, baud)).encode())

    def start(self, rate_hz: int) -> "Generator[None, Any, int]":
        interval_s = "1" if rate_hz == 1 else "0.%d" % (10 // rate_hz)
        yield from self._tell("UNLOG")  # on this port only
        if self.wants_separation:
            yield from self._tell("GPGGA 1")
        for letter, observations, ephemeris in _MESSAGES:
            if letter in self.systems:
                is_needed = letter != "J"  # the manual lists no message for QZSS
                yield from self._tell("RTCM%d %s" % (observations, interval_s), is_needed)
                yield from self._tell("RTCM%d 10" % ephemeris, is_needed)
        return rate_hz

    def _tell(self, command: str, is_needed: bool = True) -> "Iterator[None]":
        # The first line end closes whatever another model's question left unfinished.
        request, start = "\r\n%s\r\n" % command, "$command,%s,response:" % command
        if (yield from self.reply(command, request, start)).strip() != b"OK" and is_needed:
            raise refusal(command)


def _port_number(heard: bytes) -> "int | None":
    for number in (1, 2, 3):
        if ("<LOGLIST COM%d" % number).encode() in heard:
            return number
    return None


DRIVERS = {"um980": Um980}
