"""The signals of RTCM 3 multiple signal messages, MSM4 to MSM7."""

from array import array

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE
from tinyrtk.protocols.bits import signed, unsigned
from tinyrtk.signals import LIGHT_M_S, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.protocols.stream import StreamDecoder

_SATELLITE_MASK = const(97)
_SIGNAL_MASK = const(161)
_CELL_MASK = const(193)
_MOST_CELLS = const(64)

# By system, then signal number from 1.
_NONE = const(0x2D)  # a dash
_BANDS = (
    b"-000---222----222----444-----000",
    b"-00000-------555-----444--------",
    b"-111---333---555-----4445----000",
    b"-0------------222----444-----000",
)
_MODES = (
    b"-CPW---CPW----SLX----IQX-----SLX",
    b"-CABXZ-------IQX-----IQX--------",
    b"-IQX---IQX---IQX-----DPXD----DPX",
    b"-C------------SLX----IQX-----SLX",
)

# Widths of a cell's code, phase, lock, half-cycle and strength fields.
_COARSE_WIDTHS = b"\x0f\x16\x04\x01\x06"
_FINE_WIDTHS = b"\x14\x18\x0a\x01\x0a"

_LIGHT_UM_MS = LIGHT_M_S * 1000
_SHORTEST_RANGE_MS = const(14)
_NO_RANGE_MS = const(255)
_LAST_FINE_LOCK = const(704)


class Decoder:
    """`count_signals` checks a message and reads its masks, for `read` to use."""

    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self._prns = bytearray(64)
        self._signals = bytearray(32)
        self._cells = bytearray(_MOST_CELLS)
        self._satellite_count = self._signal_count = self._cell_count = 0
        self._columns = array("i", bytearray(20))  # where each of the cells' fields begins

    def count_signals(self, frame: bytearray, at: int, bits: int, number: int) -> int:
        """The number of cells, or -1 if the message cannot hold what its masks promise."""
        if bits < _CELL_MASK:
            return -1
        satellites = _list_set_bits(frame, at + _SATELLITE_MASK, 64, self._prns)
        signals = _list_set_bits(frame, at + _SIGNAL_MASK, 32, self._signals)
        grid = satellites * signals
        if grid > _MOST_CELLS or bits < _CELL_MASK + grid:
            return -1
        cells = _list_set_bits(frame, at + _CELL_MASK, grid, self._cells)
        self._satellite_count, self._signal_count, self._cell_count = satellites, signals, cells
        has_rates = number & 1
        position = at + _CELL_MASK + grid + satellites * (36 if has_rates else 18)
        widths = _FINE_WIDTHS if number % 10 > 5 else _COARSE_WIDTHS
        for field in range(5):
            self._columns[field] = position
            position += cells * widths[field]
        return cells if position + has_rates * 15 * cells <= at + bits else -1

    def read(self, frame: bytearray, at: int, number: int, system: int) -> None:
        """Add the message's signals to the open epoch."""
        signals, satellites = self._signal_count, self._satellite_count
        whole_at = at + _CELL_MASK + satellites * signals
        fraction_at = whole_at + satellites * (12 if number & 1 else 8)
        is_fine = number % 10 > 5
        last_row = -1
        satellite = rough_um = 0
        for cell in range(self._cell_count):
            row, signal = self._cells[cell] // signals, self._signals[self._cells[cell] % signals]
            if row != last_row:
                last_row = row
                whole_ms = unsigned(frame, whole_at + 8 * row, 8)
                rough = whole_ms << 10 | unsigned(frame, fraction_at + 10 * row, 10)
                rough_um = rough * _LIGHT_UM_MS >> 10
                has_range = _SHORTEST_RANGE_MS <= whole_ms < _NO_RANGE_MS
                satellite = satellite_number(system, self._prns[row] + 1) if has_range else 0
            is_known = satellite and _BANDS[system][signal] != _NONE
            if not is_known or not self._cell(frame, cell, satellite, signal, rough_um, is_fine):
                self._stream.counters.skipped_signals += 1

    def _cell(
        self, frame: bytearray, cell: int, satellite: int, signal: int, rough_um: int, is_fine: bool
    ) -> bool:
        code_at, phase_at, lock_at, half_at, strength_at = self._columns
        code_bits, phase_bits, lock_bits, _, strength_bits = (
            _FINE_WIDTHS if is_fine else _COARSE_WIDTHS
        )
        code = signed(frame, code_at + cell * code_bits, code_bits)
        phase = signed(frame, phase_at + cell * phase_bits, phase_bits)
        # The most negative value of each field stands for no measurement.
        flags = HAS_CODE if code != -1 << code_bits - 1 else 0
        if phase != -1 << phase_bits - 1:
            flags |= HAS_PHASE | HALF_CYCLE * unsigned(frame, half_at + cell, 1)
        if not flags:
            return False
        epoch, system = self._stream.assembler.epoch, satellite >> 6
        index = epoch.add(satellite, _BANDS[system][signal] & 7, _MODES[system][signal], flags)
        if index < 0:
            return True
        # Fine code spans 2^-9 ms and fine phase 2^-7 ms, whatever the width.
        epoch.code_um[index] = flags & HAS_CODE and rough_um + (
            code * _LIGHT_UM_MS >> code_bits + 9
        )
        epoch.phase_um[index] = flags & HAS_PHASE and rough_um + (
            phase * _LIGHT_UM_MS >> phase_bits + 7
        )
        strength = unsigned(frame, strength_at + cell * strength_bits, strength_bits)
        epoch.strength_dbhz[index] = strength + 8 >> 4 if is_fine else strength
        lock = unsigned(frame, lock_at + cell * lock_bits, lock_bits)
        if lock <= _LAST_FINE_LOCK:
            epoch.lock_ms[index] = _least_lock_ms(lock, is_fine)
            if lock < (_LAST_FINE_LOCK if is_fine else 15):
                epoch.lock_limit_ms[index] = _least_lock_ms(lock + 1, is_fine)
        return True


def _least_lock_ms(indicator: int, is_fine: bool) -> int:
    """DF407, whose step doubles every 32 values from 64 on, or DF402, which doubles each time."""
    if not is_fine:
        return indicator and 16 << indicator
    return indicator if indicator < 64 else (indicator & 31 | 32) << (indicator >> 5) - 1


def _list_set_bits(frame: bytearray, at: int, width: int, out: bytearray) -> int:
    """Write the offsets of a mask's set bits to `out`, and return how many there are."""
    count = 0
    for first in range(0, width, 16):
        size = min(16, width - first)
        group, offset = unsigned(frame, at + first, size) << 16 - size, first
        while group:
            if group & 0x8000:
                out[count] = offset
                count += 1
            group = group << 1 & 0xFFFF
            offset += 1
    return count
