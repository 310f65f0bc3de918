"""The points of each slot's orbit that have been evaluated, which costs more than all else here.

A slot normally holds five knots, 2^36 ns (69 s) apart, and moves on by two at a time. Each slot has
its own grid, so that slots come to the ends of their knots in turn. A new orbit does not get its
five knots at once, because all orbits may be new together. For up to four epochs, depending on the
slot, it is evaluated only at the moment that is asked for.
"""

from struct import pack_into, unpack_from

from tinyrtk.compat import const
from tinyrtk.ephemeris import AF0
from tinyrtk.geometry.orbit import MOMENT_NS, satellite_states

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.geometry.ephemeris_store import EphemerisStore

STEP_BITS = const(36)
_KNOTS = const(5)
_TURNS = const(4)
_NEAR_NS = const(9_000_000)  # in this time an orbit leaves a straight line by 35 micrometres
# A slot: the ephemeris's revision, the time of the middle knot or of the moment, and how many
# moments have been evaluated since there were knots. Then come the knots or the moment's two ends.
_HEAD = "<iqB"
_HEAD_BYTES = const(13)
_KNOT = "<4i4H"  # x, y, z and clock in 48 bits: the upper 32, then the lower 16
_KNOT_BYTES = const(24)
_SLOT_BYTES = const(_HEAD_BYTES + _KNOTS * _KNOT_BYTES)
_LARGEST_UM = 1 << 46


def light_ns(length_um: int) -> int:
    return length_um * 1000 // 299_792_458


class Knots:
    """Times that are asked for are by the satellite's clock."""

    def __init__(self, slots: int, store: "EphemerisStore") -> None:
        self._slots = slots
        self._store = store
        self._table = bytearray(_SLOT_BYTES * slots)

    def around(
        self, slot: int, satellite: int, time_ns: int
    ) -> "tuple[int, list[Sequence[int]]] | None":
        """The middle knot's GPS time, and the five states; None until it is the slot's turn."""
        revision, at = self._store.revision(satellite), _SLOT_BYTES * slot
        held, held_ns, moments = unpack_from(_HEAD, self._table, at)
        if moments and held == revision and abs(time_ns - held_ns) < _NEAR_NS:
            return None  # both receivers of an epoch get the same orbit
        shift_ns = (slot << STEP_BITS + 1) // self._slots
        middle = (time_ns - shift_ns >> STEP_BITS) + 1 & ~1
        held_middle = held_ns - shift_ns >> STEP_BITS
        numbers = missing = list(range(middle - 2, middle + 3))
        if held == revision and not moments and abs(middle - held_middle) <= 2:
            missing = [number for number in numbers if abs(number - held_middle) > 2]
        elif moments <= slot % _TURNS:
            return None
        middle_ns = (middle << STEP_BITS) + shift_ns
        if missing:
            times_ns = [(number << STEP_BITS) + shift_ns for number in missing]
            self._evaluate(at, satellite, missing, times_ns)
            pack_into(_HEAD, self._table, at, revision, middle_ns, 0)
        return middle_ns, [self._state(at, number) for number in numbers]

    def state_at(self, slot: int, satellite: int, time_ns: int) -> "Sequence[int]":
        """The state at one moment. It takes the place of the slot's knots."""
        revision, at = self._store.revision(satellite), _SLOT_BYTES * slot
        held, held_ns, moments = unpack_from(_HEAD, self._table, at)
        if not (moments and held == revision and abs(time_ns - held_ns) < _NEAR_NS):
            held_ns = time_ns - self._store.field(satellite, AF0) // 17  # 2^-34 s are 1/17 ns
            self._evaluate(at, satellite, (0, 1), [held_ns, held_ns + MOMENT_NS])
            held_ns += light_ns(self._state(at, 0)[3])
            pack_into(_HEAD, self._table, at, revision, held_ns, moments % _TURNS + 1)
        first = unpack_from(_KNOT, self._table, at + _HEAD_BYTES)
        last = unpack_from(_KNOT, self._table, at + _HEAD_BYTES + _KNOT_BYTES)
        since_ns, state = time_ns - held_ns, []
        for part in range(4):
            step_um = (last[part] - first[part] << 16) + last[part + 4] - first[part + 4]
            state.append((first[part] << 16) + (first[part + 4] + step_um * since_ns // MOMENT_NS))
        return state

    def _evaluate(
        self, at: int, satellite: int, numbers: "Sequence[int]", times_ns: "list[int]"
    ) -> None:
        states = satellite_states(satellite, self._store.values(satellite), times_ns)
        for number, state in zip(numbers, states):
            parts = [0] * 8
            for part, value_um in enumerate(state):
                if -_LARGEST_UM < value_um < _LARGEST_UM:  # as it is while an ephemeris is usable
                    parts[part], parts[part + 4] = value_um >> 16, value_um & 0xFFFF
            pack_into(_KNOT, self._table, at + _HEAD_BYTES + number % _KNOTS * _KNOT_BYTES, *parts)

    def _state(self, at: int, number: int) -> "Sequence[int]":
        parts = unpack_from(_KNOT, self._table, at + _HEAD_BYTES + number % _KNOTS * _KNOT_BYTES)
        return [(parts[part] << 16) + parts[part + 4] for part in range(4)]
