"""RTCM 3: sorts the messages, finds where epochs end, and reads the station's position."""

from tinyrtk.compat import const
from tinyrtk.options import is_on_earth
from tinyrtk.protocols.assembler import FROM_RTCM, WEEK_MS, apart_ms
from tinyrtk.protocols.bits import unsigned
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
        self._frame, self._at, self._bits = frame, 8 * start, 8 * length - 24
        number = self._number = self._field(24, 12) if self._bits >= 40 else 0
        if 1070 < number < 1138 and 0 < number % 10 < 8:
            is_valid = self._bits >= 80 and self._observations(number // 10 - 107)
        elif 1000 < number < 1005 or 1008 < number < 1013:
            is_valid = self._bits >= 88 and self._observations(_LEGACY_GPS + (number > 1005))
        else:
            is_valid = self._other(start, length)
        if not is_valid:
            self._stream.counters.invalid += 1

    def _field(self, position: int, width: int) -> int:
        return unsigned(self._frame, self._at + position, width)

    def _other(self, start: int, length: int) -> bool:
        stream, number, is_valid = self._stream, self._number, True
        if number in (1005, 1006):
            is_valid = self._bits >= 176 and self._position()
        elif number in (1019, 1042, 1044, 1045, 1046):
            is_valid = stream.part("rtcm_ephemeris").decode(number, self._frame, start, length)
        elif number == 1020 and stream.wants_glonass:
            is_valid = stream.part("glonass").add_rtcm(self._frame, start, length)
        elif number == 1230 and stream.wants_glonass:
            is_valid = stream.part("rtcm_glonass").read_biases(self._frame, self._at, self._bits)
        else:
            stream.counters.unsupported += 1
        return is_valid

    def _position(self) -> bool:
        position_um = self._axis_um(58), self._axis_um(98), self._axis_um(138)
        if not is_on_earth(position_um):
            return False
        self._stream.sink.on_station(position_um, self._field(36, 12))
        return True

    def _axis_um(self, position: int) -> int:
        """From 38 signed bits of 0.1 mm."""
        upper = (self._field(position, 19) ^ 1 << 18) - (1 << 18)
        return (upper << 19 | self._field(position + 19, 19)) * 100

    def _observations(self, group: int) -> bool:
        is_valid, system = True, _MSM_SYSTEMS[group % _LEGACY_GPS]
        if system == GLONASS and not self._stream.wants_glonass:
            system = -1
        if system < 0 or (self._number % 10 < 4 if group < _LEGACY_GPS else self._number & 1):
            self._stream.counters.unsupported += 1
            self._stream.has_msm1_to_3 |= group < _LEGACY_GPS and system >= 0
        else:
            is_valid = self._signals(group, system)
        # The epoch's last message can be of any system, supported or not.
        has_more = self._field(75 if group == _LEGACY_GLONASS else 78, 1)
        if not has_more and self._stream.assembler.is_open:
            self._closer = 1 << group + _GROUPS * (self._seconds >> group & 1)
            if not self._false_closers & self._closer:
                self._stream.assembler.close()
        return is_valid

    def _signals(self, group: int, system: int) -> bool:
        """False if the message is impossible."""
        body = self._stream.part("rtcm_msm" if group < _LEGACY_GPS else "rtcm_legacy")
        count: int = body.count_signals(self._frame, self._at, self._bits, self._number)
        if count < 0 or (system != GLONASS and self._field(48, 30) >= WEEK_MS):
            return False
        if count and self._joins(self._tag_ms(group, count), group):
            count = self._stream.assembler.epoch.count
            body.read(self._frame, self._at, self._number, system)
            if self._stream.assembler.is_open:
                self._closer = 0
            elif self._stream.assembler.epoch.count > count:
                self._false_closers |= self._closer
                self._stream.assembler.deliver_again()
        return True

    def _tag_ms(self, group: int, signals: int) -> int:
        """The message's GPS time of week, or -1 if it cannot be told."""
        if 1 << group == _BEIDOU_GROUP_BIT:
            return self._gps_time_ms(self._field(48, 30))
        if not 1 << group & _GLONASS_GROUP_BITS:
            return self._field(48, 30)
        return self._glonass_ms(group, signals)

    def _glonass_ms(self, group: int, signals: int) -> int:
        joins = self._stream.assembler.is_open and self._groups & ~_GLONASS_GROUP_BITS
        time_ms: int = self._stream.part("rtcm_glonass").gps_time_ms(
            self._frame, self._at, group == _MSM_GLONASS, self._time_ms, joins
        )
        self._stream.counters.skipped_signals += signals if time_ms < 0 else 0
        return time_ms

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

    def _joins(self, time_ms: int, group: int) -> bool:
        """Whether a message's signals are wanted; if so, the epoch is theirs, if closed already."""
        if time_ms < 0:
            return False
        assembler = self._stream.assembler
        if group <= _MSM_GLONASS:
            self._msm_ms[group] = time_ms
        elif group >= _LEGACY_GPS and (
            apart_ms(time_ms, self._msm_ms[group - _LEGACY_GPS]) <= assembler.silence_ms
        ):
            return False  # the same signals come finer in MSM
        station = self._field(36, 12)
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
        return assembler.holds(FROM_RTCM, time_ms) and self._enters(group)

    def _enters(self, group: int) -> bool:
        """Note a message of the present epoch; False if it adds nothing."""
        assembler = self._stream.assembler
        is_legacy, twin = group >= _LEGACY_GPS, group % _LEGACY_GPS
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
