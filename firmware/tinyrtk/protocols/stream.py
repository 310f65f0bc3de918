"""One receiver's bytes in; epochs, ephemerides and the station's position out."""

from tinyrtk.compat import const
from tinyrtk.protocols.assembler import EpochAssembler
from tinyrtk.protocols.framing import NMEA, RTCM, UBX, Counters, Framer
from tinyrtk.signals import GLONASS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tinyrtk.protocols.calendar import Calendar
    from tinyrtk.protocols.sink import Sink

_FIRST_BUFFER_BYTES = const(512)  # holds most RTCM messages, and grows to the longest frame


class StreamDecoder:
    """Decodes a stream that arrives in any chunking, and hands what it holds to `sink`.

    An epoch has room for `signals`. Set `on_frame` to be shown every good frame and sentence,
    as a memoryview that lasts for the call.
    """

    def __init__(self, sink: "Sink", calendar: "Calendar", signals: int, is_base: bool) -> None:
        self.sink = sink
        self.calendar = calendar
        self.counters = Counters()
        self.has_msm1_to_3 = False  # observations that lack the whole milliseconds of a range
        self.phase_lags_um = [0] * 4  # by RTCM 1230, behind the code: G1 C/A and P, G2 C/A and P
        self.on_frame: Callable[[memoryview], None] | None = None
        self.assembler = EpochAssembler(self, signals, is_base)
        self._framer = Framer(self._decode, self.counters, _FIRST_BUFFER_BYTES)
        self._parts: dict[str, Any] = {}
        self._was_cut = False

    def feed(self, data: "bytes | bytearray | memoryview") -> None:
        self._was_cut = False
        self._framer.keeps_long_frames = self.on_frame is not None
        self._framer.feed(data)

    def finish(self) -> None:
        """At the end of a log: deliver whatever was waiting for more bytes."""
        self._was_cut |= self._framer.finish() | self.assembler.is_open
        self.assembler.close()

    @property
    def inside_frame(self) -> bool:
        """Whether the input stopped inside a frame, or between the frames of one epoch."""
        return self._was_cut or self._framer.is_waiting() or self.assembler.is_open

    @property
    def wants_glonass(self) -> bool:
        """If not, its decoders are never loaded."""
        return self.assembler.epoch.wanted[GLONASS] != 0

    def part(self, name: str) -> "Any":
        """This stream's `Decoder` from the named module, which takes no heap until needed."""
        part = self._parts.get(name)
        if part is None:
            module = __import__("tinyrtk.protocols." + name, None, None, ["Decoder"])
            part = self._parts[name] = module.Decoder(self)
        return part

    def _decode(self, buffer: bytearray, start: int, length: int) -> None:
        if self.on_frame:
            self.on_frame(memoryview(buffer)[start : start + length])
        if buffer[start] == NMEA:
            self.counters.sentences += 1
        else:
            self.counters.frames += 1
            name = "ubx" if buffer[start] == UBX else "rtcm" if buffer[start] == RTCM else "novatel"
            self.part(name).decode(buffer, start, length)
