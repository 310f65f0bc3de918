"""The signals of RTCM 3 multiple signal messages, MSM4 to MSM7."""

from tinyrtk.compat import const
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE
from tinyrtk.protocols.bits import unsigned
from tinyrtk.signals import LIGHT_M_S, satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.epoch import Epoch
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
    b"-00-----------222----444-----000",
    b"-66----77-----------------------",
)
_MODES = (
    b"-CPW---CPW----SLX----IQX-----SLX",
    b"-CABXZ-------IQX-----IQX--------",
    b"-IQX---IQX---IQX-----DPXD----DPX",
    b"-CE-----------SLX----IQX-----SLX",
    b"-CP----CP-----------------------",
)

# Widths of a cell's code, phase, lock, half-cycle and strength fields: MSM4 and 5, 6 and 7.
_WIDTHS = ((15, 22, 4, 1, 6), (20, 24, 10, 1, 10))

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
        self._fields_at = [0] * 5  # where each of the cells' fields begins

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
        widths = _WIDTHS[number % 10 > 5]
        for field in range(5):
            self._fields_at[field] = position
            position += cells * widths[field]
        return cells if position + has_rates * 15 * cells <= at + bits else -1

    def read(self, frame: bytearray, at: int, number: int, system: int) -> None:
        """Add the message's signals to the open epoch.

        This runs for every signal of every epoch, and a call costs as much as twenty
        bytecodes, so it is one loop over local names.
        """
        epoch, counters = self._stream.assembler.epoch, self._stream.counters
        bands, modes, columns = _BANDS[system], _MODES[system], self._signal_count
        code_at, phase_at, lock_at, half_at, strength_at = self._fields_at
        is_fine = number % 10 > 5
        code_bits, phase_bits, lock_bits, _, strength_bits = _WIDTHS[is_fine]
        # The most negative value of each field stands for no measurement.
        no_code, no_phase = 1 << code_bits - 1, 1 << phase_bits - 1
        last_row = -1
        for cell in range(self._cell_count):
            place = self._cells[cell]
            row, signal = place // columns, self._signals[place % columns]
            if row != last_row:
                last_row = row
                satellite, rough_um = self._satellite(frame, at, number, system, row)
            code = unsigned(frame, code_at + cell * code_bits, code_bits) ^ no_code
            phase = unsigned(frame, phase_at + cell * phase_bits, phase_bits) ^ no_phase
            flags = HAS_CODE if code else 0
            if phase:
                flags |= HAS_PHASE | HALF_CYCLE if unsigned(frame, half_at + cell, 1) else HAS_PHASE
            if not (flags and satellite and bands[signal] != _NONE):
                counters.skipped_signals += 1
                continue
            index = epoch.add(satellite, bands[signal] & 7, modes[signal], flags)
            if index < 0:
                continue
            # Fine code spans 2^-9 ms and fine phase 2^-7 ms, whatever the width.
            code_um = code and rough_um + ((code - no_code) * _LIGHT_UM_MS >> code_bits + 9)
            phase_um = phase and rough_um + ((phase - no_phase) * _LIGHT_UM_MS >> phase_bits + 7)
            epoch.code_um[index], epoch.phase_um[index] = code_um, phase_um
            strength = unsigned(frame, strength_at + cell * strength_bits, strength_bits)
            epoch.strength_dbhz[index] = strength + 8 >> 4 if is_fine else strength
            _set_lock(epoch, index, unsigned(frame, lock_at + cell * lock_bits, lock_bits), is_fine)

    def _satellite(
        self, frame: bytearray, at: int, number: int, system: int, row: int
    ) -> tuple[int, int]:
        """A row's satellite, 0 if it is unusable, and its rough range."""
        rows = self._satellite_count
        at += _CELL_MASK + rows * self._signal_count
        whole_ms = unsigned(frame, at + 8 * row, 8)
        if not _SHORTEST_RANGE_MS <= whole_ms < _NO_RANGE_MS:
            return 0, 0
        fraction = unsigned(frame, at + rows * (12 if number & 1 else 8) + 10 * row, 10)
        rough_um = (whole_ms << 10 | fraction) * _LIGHT_UM_MS >> 10
        return satellite_number(system, self._prns[row] + 1), rough_um


def _set_lock(epoch: "Epoch", index: int, indicator: int, is_fine: bool) -> None:
    """From DF407, whose step doubles every 32 values from 64 on, or DF402, which doubles."""
    if not is_fine:
        least_ms = indicator and 16 << indicator
        step_ms = least_ms or 32
    elif indicator < 64:
        least_ms, step_ms = indicator, 1
    elif indicator <= _LAST_FINE_LOCK:
        step_ms = 1 << (indicator >> 5) - 1
        least_ms = (indicator & 31 | 32) * step_ms
    else:
        return  # reserved
    epoch.lock_ms[index] = least_ms
    if indicator < (_LAST_FINE_LOCK if is_fine else 15):
        epoch.lock_limit_ms[index] = least_ms + step_ms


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
