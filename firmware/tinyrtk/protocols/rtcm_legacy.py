"""The signals of RTCM 3 messages 1002 (GPS L1) and 1004 (GPS L1 and L2)."""

from array import array

from tinyrtk.compat import const
from tinyrtk.epoch import HAS_CODE, HAS_PHASE
from tinyrtk.protocols.bits import signed, unsigned
from tinyrtk.signals import FREQUENCY_KHZ, GPS, L1, L2, LIGHT_M_S, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_HEADER_BITS = const(88)
_L1_BITS = const(74)
_BOTH_BITS = const(125)
_NO_PHASE = const(-0x80000)
_NO_L2_CODE = const(-0x2000)
_NO_L1_CODE = const(0x80000)
_SHORTEST_RANGE_MS = const(14)
_ROLL_CYCLES = const(1500)


class Decoder:
    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        # For each satellite and band: the last phase less code, lock indicator, and rolls.
        self._lead = array("i", bytearray(4 * 64))
        self._lock = bytearray(64)
        self._rolls = array("b", bytearray(64))

    def count_signals(self, frame: bytearray, at: int, bits: int, number: int) -> int:
        """The number of satellites, or -1 if the message is too short for them."""
        count = unsigned(frame, at + 79, 5)
        needed = _HEADER_BITS + count * (_BOTH_BITS if number == 1004 else _L1_BITS)
        return count if needed <= bits else -1

    def read(self, frame: bytearray, at: int, number: int, system: int) -> None:
        """Add the message's signals to the open epoch."""
        size = _BOTH_BITS if number == 1004 else _L1_BITS
        for row in range(unsigned(frame, at + 79, 5)):
            block = at + _HEADER_BITS + row * size
            satellite = satellite_number(GPS, unsigned(frame, block, 6))
            code, whole_ms = unsigned(frame, block + 7, 24), unsigned(frame, block + 58, 8)
            if not satellite or code == _NO_L1_CODE or whole_ms < _SHORTEST_RANGE_MS:
                self._stream.counters.skipped_signals += 2 if number == 1004 else 1
                continue
            code_um = whole_ms * LIGHT_M_S * 1000 + code * 20_000
            mode = b"CP"[unsigned(frame, block + 6, 1)]
            index = self._add(frame, block + 31, satellite, L1, mode, code_um, code_um)
            self._set_strength(index, unsigned(frame, block + 66, 8))
            if number == 1004:
                difference = signed(frame, block + 76, 14)
                second_um = 0 if difference == _NO_L2_CODE else code_um + difference * 20_000
                mode = b"XPDW"[unsigned(frame, block + 74, 2)]
                index = self._add(frame, block + 90, satellite, L2, mode, second_um, code_um)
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
        slot = 2 * satellite - 1 - (band == L1)
        roll_nm = _ROLL_CYCLES * LIGHT_M_S * 1_000_000 // FREQUENCY_KHZ[band]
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
