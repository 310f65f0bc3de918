"""The points of each slot's orbit that have been evaluated, which costs more than all else here.

A slot normally holds five knots, 2^36 ns (69 s) apart, and moves on by two at a time. Each slot has
its own grid, so that slots come to the ends of their knots in turn. A new orbit does not get its
five knots at once, because all orbits may be new together. For up to four epochs, depending on the
slot, it is evaluated only at the moment that is asked for.
"""

from struct import pack_into, unpack_from

from tinyrtk.compat import const
from tinyrtk.ephemeris import AF0
from tinyrtk.geometry.fixed_point import scaled, split
from tinyrtk.geometry.orbit import satellite_states

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.geometry.ephemeris_store import EphemerisStore

_STEP_BITS = const(36)
_REACH_NS = 3 << _STEP_BITS  # from the middle knot to the end of the next arc
_KNOTS = const(5)
_TURNS = const(4)
_FARTHEST = const((1 << 30) - 1)  # only an orbit that is far out of date goes beyond it
_NEAR_NS = const(9_000_000)  # in this time an orbit leaves a straight line by 35 micrometres
# A slot: the ephemeris's revision, the time of the middle knot or of the moment, and how many
# moments have been evaluated since there were knots. Then come the knots or the moment.
_HEAD = "<iqB"
_HEAD_BYTES = const(13)
_KNOT = "<iHiHiHiH"  # x, y, z and clock, split
_MOMENT = "<iHiHiHiH4i"  # a knot, and how far it moves in 2^22 ns
_KNOT_BYTES = const(24)
_SLOT_BYTES = const(_HEAD_BYTES + _KNOTS * _KNOT_BYTES)


def lead_ns(knot: "Sequence[int]") -> int:
    """The satellite's clock less GPS time."""
    return ((knot[6] << 16) + knot[7]) * 1000 // 299_792_458


class Knots:
    def __init__(self, slots: int, store: "EphemerisStore") -> None:
        self._slots = slots
        self._store = store
        self._table = bytearray(_SLOT_BYTES * slots)

    def around(
        self, slot: int, satellite: int, time_ns: int, wants_five: bool
    ) -> "tuple[int, list[Sequence[int]]]":
        """Five knots and the middle one's time, or else one knot at this very time.

        Times are by the satellite's clock. A knot is x, y, z and the clock's lead, `split`.
        """
        revision, at = self._store.revision(satellite), _SLOT_BYTES * slot
        held, held_ns, moments = unpack_from(_HEAD, self._table, at)
        since_ns = time_ns - held_ns
        # Both receivers of an epoch get the same moment, so that its error cancels.
        if held != revision or not moments or not -_NEAR_NS < since_ns < _NEAR_NS:
            has_knots = held == revision and not moments and -_REACH_NS < since_ns < _REACH_NS
            if wants_five and (has_knots or moments > slot % _TURNS):
                return self._five(slot, satellite, time_ns, held_ns if has_knots else None)
            held_ns = time_ns - self._store.field(satellite, AF0) // 17  # 2^-34 s are 1/17 ns
            state, step_um = satellite_states(satellite, self._store.values(satellite), [held_ns])
            moment = split(state, _FARTHEST) + list(step_um)
            pack_into(_MOMENT, self._table, at + _HEAD_BYTES, *moment)
            held_ns += lead_ns(moment)
            pack_into(_HEAD, self._table, at, revision, held_ns, moments % _TURNS + 1)
            since_ns = min(max(time_ns - held_ns, -_NEAR_NS), _NEAR_NS)
        knot = list(unpack_from(_MOMENT, self._table, at + _HEAD_BYTES))
        for part in range(0, 8, 2):
            lower = knot[part + 1] + scaled(knot[8 + (part >> 1)] << 2, since_ns << 6)
            knot[part] += lower >> 16
            knot[part + 1] = lower & 0xFFFF
        return time_ns, [knot]

    def _five(
        self, slot: int, satellite: int, time_ns: int, held_ns: "int | None"
    ) -> "tuple[int, list[Sequence[int]]]":
        at, shift_ns = _SLOT_BYTES * slot, (slot << _STEP_BITS + 1) // self._slots
        middle = (time_ns - shift_ns >> _STEP_BITS) + 1 & ~1
        held = middle + _KNOTS if held_ns is None else held_ns - shift_ns >> _STEP_BITS
        numbers = range(middle - 2, middle + 3)
        missing = [number for number in numbers if not -2 <= number - held <= 2]
        middle_ns = (middle << _STEP_BITS) + shift_ns
        pack_into(_HEAD, self._table, at, self._store.revision(satellite), middle_ns, 0)
        at += _HEAD_BYTES
        if missing:
            times_ns = [(number << _STEP_BITS) + shift_ns for number in missing]
            states = satellite_states(satellite, self._store.values(satellite), times_ns)
            for number, state in zip(missing, states):
                knot = split(state, _FARTHEST)
                pack_into(_KNOT, self._table, at + number % _KNOTS * _KNOT_BYTES, *knot)
        knots: list[Sequence[int]] = []
        for number in numbers:
            knots.append(unpack_from(_KNOT, self._table, at + number % _KNOTS * _KNOT_BYTES))
        return middle_ns + lead_ns(knots[2]), knots
