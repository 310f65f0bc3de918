"""Finds checked frames in a stream that mixes UBX, RTCM 3, NovAtel, NMEA and noise."""

from tinyrtk.compat import const
from tinyrtk.protocols.bits import crc24, find_sync, fletcher, scan_sentence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tinyrtk.protocols.ubx_long import LongFrame

# A frame's first byte names its protocol.
UBX = const(0xB5)
RTCM = const(0xD3)
NOVATEL = const(0xAA)
NMEA = const(0x24)

LONGEST_RTCM = const(1029)
_GROWTH = const(256)  # of the buffer: eight more signals in RXM-RAWX
# That is held, but for RXM-RAWX, whose length is checked by its count.
_LONGEST_UBX_PAYLOAD = const(2048)
_LONGEST_NOVATEL_BODY = const(16_384)
_LONGEST_SENTENCE = const(512)

_NOISE = const(0)
_CORRUPT = const(-1)
_TOO_LONG = const(-2)

# A false start costs a checksum over all that it claims, and false starts can overlap. That work
# is a debt in bytes, which the bytes passed over pay off; too much of it stops the checking.
_REPAYMENT = const(4)
_MOST_DEBT = const(65_536)
_MOST_DEBT_FOR_ODD = const(16_384)  # for an RTCM number that no standard gives out


class Counters:
    """What a stream has held so far."""

    def __init__(self) -> None:
        self.frames = 0  # binary frames with a good checksum
        self.sentences = 0  # NMEA sentences with a good checksum
        self.corrupt = 0  # frames and sentences with a bad checksum or length
        self.noise_bytes = 0  # bytes outside good frames and sentences
        self.unsupported = 0  # good frames of a type, system or signal that is not decoded
        self.invalid = 0  # good frames whose content is impossible
        self.skipped_signals = 0  # unsupported, unmeasured, impossible, or with no room
        self.epochs = 0
        self.skipped_epochs = 0  # sent a second time, or in the protocol that is not followed
        self.ephemerides = 0  # that differ from their satellite's last one
        self.repeated_ephemerides = 0


class Framer:
    """Calls `on_frame(buffer, start, length)`; the result does not depend on the chunking.

    A UBX frame too long to be held is only counted, unless `keeps_long_frames`.
    """

    def __init__(
        self, on_frame: "Callable[[bytearray, int, int], None]", counters: Counters, size: int
    ) -> None:
        self._on_frame = on_frame
        self._counters = counters
        self._buffer = bytearray(size)
        self._view = memoryview(self._buffer)
        self._start = self._end = 0
        self._wanted = 1
        self._debt = 0
        self._long: LongFrame | None = None
        self.keeps_long_frames = False

    def feed(self, data: "bytes | bytearray | memoryview") -> None:
        source, taken = memoryview(data), 0
        while taken < len(source):
            if self._start + self._wanted > len(self._buffer):
                self._make_room()
            count = len(self._buffer) - self._end
            if count > len(source) - taken:
                count = len(source) - taken
            self._view[self._end : self._end + count] = source[taken : taken + count]
            self._end += count
            taken += count
            self._scan()

    def is_waiting(self) -> bool:
        return self._start < self._end

    def finish(self) -> bool:
        """Give up waiting, which frees the frames behind a false start; True if a frame is cut."""
        is_cut, counters = False, self._counters
        while self.is_waiting():
            found = counters.frames + counters.sentences
            self._pass(1)
            self._wanted = 1
            self._scan()
            is_cut = found == counters.frames + counters.sentences
        return is_cut

    def _make_room(self) -> None:
        held = self._view[self._start : self._end]
        if self._wanted > len(self._buffer):
            # In steps and within the limits above, so this happens a few times at most.
            self._buffer = bytearray(self._wanted + _GROWTH - 1 & -_GROWTH)
            self._view = memoryview(self._buffer)
        self._view[: len(held)] = held
        self._start, self._end = 0, len(held)

    def _scan(self) -> None:
        buffer, end = self._buffer, self._end
        while end - self._start >= self._wanted:
            start = find_sync(buffer, self._start, end)
            if start > self._start:
                self._pass(start - self._start)
            if start == end:
                break
            if self._debt > _MOST_DEBT_FOR_ODD and self._is_too_costly():
                continue
            length = _LENGTH_OF[buffer[start]](buffer, start, end - start)
            self._wanted = 1
            if length > end - start:
                self._wanted = length
            elif length > 0:
                self._start, self._debt, self._long = start + length, 0, None
                self._on_frame(buffer, start, length)
            else:
                self._refuse(length)

    def _is_too_costly(self) -> bool:
        """While in debt: if so, the start has been passed over, or waits for more bytes."""
        buffer, start = self._buffer, self._start
        if buffer[start] == NMEA:
            return False
        if self._end - start < 4:
            self._wanted = 4
        elif self._debt > _MOST_DEBT or (
            buffer[start] == RTCM and 0x80 <= buffer[start + 3] < 0xFA
        ):
            self._wanted = 1
            self._pass(1)
        else:
            return False
        return True

    def _refuse(self, verdict: int) -> None:
        if verdict == _TOO_LONG and not self._long:
            from tinyrtk.protocols.ubx_long import LongFrame

            size = 8 + (self._buffer[self._start + 4] | self._buffer[self._start + 5] << 8)
            self._long = LongFrame(size, self._counters.corrupt, self.keeps_long_frames)
        elif verdict < _TOO_LONG:
            self._debt -= verdict
        # The length may be what is wrong, so look again from the very next byte.
        self._counters.corrupt += verdict != _NOISE
        self._pass(1)

    def _pass(self, count: int) -> None:
        """Pass over bytes that start no frame, though they may belong to a long one."""
        start, long, counters = self._start, self._long, self._counters
        if long:
            taken = min(count, long.left)
            is_intact = long.take(self._view[start : start + taken])
            self._long = long if long.left else None
            if is_intact:
                counters.noise_bytes += taken - long.length
                counters.corrupt, self._debt = long.corrupt, 0
                start, count = start + taken, count - taken
                if long.data:
                    self._on_frame(long.data, 0, long.length)
                else:
                    counters.frames += 1
                    counters.unsupported += 1
        counters.noise_bytes += count
        self._start = start + count
        self._debt = max(0, self._debt - _REPAYMENT * count)


# Each of these takes a possible start and the number of bytes held from there. It returns the
# frame's length, a greater number of bytes to wait for, `_NOISE`, `_CORRUPT`, `_TOO_LONG`, or
# minus the length over which a checksum has failed.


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
        return _TOO_LONG
    end = start + 6 + size
    if held < size + 8 or fletcher(buffer, start + 2, end) == buffer[end] << 8 | buffer[end + 1]:
        return size + 8
    return -size - 8


def _rtcm(buffer: bytearray, start: int, held: int) -> int:
    if held > 1 and buffer[start + 1] > 3:
        return _NOISE
    if held < 3:
        return held + 1
    length = (buffer[start + 1] << 8 | buffer[start + 2]) + 6
    return length if held < length or not crc24(buffer, start, start + length) else -length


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
    return length if is_intact else -length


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


_LENGTH_OF = {UBX: _ubx, RTCM: _rtcm, NOVATEL: _novatel, NMEA: _nmea}
