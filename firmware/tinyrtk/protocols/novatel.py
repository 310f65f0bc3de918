"""NovAtel OEM binary logs: observations from RANGE and RANGECMP, the rest to their decoder."""

from struct import unpack_from

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HALF_SUBTRACTED, HAS_CODE, HAS_PHASE, NO_CHANNEL
from tinyrtk.protocols.assembler import FROM_NOVATEL, WEEK_MS
from tinyrtk.protocols.doubles import WAVELENGTH_BITS, WAVELENGTHS, take_code_um, take_phase_um
from tinyrtk.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_RANGE = const(43)
_RANGECMP = const(140)
_GLOEPHEMERIS = const(723)
_NAVIGATION_LOGS = (7, 8, 41, _GLOEPHEMERIS, 1122, 1309, 1310, 1331, 1336, 1696)

_NOT_A_PRIMARY_LOG = const(0xE1)  # a response, a text format, or the second antenna
_COARSE_TIME = const(100)
_LAST_WEEK = const(8191)

# The channel tracking status.
_PHASE_LOCKED = const(1 << 10)
_PARITY_KNOWN = const(1 << 11)
_CODE_LOCKED = const(1 << 12)
_HALF_ADDED = const(1 << 28)
_SYSTEMS = (GPS, GLONASS, -1, GALILEO, BEIDOU, QZSS, -1, -1)
_PRN_OFFSETS = (0, 0, 0, 192, 37)
# By system, then signal type.
_NONE = const(0x2D)  # a dash
_BANDS = (
    b"0----2---2----4-02--------------",
    b"--0---------4----5--------------",
    b"153-1530-4-5--------------------",
    b"0-------------4-02------0-------",
    b"67---7--------------------------",
)
_MODES = (
    b"C----P---W----Q-LS--------------",
    b"--C---------Q----Q--------------",
    b"III-IIIP-P-D--------------------",
    b"C-------------Q-LS------E-------",
    b"CC---P--------------------------",
)

_LOCK_STEP_MS = const(32)  # RANGECMP counts in 1/32 s
_LOCK_SATURATED_MS = const(65_535_000)
_SHORTEST_RANGE_M = const(1 << 22)
_LONGEST_RANGE_M = const(1 << 27)


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream

    def decode(self, frame: bytearray, start: int, length: int) -> None:
        stream = self._stream
        log, kind, _, size, _, _, quality, week, time_ms = unpack_from(
            "<HBBHHBBHI", frame, start + 4
        )
        at = start + length - 4 - size
        is_observation = log in (_RANGE, _RANGECMP)
        if kind & _NOT_A_PRIMARY_LOG or not (is_observation or log in _NAVIGATION_LOGS):
            stream.counters.unsupported += 1
            return
        has_time = quality >= _COARSE_TIME and 0 < week <= _LAST_WEEK and time_ms < WEEK_MS
        if has_time and stream.calendar.week < 0:
            stream.calendar.set_time(week, time_ms // 1000)
        if log == _GLOEPHEMERIS:
            is_valid = not stream.wants_glonass or stream.part("glonass").add_novatel(
                frame, at, size
            )
        elif not is_observation:
            time_s = (week * WEEK_MS + time_ms) // 1000 if has_time else -1
            is_valid = stream.part("novatel_navigation").decode(log, frame, at, size, time_s)
        else:
            step = 44 if log == _RANGE else 24
            is_valid = size >= 4 and size == 4 + step * unpack_from("<I", frame, at)[0]
            # Both logs hold the same measurements, so whichever comes first makes the epoch.
            if is_valid and has_time and size > 4:
                self._observations(frame, range(at + 4, at + size, step), week, time_ms)
        stream.counters.invalid += not is_valid

    def _observations(self, frame: bytearray, blocks: range, week: int, time_ms: int) -> None:
        stream = self._stream
        if stream.assembler.open(FROM_NOVATEL, week, time_ms):
            for at in blocks:
                if not self._signal(frame, at, blocks.step == 24):
                    stream.counters.skipped_signals += 1
            stream.assembler.close()

    def _signal(self, frame: bytearray, at: int, is_compressed: bool) -> bool:
        status = unpack_from("<I", frame, at if is_compressed else at + 40)[0]
        system, signal = _SYSTEMS[status >> 16 & 7], status >> 21 & 31
        if system < 0 or _BANDS[system][signal] == _NONE:
            return False
        prn = frame[at + 17] if is_compressed else frame[at] | frame[at + 1] << 8
        satellite = satellite_number(system, prn - _PRN_OFFSETS[system])
        band = _BANDS[system][signal] & 7
        read = _read_compressed if is_compressed else _read_plain
        code_um, phase_um, strength_dbhz, lock_ms = read(frame, at, band)
        flags = HAS_CODE if code_um and status & _CODE_LOCKED else 0
        flags |= HAS_PHASE if phase_um and status & _PHASE_LOCKED else 0
        if not satellite or not flags:
            return False
        flags |= 0 if status & _PARITY_KNOWN else HALF_CYCLE
        flags |= HALF_SUBTRACTED if status & _HALF_ADDED else 0
        flags |= NO_CHANNEL if system == GLONASS else 0  # an older RANGECMP does not have it
        epoch = self._stream.assembler.epoch
        index = epoch.add(satellite, band, _MODES[system][signal], flags)
        if index >= 0:
            epoch.code_um[index] = flags & HAS_CODE and code_um
            epoch.phase_um[index] = flags & HAS_PHASE and phase_um
            epoch.strength_dbhz[index] = min(strength_dbhz, 255)
            epoch.lock_ms[index] = min(lock_ms, _LOCK_SATURATED_MS)
            if lock_ms < _LOCK_SATURATED_MS:
                epoch.lock_limit_ms[index] = lock_ms + _LOCK_STEP_MS
        return True


def _read_plain(frame: bytearray, at: int, band: int) -> tuple[int, int, int, int]:
    """Code, phase, strength and lock time. Accumulated Doppler range has the opposite sign."""
    return (
        take_code_um(frame, at + 4),
        -take_phase_um(frame, at + 16, band),
        _scale_float(frame, at + 32, 2) + 1 >> 1,
        _scale_float(frame, at + 36, 1000),
    )


def _read_compressed(frame: bytearray, at: int, band: int) -> tuple[int, int, int, int]:
    """As `_read_plain`. Phase is sent modulo 2^23 cycles, and lies near the code."""
    packed, doppler_range, _, tail = unpack_from("<QiHI", frame, at + 4)
    code = packed >> 28  # in 1/128 m
    if not _SHORTEST_RANGE_M <= code >> 7 < _LONGEST_RANGE_M:
        return 0, 0, 0, 0
    code_um = code * 1_000_000 >> 7
    code_cycles = (code_um << WAVELENGTH_BITS + 8) // WAVELENGTHS[band]  # in 1/256 cycle
    phase = (code_cycles + doppler_range + (1 << 30) >> 31 << 31) - doppler_range
    phase_um = phase * WAVELENGTHS[band] >> WAVELENGTH_BITS + 8
    return code_um, phase_um, (tail >> 21 & 31) + 20, (tail & 0x1FFFFF) * 1000 >> 5


def _scale_float(frame: bytearray, at: int, factor: int) -> int:
    """A 32-bit float times `factor`, rounded down; 0 unless it is positive and under 2^23."""
    low, high = unpack_from("<HH", frame, at)
    shift = 150 - (high >> 7)
    return ((high & 127 | 128) << 16 | low) * factor >> shift if 0 < shift < 40 else 0
