"""u-blox UBX: observations from RXM-RAWX, and RXM-SFRBX to the decoder of its signal."""

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HALF_SUBTRACTED, HAS_CODE, HAS_PHASE
from tinyrtk.protocols.assembler import FROM_UBX, WEEK_MS
from tinyrtk.protocols.doubles import take_code_um, take_double, take_phase_um
from tinyrtk.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    SYSTEM_OF,
    is_geostationary,
    on_channel,
    satellite_number,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_RXM_RAW = const(0x0210)
_RXM_SFRB = const(0x0211)
_RXM_SFRBX = const(0x0213)
_RXM_RAWX = const(0x0215)

_NONE = const(0x2D)  # a dash in the tables
_SYSTEMS = b"\x00-\x01\x02-\x03\x04"  # by gnssId
# By system, then sigId, which firmware that has only one signal leaves at 0.
_BANDS = (b"0--22-44-----", b"00-4455------", b"115530044-3--", b"0---22--44--0", b"6-7----------")
_MODES = (b"C--LS-IQ-----", b"CB-IQIQ------", b"IIIIIPDPD-I--", b"C---SL--IQ--E", b"C-C----------")
_SIGNAL_IDS = const(13)

_LOCK_SATURATED_MS = const(64_500)
# In 0.004 cycle. A Costas loop holds lock up to a deviation of about 15 degrees, 0.042 cycle.
_WORST_PHASE_DEVIATION = const(10)
_LAST_WEEK = const(8191)


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream

    def decode(self, frame: bytearray, start: int, length: int) -> None:
        message, at, size = frame[start + 2] << 8 | frame[start + 3], start + 6, length - 8
        if message == _RXM_RAWX and size >= 16:
            self._observations(frame, at)
        elif message == _RXM_SFRBX and size >= 8:
            self._navigation(frame, at, size)
        elif message in (_RXM_RAW, _RXM_SFRB):
            self._stream.part("ubx_legacy").decode(message == _RXM_RAW, frame, at, size)
        else:
            self._stream.counters.unsupported += 1

    def _observations(self, frame: bytearray, at: int) -> None:
        stream = self._stream
        week, count = frame[at + 8] | frame[at + 9] << 8, frame[at + 11]
        if not count or not week:  # the receiver has not found the time yet
            return
        is_small = frame[at + 7] & 127 < 0x3E  # under 2^-31 s
        time_ns = take_double(frame, at, 2_000_000_000, 0, -31, 20) + 1 >> 1
        if week > _LAST_WEEK or not (time_ns or is_small):
            stream.counters.invalid += 1
            return
        if frame[at + 12] & 1:
            stream.calendar.set_leap_seconds(frame[at + 10])
        time_ms, extra_ns = divmod(time_ns, 1_000_000)
        if stream.assembler.open(FROM_UBX, week + time_ms // WEEK_MS, time_ms % WEEK_MS, extra_ns):
            for block in range(at + 16, at + 16 + 32 * count, 32):
                if not self._signal(frame, block):
                    stream.counters.skipped_signals += 1
            stream.assembler.close()

    def _signal(self, frame: bytearray, at: int) -> bool:
        satellite, signal = _satellite(frame, at + 20), frame[at + 22]
        system = SYSTEM_OF[satellite]
        if not satellite or signal >= _SIGNAL_IDS or _BANDS[system][signal] == _NONE:
            return False
        band, status = _BANDS[system][signal] & 7, frame[at + 30]
        code_um = take_code_um(frame, at) if status & 1 else 0
        has_phase = status & 2 and frame[at + 28] & 15 <= _WORST_PHASE_DEVIATION
        phase_um = take_phase_um(frame, at + 8, band) if has_phase else 0
        flags = (HAS_CODE if code_um else 0) | (HAS_PHASE if phase_um else 0)
        if not flags:
            return False
        flags |= (0 if status & 4 else HALF_CYCLE) | (HALF_SUBTRACTED if status & 8 else 0)
        epoch = self._stream.assembler.epoch
        index = epoch.add(satellite, band, _MODES[system][signal], flags)
        if index >= 0:
            epoch.code_um[index] = code_um
            epoch.phase_um[index] = (
                on_channel(phase_um, frame[at + 23] - 7) if system == GLONASS else phase_um
            )
            epoch.strength_dbhz[index] = frame[at + 26]
            lock_ms = epoch.lock_ms[index] = frame[at + 24] | frame[at + 25] << 8
            if lock_ms < _LOCK_SATURATED_MS:
                epoch.lock_limit_ms[index] = lock_ms + 1
        return True

    def _navigation(self, frame: bytearray, at: int, size: int) -> None:
        stream = self._stream
        satellite, signal, words = _satellite(frame, at), frame[at + 2], frame[at + 4]
        if size != 8 + 4 * words:
            stream.counters.invalid += 1
            return
        if SYSTEM_OF[satellite] == GLONASS:
            name = "glonass" if signal in (0, 2) and words == 4 and stream.wants_glonass else ""
        elif satellite >> 6 == GALILEO:
            name = "inav" if signal in (0, 1, 5) and words >= 8 else ""
        elif satellite >> 6 == BEIDOU:
            is_d1 = signal in (0, 2, 4) and words == 10 and not is_geostationary(satellite)
            name = "d1" if is_d1 else ""
        else:
            name = "lnav" if satellite and signal in (0, 12) and words == 10 else ""
        if not name or not stream.part(name).add_words(satellite, frame, at + 8):
            stream.counters.unsupported += 1


def _satellite(frame: bytearray, at: int) -> int:
    """From a gnssId and the svId after it; 0 if unsupported."""
    system = _SYSTEMS[frame[at]] if frame[at] < len(_SYSTEMS) else _NONE
    return 0 if system == _NONE else satellite_number(system, frame[at + 1])
