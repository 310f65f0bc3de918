"""RXM-RAW and RXM-SFRB, the GPS L1 messages of u-blox generations 4 to 7."""

from struct import unpack_from

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE, LOST_LOCK
from tinyrtk.protocols.assembler import FROM_UBX, WEEK_MS
from tinyrtk.protocols.doubles import take_code_um, take_phase_um
from tinyrtk.signals import GPS, L1, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_WORDS_WITHOUT_PARITY = b"\x0a" + b"\x00\x18" * 10
# The least mesQI at which each measurement is good.
_CODE_QUALITY = const(4)
_PHASE_QUALITY = const(5)
_LAST_WEEK = const(8191)


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream

    def decode(self, is_observation: bool, frame: bytearray, at: int, size: int) -> None:
        stream = self._stream
        if is_observation and size >= 8 and size == 8 + 24 * frame[at + 6]:
            self._observations(frame, at, size)
        elif is_observation or size != 42:
            stream.counters.invalid += 1
        else:
            satellite = satellite_number(GPS, frame[at + 1])
            if not satellite or not stream.part("lnav").add_words(
                satellite, frame, at + 2, _WORDS_WITHOUT_PARITY
            ):
                stream.counters.unsupported += 1

    def _observations(self, frame: bytearray, at: int, size: int) -> None:
        stream = self._stream
        time_ms, week, count = unpack_from("<iHB", frame, at)
        if week > _LAST_WEEK or not 0 <= time_ms < WEEK_MS:
            stream.counters.invalid += 1
        elif week and count and stream.assembler.open(FROM_UBX, week, time_ms):
            for block in range(at + 8, at + size, 24):
                if not self._signal(frame, block):
                    stream.counters.skipped_signals += 1
            stream.assembler.close()

    def _signal(self, frame: bytearray, at: int) -> bool:
        prn, quality, strength_dbhz, indicator = unpack_from("<BbbB", frame, at + 20)
        satellite = satellite_number(GPS, prn)
        code_um = take_code_um(frame, at + 8) if quality >= _CODE_QUALITY else 0
        phase_um = take_phase_um(frame, at, L1) if quality >= _PHASE_QUALITY else 0
        flags = (HAS_CODE if code_um else 0) | (HAS_PHASE if phase_um else 0)
        if not satellite or not flags:
            return False
        flags |= (LOST_LOCK if indicator & 1 else 0) | (HALF_CYCLE if indicator & 2 else 0)
        epoch = self._stream.assembler.epoch
        index = epoch.add(satellite, L1, ord("C"), flags)
        if index >= 0:
            epoch.code_um[index] = code_um
            epoch.phase_um[index] = phase_um
            epoch.strength_dbhz[index] = max(strength_dbhz, 0)
        return True
