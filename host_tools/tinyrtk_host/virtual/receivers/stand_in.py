"""What every stand-in has: a sky, settings that are lost unless stored, and a clock."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tinyrtk.protocols.nmea import sentence
from tinyrtk_host.simulation.earth import to_geodetic
from tinyrtk_host.simulation.observations import Observation
from tinyrtk_host.simulation.rtcm import ephemeris_message, observation_messages
from tinyrtk_host.simulation.simulator import Step
from tinyrtk_host.virtual.desk import Wire

SEPARATION_M = 25.3  # of the geoid that every stand-in holds
FACTORY_SENTENCES = ("GGA", "GLL", "GSA", "GSV", "RMC", "VTG")
_BOOT_MS = 1_000
_LONGEST_INPUT = 1_024
_SENTENCE = re.compile(rb"\$([ -#%-)+-~]*)\*[0-9A-F]{2}\r\n")


class StandIn:
    """`settings` are in force, and `stored` survive a restart. The clock is that of `read`."""

    factory: dict[str, Any]
    bands = "L1+L2"  # the simulator's nearest plan

    def __init__(self, **stored: Any) -> None:
        self.stored = self.factory | stored
        self.settings = dict(self.stored)
        self.restarts = 0
        self.lost_messages = 0  # that found the line too far behind
        self.now_ms = 0
        self._awake_ms = 0
        self._input = b""
        self._output: deque[Wire] = deque()  # one for each rate in turn

    @property
    def baud(self) -> int:
        return self.settings["baud"]

    def write(self, data: bytes, baud: int) -> None:
        """Bytes from the board, sent at `baud`."""
        if self.now_ms >= self._awake_ms:
            data = _as_heard(data, self.baud == baud)
            self._input = self.parse(self._input + data)[-_LONGEST_INPUT:]

    def observe(self, step: Step) -> None:
        messages = list(self.messages(step))
        if self.now_ms >= self._awake_ms:
            self.send(*messages)

    def read(self, now_ms: int, baud: int) -> bytes:
        """What has crossed the line since the last call, to a board that listens at `baud`."""
        self.now_ms, data = now_ms, b""
        while self._output:
            wire = self._output[0]
            data += _as_heard(wire.take(now_ms), wire.baud == baud)
            if len(wire):
                break
            self._output.popleft()
        return data

    def power_cycle(self) -> None:
        self.settings = dict(self.stored)
        self.restarts += 1
        self._awake_ms = self.now_ms + _BOOT_MS
        self._output.clear()

    def send(self, *messages: bytes) -> None:
        if not self._output or self._output[-1].baud != self.baud:
            self._output.append(Wire())
            self._output[-1].baud = self.baud
        wire = self._output[-1]
        for message in filter(None, messages):
            before = len(wire)
            wire.put(message, self.now_ms)
            self.lost_messages += len(wire) == before

    def parse(self, data: bytes) -> bytes:
        """Obeys the whole commands in `data`, and returns what may be the start of another."""
        raise NotImplementedError

    def messages(self, step: Step) -> Iterator[bytes]:
        raise NotImplementedError


def _as_heard(data: bytes, rates_agree: bool) -> bytes:
    return data if rates_agree else bytes(byte << 4 & 0xF0 | 8 for byte in data)


def is_due(step: Step, interval_ms: int) -> bool:
    return interval_ms > 0 and step.time_ns // 1_000_000 % interval_ms == 0


def tracked(step: Step, letters: str) -> Observation | None:
    signals = [each for each in step.rover.signals if each.name[0] in letters] if step.rover else []
    return replace(step.rover, signals=signals) if step.rover and signals else None


def whole_sentences(data: bytes) -> tuple[list[list[str]], bytes]:
    """The fields of each sentence with a good checksum, and the unfinished line."""
    found = [(match[1].decode(), match[0]) for match in _SENTENCE.finditer(data)]
    good = [body.split(",") for body, whole in found if sentence(body).encode() == whole]
    return good, data.rpartition(b"\n")[2]


def nmea(name: str, step: Step) -> bytes:
    """GGA holds the place. The others hold nothing, but load the line as real ones do."""
    if name == "GGA":
        latitude, longitude, height_m = to_geodetic(step.truth_m)
        north = f"{int(abs(latitude)):02}{abs(latitude) % 1 * 60:08.5f},{'NS'[int(latitude < 0)]}"
        east = f"{int(abs(longitude)):03}{abs(longitude) % 1 * 60:08.5f},{'EW'[int(longitude < 0)]}"
        heights = f"{height_m - SEPARATION_M:.1f},M,{SEPARATION_M},M"
        return sentence(f"GNGGA,,{north},{east},1,12,0.8,{heights},,").encode()
    return sentence(f"GN{name}" + "," * 50).encode() * {"GSV": 8, "GSA": 2}.get(name, 1)


class RtcmStandIn(StandIn):
    """Observations are the simulator's MSM7, whichever MSM was asked for."""

    def __init__(self, **stored: Any) -> None:
        super().__init__(**stored)
        self._ephemerides: dict[int, bytes] = {}

    def raw_data(self, step: Step, observed: str, repeated: str, updated: str) -> Iterator[bytes]:
        """Each text names the systems whose observations, known or new ephemerides are due."""
        fresh = {each.satellite: ephemeris_message(each) for each in step.ephemerides}
        self._ephemerides |= fresh
        if observation := tracked(step, observed):
            yield observation_messages(observation)
        names = {each.satellite: each.name for each in step.rover.signals} if step.rover else {}
        for satellite, name in names.items():
            if name[0] in repeated or (name[0] in updated and satellite in fresh):
                yield self._ephemerides.get(satellite, b"")
