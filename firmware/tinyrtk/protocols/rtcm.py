"""RTCM 3: sorts the messages, finds where epochs end, and reads the station's position."""

from tinyrtk.compat import const
from tinyrtk.options import is_on_earth
from tinyrtk.protocols.assembler import FROM_RTCM, WEEK_MS, apart_ms
from tinyrtk.protocols.bits import signed, unsigned
from tinyrtk.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

# Observation messages fall into groups: MSM by tens from 1071, then the two legacy sets.
_MSM_SYSTEMS = (GPS, GLONASS, GALILEO, -1, QZSS, BEIDOU, -1)
_MSM_GLONASS = const(1)
_LEGACY_GPS = const(7)
_LEGACY_GLONASS = const(8)
_GROUPS = const(9)
_BEIDOU_GROUP_BIT = const(1 << 5)
_GLONASS_GROUP_BITS = const(1 << 1 | 1 << 8)
_BEIDOU_LAG_MS = const(14_000)


class Decoder:
    """Bit positions count from the frame's first byte, so the message number is at 24."""

    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self._time_ms = -1  # of the newest epoch, open or not
        self._station = -1
        self._groups = 0  # a bit for each group that has added to that epoch
        self._seconds = 0  # and for each that has sent a second message for it
        self._closer = 0  # the bit of the message that has just claimed to end it
        self._false_closers = 0  # messages that have claimed to end an epoch and did not
        self._stations = [-1] * _GROUPS  # of each group's last message
        self._beidou_ms = (-1, -1)  # the last BeiDou tag, as sent and in GPS time
        self._msm_ms = [-1, -1]  # for GPS and for GLONASS, which have both kinds of message
        self._uses_legacy = [False, False]
        self._beidou_lags = False

    def decode(self, frame: bytearray, start: int, length: int) -> None:
        stream, at, bits = self._stream, 8 * start, 8 * length - 24
        number = unsigned(frame, at + 24, 12) if bits >= 40 else 0
        is_valid = True
        if 1070 < number < 1138 and 0 < number % 10 < 8:
            is_valid = bits >= 80 and self._observations(
                frame, at, bits, number, number // 10 - 107
            )
        elif 1000 < number < 1005 or 1008 < number < 1013:
            group = _LEGACY_GPS if number < 1005 else _LEGACY_GLONASS
            is_valid = bits >= 88 and self._observations(frame, at, bits, number, group)
        elif number in (1005, 1006):
            is_valid = bits >= 176 and self._position(frame, at)
        elif number in (1019, 1042, 1044, 1045, 1046):
            is_valid = stream.part("rtcm_ephemeris").decode(number, frame, start, length)
        elif number == 1020 and stream.wants_glonass:
            is_valid = stream.part("glonass").add_rtcm(frame, start, length)
        elif number == 1230 and stream.wants_glonass:
            is_valid = stream.part("rtcm_glonass").read_biases(frame, at, bits)
        else:
            stream.counters.unsupported += 1
        stream.counters.invalid += not is_valid

    def _position(self, frame: bytearray, at: int) -> bool:
        x, y, z = (
            (signed(frame, field, 19) << 19 | unsigned(frame, field + 19, 19)) * 100
            for field in (at + 58, at + 98, at + 138)
        )
        if not is_on_earth((x, y, z)):
            return False
        self._stream.sink.on_station((x, y, z), unsigned(frame, at + 36, 12))
        return True

    def _observations(self, frame: bytearray, at: int, bits: int, number: int, group: int) -> bool:
        stream = self._stream
        is_msm, is_valid = group < _LEGACY_GPS, True
        system = _MSM_SYSTEMS[group % _LEGACY_GPS]
        if system == GLONASS and not stream.wants_glonass:
            system = -1
        if system < 0 or (number % 10 < 4 if is_msm else number & 1):
            stream.counters.unsupported += 1
            stream.has_msm1_to_3 |= is_msm and system >= 0
        else:
            body = stream.part("rtcm_msm" if is_msm else "rtcm_legacy")
            signals = body.count_signals(frame, at, bits, number)
            time_ms = unsigned(frame, at + 48, 30)
            is_valid = signals >= 0 and (time_ms < WEEK_MS or system == GLONASS)
            if signals > 0 and system == GLONASS:
                joins = stream.assembler.is_open and self._groups & ~_GLONASS_GROUP_BITS
                time_ms = stream.part("rtcm_glonass").gps_time_ms(
                    frame, at, is_msm, self._time_ms, joins
                )
                stream.counters.skipped_signals += signals if time_ms < 0 else 0
            if is_valid and signals and time_ms >= 0:
                time_ms = self._gps_time_ms(time_ms) if system == BEIDOU else time_ms
                if self._joins(time_ms, group, unsigned(frame, at + 36, 12)):
                    before = stream.assembler.epoch.count
                    body.read(frame, at, number, system)
                    if not stream.assembler.is_open and stream.assembler.epoch.count > before:
                        self._false_closers |= self._closer
                        stream.assembler.deliver_again()
                    if stream.assembler.is_open:
                        self._closer = 0
        # The epoch's last message can be of any system, supported or not.
        has_more = unsigned(frame, at + (75 if group == _LEGACY_GLONASS else 78), 1)
        if not has_more and stream.assembler.is_open:
            self._closer = 1 << group + _GROUPS * (self._seconds >> group & 1)
            if not self._false_closers & self._closer:
                stream.assembler.close()
        return is_valid

    def _gps_time_ms(self, beidou_ms: int) -> int:
        if self._beidou_ms == (beidou_ms, self._time_ms):  # the second part of a split system
            return self._time_ms
        time_ms = (beidou_ms + _BEIDOU_LAG_MS) % WEEK_MS
        if time_ms == self._time_ms and self._groups & ~_BEIDOU_GROUP_BIT:
            self._beidou_lags = True
        # Receivers older than the standard's BeiDou messages tag them in GPS time.
        is_gps_time = beidou_ms == self._time_ms and not self._groups & _BEIDOU_GROUP_BIT
        self._beidou_ms = beidou_ms, beidou_ms if is_gps_time and not self._beidou_lags else time_ms
        return self._beidou_ms[1]

    def _joins(self, time_ms: int, group: int, station: int) -> bool:
        """Whether a message's signals are wanted; if so, the epoch is theirs, if closed already."""
        assembler, is_legacy, twin = (
            self._stream.assembler,
            group >= _LEGACY_GPS,
            group % _LEGACY_GPS,
        )
        if group <= _MSM_GLONASS:
            self._msm_ms[group] = time_ms
        elif is_legacy and apart_ms(time_ms, self._msm_ms[twin]) <= assembler.silence_ms:
            return False  # the same signals come finer in MSM
        if time_ms != self._time_ms:  # this also closes an epoch whose last message was lost
            if assembler.is_open:
                self._false_closers &= ~self._closer
            self._time_ms, self._groups, self._seconds, self._closer = time_ms, 0, 0, 0
            if assembler.open(FROM_RTCM, -1, time_ms):
                assembler.lost_lock |= station != self._station >= 0
                self._station = assembler.epoch.station = station
        was_station, self._stations[group] = self._stations[group], station
        if self._station != station != was_station >= 0:
            return False  # another base, in the middle of an epoch
        if not assembler.holds(FROM_RTCM, time_ms):
            return False
        self._seconds |= self._groups & 1 << group
        self._groups |= 1 << group
        if not assembler.is_open:
            # The other kind of message for the same signals adds nothing, but shows the order.
            is_other_kind = group <= _MSM_GLONASS and self._uses_legacy[group]
            self._false_closers |= self._closer * is_other_kind
            return not is_other_kind and group != _LEGACY_GPS
        if twin <= _MSM_GLONASS and self._uses_legacy[twin] != is_legacy:
            # The two kinds of message may count a phase from different whole cycles.
            self._uses_legacy[twin] = is_legacy
            assembler.lost_lock |= self._stream.counters.epochs > 0 and self._msm_ms[twin] >= 0
        return True
