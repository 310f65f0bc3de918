"""The signals of RTCM 3 multiple signal messages, MSM4 to MSM7."""

from array import array

from tinyrtk.compat import const, machine_words
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE, LOCK_UNBOUNDED_MS
from tinyrtk.protocols.bits import unsigned
from tinyrtk.protocols.rtcm_ranges import store_range
from tinyrtk.signals import satellite_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Words
    from tinyrtk.protocols.bits import Buffer
    from tinyrtk.protocols.stream import StreamDecoder

_SATELLITE_MASK = const(97)
_SIGNAL_MASK = const(161)
_CELL_MASK = const(193)
_MOST_CELLS = const(64)

# By system, then signal number from 1.
_NONE = const(0x2D)  # a dash
_BANDS = (
    b"-000---222----222----444-----000"
    b"-00000-------555-----444--------"
    b"-111---333---555-----4445----000"
    b"-00-----------222----444-----000"
    b"-66----77-----------------------"
)
_MODES = (
    b"-CPW---CPW----SLX----IQX-----SLX"
    b"-CABXZ-------IQX-----IQX--------"
    b"-IQX---IQX---IQX-----DPXD----DPX"
    b"-CE-----------SLX----IQX-----SLX"
    b"-CP----CP-----------------------"
)

# The widths of a cell's code, phase, lock, half-cycle and strength fields: MSM4 and 5, 6 and 7.
_WIDTHS = bytes([15, 22, 4, 1, 6] + [20, 24, 10, 1, 10])
_FIELDS = const(5)
_CELL_BITS = bytes([sum(_WIDTHS[:_FIELDS]), sum(_WIDTHS[_FIELDS:])])
_RATE_BITS = const(15)  # the field that MSM5 and MSM7 add

_SHORTEST_RANGE_MS = const(14)
_NO_RANGE_MS = const(255)
_LAST_FINE_LOCK = const(704)

# Where `Decoder._lists` holds the offsets of each mask's set bits.
_PRNS = const(0)
_SIGNALS = const(64)
_CELLS = const(96)


class Decoder:
    """`count_signals` checks a message and reads its masks, for `read` to use."""

    def __init__(self, stream: "StreamDecoder") -> None:
        self._stream = stream
        self._lists = bytearray(_CELLS + _MOST_CELLS)
        self._rows = self._columns = self._cells = 0
        self._fields = array("i", [0] * _FIELDS)  # of the cell that is being read

    def count_signals(self, frame: bytearray, at: int, bits: int, number: int) -> int:
        """The number of cells, or -1 if the message cannot hold what its masks promise."""
        if bits < _CELL_MASK:
            return -1
        self._rows = _list_set_bits(frame, at + _SATELLITE_MASK, 64, self._lists, _PRNS)
        self._columns = _list_set_bits(frame, at + _SIGNAL_MASK, 32, self._lists, _SIGNALS)
        bits -= _CELL_MASK + self._rows * self._columns
        if self._rows * self._columns > _MOST_CELLS or bits < 0:
            return -1
        at += _CELL_MASK
        self._cells = _list_set_bits(frame, at, self._rows * self._columns, self._lists, _CELLS)
        bits -= self._cells * (_CELL_BITS[number % 10 > 5] + _RATE_BITS * (number & 1))
        return self._cells if bits >= self._rows * (36 if number & 1 else 18) else -1

    @machine_words
    def read(self, frame: "Buffer", at: int, number: int, system: int) -> None:
        """Add the message's signals to the open epoch."""
        epoch = self._stream.assembler.epoch
        claim, code_um, phase_um = epoch.claim, epoch.code_um, epoch.phase_um
        data: bytearray = frame
        strength_dbhz: bytearray = epoch.strength_dbhz
        lock_ms: Words = epoch.lock_ms
        lock_limit_ms: Words = epoch.lock_limit_ms
        bands: bytes = _BANDS
        modes: bytes = _MODES
        widths: bytes = _WIDTHS
        lists: bytearray = self._lists
        fields: Words = self._fields
        rows: int = self._rows
        columns: int = self._columns
        cells: int = self._cells
        is_fine, rates = number % 10 // 6, number & 1
        # A field stands for all satellites, or all cells, before the next field begins.
        at += _CELL_MASK + rows * columns
        last_row = -1
        satellite = rough = skipped = 0
        for cell in range(cells):
            row = lists[_CELLS + cell] // columns
            signal = system << 5 | lists[_SIGNALS + lists[_CELLS + cell] - row * columns]
            if row != last_row:
                last_row, satellite = row, 0
                rough = unsigned(frame, at + 8 * row, 8)
                if _SHORTEST_RANGE_MS <= rough < _NO_RANGE_MS:
                    satellite = satellite_number(system, lists[_PRNS + row] + 1)
                rough = rough << 10 | unsigned(frame, at + rows * (8 + 4 * rates) + 10 * row, 10)
            position = at + rows * (18 << rates)
            for field in range(_FIELDS):
                width = widths[_FIELDS * is_fine + field]
                # As `unsigned`, without the cost of a call: 24 bits lie within the last 31.
                last = position + (cell + 1) * width - 1
                byte = last >> 3
                word = (data[byte - 3] & 127) << 24 | data[byte - 2] << 16 | data[byte - 1] << 8
                fields[field] = (word | data[byte]) >> 7 - (last & 7) & (1 << width) - 1
                position += cells * width
            # Whatever their widths, code spans 2^-9 ms and phase 2^-7 ms. Here both count 2^-31 ms
            # from their most negative value, which stands for no measurement.
            code = fields[0] << 7 - 5 * is_fine ^ 1 << 21
            phase = fields[1] << 2 - 2 * is_fine ^ 1 << 23
            flags = HAS_CODE if code else 0
            if phase:
                flags |= HAS_PHASE | HALF_CYCLE * fields[3]
            if not (flags and satellite and bands[signal] != _NONE):
                skipped += 1
                continue
            index: int = claim(satellite, bands[signal] & 7, modes[signal], flags)
            if index < 0:
                continue
            store_range(code_um, index, code and rough, code and code - (1 << 21))
            store_range(phase_um, index, phase and rough, phase and phase - (1 << 23))
            strength_dbhz[index] = fields[4] + 8 >> 4 if is_fine else fields[4]
            lock = fields[2]
            least_ms, limit_ms = 0, LOCK_UNBOUNDED_MS
            if not is_fine:  # DF402 doubles
                least_ms = lock and 16 << lock
                if lock < 15:
                    limit_ms = 32 << lock
            elif lock <= _LAST_FINE_LOCK:  # DF407's step doubles every 32 values from 64 on
                doublings = max((lock >> 5) - 1, 0)
                least_ms = lock - 32 * doublings << doublings
                if lock < _LAST_FINE_LOCK:
                    limit_ms = least_ms + (1 << doublings)
            lock_ms[index], lock_limit_ms[index] = least_ms, limit_ms
        self._stream.counters.skipped_signals += skipped


@machine_words
def _list_set_bits(frame: bytearray, at: int, width: int, out: bytearray, first: int) -> int:
    """Write the offsets of a mask's set bits from `out[first]` on; returns how many there are."""
    count = offset = 0
    while offset < width:
        rest = frame[at + offset >> 3] << (at + offset & 7) & 255  # of this byte
        if rest & 128:
            out[first + count] = offset
            count += 1
        offset += 1 if rest else 8 - (at + offset & 7)
    return count
