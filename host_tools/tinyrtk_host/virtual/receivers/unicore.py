"""A UM980, by Unicore's reference commands manual for N4 products."""

import functools
import operator
from collections.abc import Iterator

from tinyrtk_host.simulation.simulator import Step
from tinyrtk_host.virtual.receivers.stand_in import RtcmStandIn, is_due, nmea

_PORTS = ("COM1", "COM2", "COM3")
_BAUDS = (9_600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600)
_INTERVALS_S = ("0.05", "0.1", "0.2", "0.5")  # and whole seconds
# The manual lists nothing for QZSS.
_MSM = {"RTCM1074": "G", "RTCM1084": "R", "RTCM1094": "E", "RTCM1124": "C"}
_ORBITS = {"RTCM1019": "G", "RTCM1020": "R", "RTCM1046": "E", "RTCM1042": "C"}


class Um980(RtcmStandIn):
    """It is silent from the factory. `port` is the one that it is wired by."""

    factory = {"baud": 115_200, "port": "COM3", "logs": {}}  # noqa: RUF012

    def parse(self, data: bytes) -> bytes:
        *lines, rest = data.split(b"\r\n")
        for line in lines:
            if line and line.isascii():
                self._obey(line.decode())
        return rest

    def _obey(self, command: str) -> None:
        settings, result, more, changes = self.settings, "OK", "", {}
        match command.upper().split():
            case ["VERSIONA"]:
                more = '#VERSIONA,94,GPS,FINE,2190,117325000,0,0,18,160;"UM980"\r\n'
            case ["LOGLIST"]:
                more = f"<LOGLIST {settings['port']} 17548 95.000000 FINE\r\n"
            case ["UNLOG"]:
                settings["logs"] = {}
            case ["CONFIG", port, baud] if port in _PORTS and baud in map(str, _BAUDS):
                changes = {"baud" if port == settings["port"] else port: int(baud)}
            case [name, interval_s] if name in (*_MSM, *_ORBITS, "GPGGA") and (
                interval_s.isdecimal() or interval_s in _INTERVALS_S
            ):
                settings["logs"] = settings["logs"] | {name: round(float(interval_s) * 1_000)}
            case _:
                result = "PARSING FAILD NO MATCHING FUNC"  # as the receiver spells it
        answer = f"$command,{command},response: {result}"
        checksum = functools.reduce(operator.xor, answer.encode())  # with the dollar sign
        self.send(f"{answer}*{checksum:02X}\r\n{more}".encode())
        settings |= changes

    def messages(self, step: Step) -> Iterator[bytes]:
        due = [name for name, every_ms in self.settings["logs"].items() if is_due(step, every_ms)]
        observed, repeated = ("".join(kind.get(n, "") for n in due) for kind in (_MSM, _ORBITS))
        yield from self.raw_data(step, observed, repeated, "")
        if "GPGGA" in due:
            yield nmea("GGA", step)
