"""The signals of RTCM 3 messages 1002 and 1004 (GPS) and 1010 and 1012 (GLONASS)."""

from array import array

from tinyrtk.compat import const
from tinyrtk.epoch import HAS_CODE, HAS_PHASE
from tinyrtk.protocols.bits import signed, unsigned
from tinyrtk.signals import (
    FREQUENCY_KHZ,
    G1,
    G2,
    GPS,
    L1,
    L2,
    LIGHT_M_S,
    on_channel,
    satellite_number,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_SIZES = {1002: (88, 74), 1004: (88, 125), 1010: (85, 79), 1012: (85, 130)}  # header, satellite
_NO_PHASE = const(-0x80000)
_NO_L2_CODE = const(-0x2000)
_NO_L1_CODE = const(0x80000)
_SHORTEST_RANGE_MS = const(14)
_ROLL_CYCLES = const(1500)


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self._channel = 0  # of the satellite that is being read
        # For each satellite and band: the last phase less code, lock indicator, and rolls.
        self._lead = array("i", bytearray(4 * 128))
        self._lock = bytearray(128)
        self._rolls = array("b", bytearray(128))

    def count_signals(self, frame: bytearray, at: int, bits: int, number: int) -> int:
        """The number of satellites, or -1 if the message is too short for them."""
        header_bits, size = _SIZES[number]
        count = unsigned(frame, at + header_bits - 9, 5)
        return count if header_bits + count * size <= bits else -1

    def read(self, frame: bytearray, at: int, number: int, system: int) -> None:
        """Add the message's signals to the open epoch."""
        header_bits, size = _SIZES[number]
        has_second = number in (1004, 1012)
        first, second, modes = (L1, L2, b"XPDW") if system == GPS else (G1, G2, b"CPCP")
        for row in range(unsigned(frame, at + header_bits - 9, 5)):
            block = at + header_bits + row * size
            satellite = satellite_number(system, unsigned(frame, block, 6))
            mode = b"CP"[unsigned(frame, block + 6, 1)]
            if system == GPS:
                code, whole_ms = unsigned(frame, block + 7, 24), unsigned(frame, block + 58, 8)
                phase_at, whole_ms = block + 31, 0 if code == _NO_L1_CODE else whole_ms
                self._channel = 0
            else:
                code, whole_ms = unsigned(frame, block + 12, 25), 2 * unsigned(frame, block + 64, 7)
                phase_at, self._channel = block + 37, unsigned(frame, block + 7, 5) - 7
                block += 5  # the remaining fields are as GPS's
            if not satellite or whole_ms < _SHORTEST_RANGE_MS:
                self._stream.counters.skipped_signals += 1 + has_second
                continue
            code_um = whole_ms * LIGHT_M_S * 1000 + code * 20_000
            index = self._add(frame, phase_at, satellite, first, mode, code_um, code_um)
            self._set_strength(index, unsigned(frame, block + 66, 8))
            if has_second:
                difference = signed(frame, block + 76, 14)
                second_um = 0 if difference == _NO_L2_CODE else code_um + difference * 20_000
                mode = modes[unsigned(frame, block + 74, 2)]
                index = self._add(frame, block + 90, satellite, second, mode, second_um, code_um)
                self._set_strength(index, unsigned(frame, block + 117, 8))

    def _set_strength(self, index: int, quarters_dbhz: int) -> None:
        if index >= 0:
            self._stream.assembler.epoch.strength_dbhz[index] = quarters_dbhz + 2 >> 2

    def _add(
        self,
        frame: bytearray,
        at: int,
        satellite: int,
        band: int,
        mode: int,
        code_um: int,
        l1_code_um: int,
    ) -> int:
        """Add a signal whose phase, counted from the L1 code, and lock indicator are at `at`."""
        lead, lock = signed(frame, at, 20), unsigned(frame, at + 20, 7)
        flags = (HAS_CODE if code_um else 0) | (0 if lead == _NO_PHASE else HAS_PHASE)
        epoch = self._stream.assembler.epoch
        index = epoch.add(satellite, band, mode, flags) if flags else -1
        if index >= 0:
            epoch.code_um[index] = code_um
            epoch.phase_um[index] = flags & HAS_PHASE and (
                l1_code_um + self._unroll_um(satellite, band, lead, lock)
            )
            epoch.lock_ms[index] = _least_lock_ms(lock)
            if lock < 127:
                epoch.lock_limit_ms[index] = _least_lock_ms(lock + 1)
        return index

    def _unroll_um(self, satellite: int, band: int, lead: int, lock: int) -> int:
        """A sender keeps phase less code within its field by steps of 1500 cycles; undo them."""
        slot = 2 * (satellite & 63) - 1 - (band in (L1, G1))  # GLONASS's follow GPS's
        roll_nm = _ROLL_CYCLES * LIGHT_M_S * 1_000_000 // FREQUENCY_KHZ[band]
        roll_nm = on_channel(roll_nm, self._channel)
        rolls = 0
        if lock >= self._lock[slot] > 0:
            step_nm = (self._lead[slot] - lead) * 500_000
            rolls = max(-100, min(100, self._rolls[slot] + (step_nm + roll_nm // 2) // roll_nm))
        self._lead[slot], self._lock[slot], self._rolls[slot] = lead, lock, rolls
        return lead * 500 + rolls * roll_nm // 1000


def _least_lock_ms(indicator: int) -> int:
    """DF013: seconds, in steps that double every 24 values."""
    if indicator == 127:
        return 937_000
    doublings = indicator // 24
    return (((indicator % 24 + 24) << doublings) - 24) * 1000
