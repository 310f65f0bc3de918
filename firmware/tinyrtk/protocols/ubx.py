"""u-blox UBX: observations from RXM-RAWX, and RXM-SFRBX to the decoder of its signal."""

from array import array

from tinyrtk.compat import const, machine_words
from tinyrtk.epoch import HALF_CYCLE, HALF_SUBTRACTED, HAS_CODE, HAS_PHASE, LOCK_UNBOUNDED_MS
from tinyrtk.protocols.assembler import FROM_UBX, WEEK_MS
from tinyrtk.protocols.ubx_doubles import store_product
from tinyrtk.signals import (
    BEIDOU,
    FREQUENCY_KHZ,
    GALILEO,
    GLONASS,
    GLONASS_ORIGIN,
    LIGHT_M_S,
    is_geostationary,
    on_channel,
    satellite_number,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.epoch import Epoch
    from tinyrtk.protocols.bits import Buffer
    from tinyrtk.protocols.stream import StreamDecoder

_RXM_RAW = const(0x0210)
_RXM_SFRB = const(0x0211)
_RXM_SFRBX = const(0x0213)
_RXM_RAWX = const(0x0215)

_NONE = const(0x2D)  # a dash in the tables
_SYSTEMS = b"\x00-\x01\x02-\x03\x04"  # by gnssId
_GNSS_IDS = const(7)
# By system, then sigId, which firmware that has only one signal leaves at 0.
# fmt: off
_BANDS = b"0--22-44-----" b"00-4455------" b"115530044-3--" b"0---22--44--0" b"6-7----------"
_MODES = b"C--LS-IQ-----" b"CB-IQIQ------" b"IIIIIPDPD-I--" b"C---SL--IQ--E" b"C-C----------"
# fmt: on
_SIGNAL_IDS = const(13)

# What the doubles are multiplied by, each with as many bits of fraction as keep it below 2^52:
# each band's wavelength in micrometres, as `doubles.py` rounds it; a metre; and a second in halves
# of a nanosecond.
_CYCLE_BITS = const(34)
_METRE_BITS = const(32)
_SECOND_BITS = const(21)
_FACTORS = array(
    "q",
    [(LIGHT_M_S * 1000 << 32) // khz << _CYCLE_BITS - 32 for khz in FREQUENCY_KHZ]
    + [1_000_000 << _METRE_BITS, 2_000_000_000 << _SECOND_BITS],
)
_METRE = const(8)
_SECOND = const(9)
_BIAS = const(1023)  # of a double's exponent

_LOCK_SATURATED_MS = const(64_500)
# In 0.004 cycle. A Costas loop holds lock up to a deviation of about 15 degrees, 0.042 cycle.
_WORST_PHASE_DEVIATION = const(10)
_LAST_WEEK = const(8191)


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self._halves_ns = array("q", [0])

    def decode(self, frame: bytearray, start: int, length: int) -> None:
        message = frame[start + 2] << 8 | frame[start + 3]
        start += 6
        length -= 8
        if message == _RXM_RAWX and length >= 16:
            self._observations(frame, start)
        elif message == _RXM_SFRBX and length >= 8:
            if length == 8 + 4 * frame[start + 4]:
                self._navigation(frame, start)
            else:
                self._stream.counters.invalid += 1
        elif message in (_RXM_RAW, _RXM_SFRB):
            self._stream.part("ubx_legacy").decode(message == _RXM_RAW, frame, start, length)
        else:
            self._stream.counters.unsupported += 1

    def _observations(self, frame: bytearray, at: int) -> None:
        stream = self._stream
        week, count = frame[at + 8] | frame[at + 9] << 8, frame[at + 11]
        if not count or not week:  # the receiver has not found the time yet
            return
        power = ((frame[at + 7] & 127) << 4 | frame[at + 6] >> 4) - _BIAS
        time_ns = 0
        if -31 <= power < 20:
            store_product(self._halves_ns, 0, frame, at, _FACTORS, _SECOND, _SECOND_BITS - power)
            time_ns = self._halves_ns[0] + 1 >> 1
        if week > _LAST_WEEK or not (time_ns or power < -31):
            stream.counters.invalid += 1
            return
        if frame[at + 12] & 1:
            stream.calendar.set_leap_seconds(frame[at + 10])
        time_ms, extra_ns = divmod(time_ns, 1_000_000)
        assembler = stream.assembler
        if assembler.open(FROM_UBX, week + time_ms // WEEK_MS, time_ms % WEEK_MS, extra_ns):
            stream.counters.skipped_signals += _add_signals(frame, at + 16, count, assembler.epoch)
            assembler.close()

    def _navigation(self, frame: bytearray, at: int) -> None:
        satellite = _satellite(frame[at], frame[at + 1])
        name = self._message(satellite, frame[at + 2], frame[at + 4])
        if not name or not self._stream.part(name).add_words(satellite, frame, at + 8):
            self._stream.counters.unsupported += 1

    def _message(self, satellite: int, signal: int, words: int) -> str:
        """The module that decodes the words of an RXM-SFRBX; empty if there is none."""
        if satellite > GLONASS_ORIGIN:
            is_wanted = self._stream.wants_glonass
            return "glonass" if is_wanted and signal in (0, 2) and words == 4 else ""
        if satellite >> 6 == GALILEO:
            return "inav" if signal in (0, 1, 5) and words >= 8 else ""
        if satellite >> 6 == BEIDOU:
            is_wanted = not is_geostationary(satellite)
            return "d1" if is_wanted and signal in (0, 2, 4) and words == 10 else ""
        return "lnav" if satellite and signal in (0, 12) and words == 10 else ""


def _satellite(gnss: int, number: int) -> int:
    """From a gnssId and an svId; 0 if unsupported."""
    system = _SYSTEMS[gnss] if gnss < _GNSS_IDS else _NONE
    return 0 if system == _NONE else satellite_number(system, number)


@machine_words
def _add_signals(frame: "Buffer", at: int, count: int, epoch: "Epoch") -> int:
    """Add RXM-RAWX's blocks of 32 bytes; returns how many are unsupported or unmeasured."""
    data: bytearray = frame
    systems: bytes = _SYSTEMS
    bands: bytes = _BANDS
    modes: bytes = _MODES
    strength_dbhz: bytearray = epoch.strength_dbhz
    lock_ms: Words = epoch.lock_ms
    lock_limit_ms: Words = epoch.lock_limit_ms
    claim, code_um, phase_um, factors = epoch.claim, epoch.code_um, epoch.phase_um, _FACTORS
    skipped = 0
    at -= 32
    for _ in range(count):
        at += 32
        system = systems[data[at + 20]] if data[at + 20] < _GNSS_IDS else _NONE
        signal = system * _SIGNAL_IDS + data[at + 22]
        satellite = flags = 0
        if system != _NONE and data[at + 22] < _SIGNAL_IDS and bands[signal] != _NONE:
            satellite = satellite_number(system, data[at + 21])
        # The sign counts as the top bit of the code's exponent, so a negative code is refused.
        code_power = (data[at + 7] << 4 | data[at + 6] >> 4) - _BIAS
        phase_power = ((data[at + 15] & 127) << 4 | data[at + 14] >> 4) - _BIAS
        status = data[at + 30]
        if status & 1 and 22 <= code_power < 27:  # from 4,194 km to 134,217 km
            flags = HAS_CODE
        if status & 2 and -16 <= phase_power < 34 and data[at + 28] & 15 <= _WORST_PHASE_DEVIATION:
            flags |= HAS_PHASE
        if not (satellite and flags):
            skipped += 1
            continue
        flags |= (0 if status & 4 else HALF_CYCLE) | (HALF_SUBTRACTED if status & 8 else 0)
        band = bands[signal] & 7
        index: int = claim(satellite, band, modes[signal], flags)
        if index < 0:
            continue
        if flags & HAS_CODE:
            store_product(code_um, index, frame, at, factors, _METRE, _METRE_BITS - code_power)
        else:
            code_um[index] = 0
        if flags & HAS_PHASE:
            store_product(phase_um, index, frame, at + 8, factors, band, _CYCLE_BITS - phase_power)
            if system == GLONASS:
                phase_um[index] = on_channel(phase_um[index], data[at + 23] - 7)
        else:
            phase_um[index] = 0
        strength_dbhz[index] = data[at + 26]
        lock_ms[index] = least_ms = data[at + 24] | data[at + 25] << 8
        lock_limit_ms[index] = least_ms + 1 if least_ms < _LOCK_SATURATED_MS else LOCK_UNBOUNDED_MS
    return skipped
