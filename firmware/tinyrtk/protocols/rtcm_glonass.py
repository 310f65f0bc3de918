"""What GLONASS's RTCM observations need beyond the others': their time scale, and 1230."""

from tinyrtk.compat import const
from tinyrtk.geometry.gps_time import leap_seconds
from tinyrtk.protocols.assembler import WEEK_MS
from tinyrtk.protocols.bits import signed, unsigned
from tinyrtk.protocols.glonass import MOSCOW_S
from tinyrtk.signals import SECOND_NS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_DAY_MS = const(86_400_000)
_NO_DAY = const(7)
_NO_BIAS = const(-0x8000)
_REPEATS = const(8)


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self._navigation = stream.part("glonass")
        self._implied_s = 0  # the leap seconds that the last message pointed to
        self._repeats = 0
        self._undated_ms = -1  # the first tag that came while the leap seconds were unknown

    def gps_time_ms(self, frame: bytearray, at: int, is_msm: bool, last_ms: int, joins: int) -> int:
        """A message's time of week, or -1 if it cannot be told.

        `last_ms` is the stream's newest epoch, or -1; it `joins` if another system left it open.
        """
        calendar, navigation = self._stream.calendar, self._navigation
        day = unsigned(frame, at + 48, 3) if is_msm else _NO_DAY
        tag_ms = unsigned(frame, at + (51 if is_msm else 48), 27)
        if tag_ms >= _DAY_MS + 1_000:
            return -1
        utc_ms = tag_ms - MOSCOW_S * 1_000
        implied_s, rest_ms = divmod((last_ms - utc_ms) % _DAY_MS, 1_000)
        if joins and not rest_ms and 0 < implied_s < 64:
            # Lost messages can pair two epochs, but not many times in a row.
            self._repeats = min(self._repeats + 1, _REPEATS) if implied_s == self._implied_s else 1
            self._implied_s = implied_s
            if self._repeats == _REPEATS:
                navigation.seen_leap_s = implied_s
        leap_s = navigation.leap_s() or self._implied_s
        if not leap_s:
            if self._undated_ms < 0:
                self._undated_ms = tag_ms
            if self._undated_ms == tag_ms or (last_ms >= 0 and self._undated_ms < _DAY_MS):
                return -1
            # An epoch has passed with no other system, so the latest count can clash with none.
            leap_s, self._undated_ms = leap_seconds(SECOND_NS << 32), 2 * _DAY_MS
        time_ms = utc_ms + leap_s * 1_000
        if last_ms < 0 and calendar.week >= 0 and day == _NO_DAY:
            last_ms = calendar.second * 1_000
        if last_ms < 0:
            return -1 if day == _NO_DAY else (day * _DAY_MS + time_ms) % WEEK_MS
        return (last_ms + (time_ms - last_ms + _DAY_MS // 2) % _DAY_MS - _DAY_MS // 2) % WEEK_MS

    def read_biases(self, frame: bytearray, at: int, bits: int) -> bool:
        """1230 says by how much the phases lag the code, unless they are aligned already."""
        if bits < 56:
            return False
        is_aligned, mask, start = unsigned(frame, at + 48, 1), unsigned(frame, at + 52, 4), 56
        biases_um = [0] * 4
        for index in range(4):
            if mask & 8 >> index:
                if start + 16 > bits:
                    return False
                bias, start = signed(frame, at + start, 16), start + 16
                biases_um[index] = 0 if is_aligned or bias == _NO_BIAS else bias * 20_000
        self._stream.phase_lags_um[:] = biases_um
        return True
