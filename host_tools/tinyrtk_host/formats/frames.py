"""The good frames of a raw log, for messages that the firmware has no use for."""

from collections.abc import Iterator

from tinyrtk.protocols.framing import LONGEST_RTCM, Framer
from tinyrtk.protocols.stream import Counters
from tinyrtk_host.formats.unpacking import PlainFile


def frames_of(file: PlainFile) -> Iterator[tuple[int, bytes]]:
    """Each frame and sentence, with the offset of its start."""
    counters, framed_bytes = Counters(), 0
    found: list[tuple[int, bytes]] = []

    def keep(buffer: bytearray, start: int, length: int) -> None:
        nonlocal framed_bytes
        found.append((framed_bytes + counters.noise_bytes, bytes(buffer[start : start + length])))
        framed_bytes += length

    framer = Framer(keep, counters, LONGEST_RTCM)
    for chunk in file.chunks(0, file.size):
        framer.feed(chunk)
        yield from found
        found.clear()
    framer.finish()
    yield from found
