"""Finds checked frames in a stream that mixes UBX, RTCM 3, NovAtel, NMEA and noise."""

from tinyrtk.compat import const
from tinyrtk.protocols.bits import crc24, find_sync, fletcher, scan_sentence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tinyrtk.protocols.stream import Counters

# A frame's first byte names its protocol.
UBX = const(0xB5)
RTCM = const(0xD3)
NOVATEL = const(0xAA)
NMEA = const(0x24)

LONGEST_RTCM = const(1029)
_LONGEST_UBX_PAYLOAD = const(2048)  # but RXM-RAWX, whose length is checked by its count
_LONGEST_NOVATEL_BODY = const(16_384)
_LONGEST_SENTENCE = const(512)

_NOISE = const(0)
_CORRUPT = const(-1)


class Framer:
    """Calls `on_frame(buffer, start, length)`; the result does not depend on the chunking."""

    def __init__(
        self, on_frame: "Callable[[bytearray, int, int], None]", counters: "Counters", size: int
    ) -> None:
        self._on_frame = on_frame
        self._counters = counters
        self._buffer = bytearray(size)
        self._view = memoryview(self._buffer)
        self._start = self._end = 0
        self._wanted = 1

    def feed(self, data: "bytes | bytearray | memoryview") -> None:
        source, taken, total = memoryview(data), 0, len(data)
        while taken < total:
            if self._start + self._wanted > len(self._buffer):
                self._make_room()
            end = self._end
            count = min(total - taken, len(self._buffer) - end)
            self._view[end : end + count] = source[taken : taken + count]
            self._end = end + count
            taken += count
            self._scan()

    def is_waiting(self) -> bool:
        return self._start < self._end

    def finish(self) -> bool:
        """Give up waiting, which frees the frames behind a false start; True if a frame is cut."""
        is_cut, counters = False, self._counters
        while self.is_waiting():
            found = counters.frames + counters.sentences
            counters.noise_bytes += 1
            self._start += 1
            self._wanted = 1
            self._scan()
            is_cut = found == counters.frames + counters.sentences
        return is_cut

    def _make_room(self) -> None:
        held = self._view[self._start : self._end]
        if self._wanted > len(self._buffer):
            # In whole kilobytes and within the limits above, so this happens a few times at most.
            self._buffer = bytearray(self._wanted + 1023 & ~1023)
            self._view = memoryview(self._buffer)
        self._view[: len(held)] = held
        self._start, self._end = 0, len(held)

    def _scan(self) -> None:
        buffer, end, counters = self._buffer, self._end, self._counters
        while end - self._start >= self._wanted:
            start = find_sync(buffer, self._start, end)
            counters.noise_bytes += start - self._start
            self._start = start
            if start == end:
                break
            protocol = buffer[start]
            if protocol == UBX:
                length = _ubx(buffer, start, end - start)
            elif protocol == RTCM:
                length = _rtcm(buffer, start, end - start)
            elif protocol == NMEA:
                length = _nmea(buffer, start, end - start)
            else:
                length = _novatel(buffer, start, end - start)
            self._wanted = 1
            if length > end - start:
                self._wanted = length
            elif length > 0:
                self._start = start + length
                self._on_frame(buffer, start, length)
            else:
                # The length may be what is wrong, so look again from the very next byte.
                counters.corrupt += length == _CORRUPT
                counters.noise_bytes += 1
                self._start = start + 1


# Each of these takes a possible start and the number of bytes held from there. It returns the
# frame's length, a greater number of bytes to wait for, `_NOISE` or `_CORRUPT`.


def _ubx(buffer: bytearray, start: int, held: int) -> int:
    if held > 1 and buffer[start + 1] != 0x62:
        return _NOISE
    if held < 6:
        return held + 1
    size = buffer[start + 4] | buffer[start + 5] << 8
    if size > 11 and buffer[start + 2] == 0x02 and buffer[start + 3] == 0x15:
        if held < 18:
            return 18
        if size != 16 + 32 * buffer[start + 17]:
            return _CORRUPT
    elif size > _LONGEST_UBX_PAYLOAD:
        return _CORRUPT
    end = start + 6 + size
    if held < size + 8 or fletcher(buffer, start + 2, end) == buffer[end] << 8 | buffer[end + 1]:
        return size + 8
    return _CORRUPT


def _rtcm(buffer: bytearray, start: int, held: int) -> int:
    if held > 1 and buffer[start + 1] > 3:
        return _NOISE
    if held < 3:
        return held + 1
    length = (buffer[start + 1] << 8 | buffer[start + 2]) + 6
    return length if held < length or not crc24(buffer, start, start + length) else _CORRUPT


def _novatel(buffer: bytearray, start: int, held: int) -> int:
    for index in range(1, min(held, 3)):
        if buffer[start + index] != b"\xaa\x44\x12"[index]:
            return _NOISE
    if held < 10:
        return held + 1
    header, size = buffer[start + 3], buffer[start + 8] | buffer[start + 9] << 8
    if header < 28 or size > _LONGEST_NOVATEL_BODY:
        return _CORRUPT
    length = header + size + 4
    if held < length:
        return length
    from binascii import crc32

    # NovAtel's CRC is zlib's without the inversions before and after.
    is_intact = crc32(memoryview(buffer)[start : start + length], 0xFFFFFFFF) == 0xFFFFFFFF
    return length if is_intact else _CORRUPT


def _nmea(buffer: bytearray, start: int, held: int) -> int:
    found = scan_sentence(buffer, start + 1, start + min(held, _LONGEST_SENTENCE))
    star = (found >> 8) - start
    if star == _LONGEST_SENTENCE or (star < held and (star < 5 or buffer[start + star] != 0x2A)):
        return _NOISE
    if held < star + 4:
        return held + 1
    for index in (1, 2):
        digit = b"0123456789abcdef"[found >> 8 - 4 * index & 15]
        if buffer[start + star + index] | 32 != digit:
            return _CORRUPT
    if buffer[start + star + 3] != 13:
        return star + 3 + (buffer[start + star + 3] == 10)
    return star + 4 + (held == star + 4 or buffer[start + star + 4] == 10)
