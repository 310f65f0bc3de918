"""Decides whether a disturbance in a base's measurements is a move of its antenna, and how far.

A receiver that only lost lock leaves whole cycles. One that moved leaves a pattern that follows
the lines of sight, in the phase if it kept lock and else in the code. Another receiver close by
leaves only fractions of a cycle, which tell that the place is new but not where it is.
"""

from tinyrtk.compat import const
from tinyrtk.epoch import HAS_PHASE
from tinyrtk.signals import FREQUENCY_KHZ, G1, LIGHT_M_S, SYSTEM_OF
from tinyrtk.tracking.base_watch import BROKEN, MOVED, RELOCKED, STAYED, UNSURE
from tinyrtk.tracking.excess import median
from tinyrtk.tracking.marks import Marks, no_marks
from tinyrtk.tracking.point_fit import PointFit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from tinyrtk.kernels import Kernels
    from tinyrtk.tracking.base_watch import BaseWatch

    # Slot, satellite and band, and the changes of code and phase beyond the model.
    Change = tuple[int, int, int, int, int | None]
    Verdict = tuple[int, list[int] | None, int]

CLOSE_UM = const(20_000)  # the tolerance between epochs that follow each other closely
_CYCLE_MM = const(190)  # the shortest
_CODE_UM = const(1_000_000)  # the usual change of a code's error stays below this
_CODE_UM_S = const(3_000)  # and what the ionosphere and the orbits add to it
_BROKEN_UM = const(1_000_000)
_ODDS = const(300)  # against phases agreeing by chance


def changes_between(before: Marks, after: Marks) -> "tuple[int, list[Change]]":
    """The most satellites that have one interval in common, and that interval."""
    old, earlier = no_marks(len(after.satellite)), list(before.satellite)
    for slot, satellite in enumerate(after.satellite):
        if satellite in earlier:  # perhaps in another slot
            for target, source in zip(old.columns, before.columns):
                target[slot] = source[earlier.index(satellite)]
    interval_ms, slots = after.since(old)
    changes: list[Change] = []
    for slot in slots:
        model_um, phase_um = after.ranges_um[slot] - old.ranges_um[slot], None
        code_um = after.code_um[slot] - old.code_um[slot] - model_um
        if after.has_range[slot] & old.has_range[slot] & HAS_PHASE:
            model_um += old.drift_um_s[slot] * interval_ms // 1_000
            phase_um = after.phase_um[slot] - old.phase_um[slot] - model_um
        changes.append((slot, after.satellite[slot], after.band[slot], code_um, phase_um))
    return interval_ms, changes


def _close_um(watch: "BaseWatch", interval_ms: int) -> "int | None":
    """A tolerance from this base's own quiet epochs, which can be much the tighter."""
    if watch.lessons < 3:
        return None
    return max(CLOSE_UM, 6 * watch.rough_um * max(1, abs(interval_ms) // watch.usual_ms))


def judge(
    changes: "list[Change]",
    interval_ms: int,
    tolerance_um: int,
    watch: "BaseWatch",
    gradient_ppm: "array[int]",
    kernels: "Kernels",
) -> "Verdict":
    """The verdict; the move, if it could be measured; and how far off that may be."""
    close_um = _close_um(watch, interval_ms)
    phases_um = {slot: change for slot, _, _, _, change in changes if change is not None}
    is_broken = _spread_um(phases_um) > _BROKEN_UM + tolerance_um
    fraction_um = min(tolerance_um, close_um) if is_broken and close_um else tolerance_um
    agreeing, telling = whole_cycles(changes, fraction_um)
    if vouches(agreeing, telling, fraction_um):
        return RELOCKED if is_broken else STAYED, None, 0
    fit = PointFit(len(gradient_ppm) // 3, kernels)
    move_um, left_um = _fitted(fit, phases_um, gradient_ppm)
    if move_um and left_um <= tolerance_um // 2 + _size(move_um) // 2_000:
        if _size(move_um) < 4 * tolerance_um:
            return UNSURE, None, 0
        return MOVED, move_um, 2 * tolerance_um + _size(move_um) // 200

    codes_um = {slot: change for slot, _, _, change, _ in changes}
    spread_um = _spread_um(codes_um)
    noise_um = _CODE_UM + _CODE_UM_S * abs(interval_ms) // 1_000
    if spread_um > noise_um:
        move_um, left_um = _fitted(fit, codes_um, gradient_ppm)
        if move_um and 3 * left_um < spread_um:
            return MOVED, move_um, 2 * noise_um + 4 * left_um + _size(move_um) // 200
    # Something that shades the antenna spoils the phases too, but silences most of them.
    is_clear = is_broken or 3 * len(phases_um) >= 2 * len(changes)
    is_sharp = is_clear and fraction_um < 2 * CLOSE_UM and telling >= 3
    most_agreeing = (telling - 1) // 2 if telling < 6 else telling * (3 + is_broken) // 6
    if spread_um > 10 * noise_um or (is_sharp and agreeing <= most_agreeing):
        return MOVED, None, 0
    # Too few satellites to find a cause in, as of a small system that is sent on its own.
    is_small = telling < 5 and is_clear and _spread_um(phases_um) > 3 * tolerance_um
    return BROKEN if is_broken or is_small else UNSURE, None, 0


def whole_cycles(changes: "list[Change]", tolerance_um: int) -> "tuple[int, int]":
    """How many phases changed by whole cycles against another of their kind, and of how many."""
    groups: dict[int, list[int]] = {}
    for _, satellite, band, _, change_um in changes:
        if change_um is not None and band < G1:  # GLONASS's phases share no wavelength
            groups.setdefault(band << 3 | SYSTEM_OF[satellite], []).append(change_um)
    agreeing = telling = 0
    for key, group in groups.items():
        # In femtometres, because the cycles may be millions.
        cycle_fm = LIGHT_M_S * 1_000_000_000_000 // FREQUENCY_KHZ[key >> 3]
        parts_um = [change_um * 1_000_000_000 % cycle_fm // 1_000_000_000 for change_um in group]
        cycle_um = cycle_fm // 1_000_000_000
        agreeing += max(
            sum((part - one + tolerance_um) % cycle_um <= 2 * tolerance_um for part in parts_um) - 1
            for one in parts_um
        )
        telling += len(group) - 1
    return agreeing, telling


def vouches(agreeing: int, telling: int, tolerance_um: int) -> bool:
    """Whether so many agree that chance cannot be the cause."""
    chance = (tolerance_um // 500) ** agreeing * telling ** (telling - agreeing)
    return 4 * agreeing >= 3 * telling > 0 and chance * _ODDS < _CYCLE_MM**agreeing


def _spread_um(changes_um: "dict[int, int]") -> int:
    middle_um = median(list(changes_um.values()))
    return median([abs(change_um - middle_um) for change_um in changes_um.values()])


def _size(vector_um: "list[int]") -> int:
    return max(abs(part) for part in vector_um)


def _fitted(
    fit: PointFit, changes_um: "dict[int, int]", gradient_ppm: "array[int]"
) -> "tuple[list[int] | None, int]":
    """The move that explains the changes of some slots, and the mean error that it leaves."""
    count = len(changes_um)
    if count < 5:
        return None, 0
    middle_um = median(list(changes_um.values()))
    # In a unit that leaves integers which every float holds exactly.
    unit_um = 1 + max(abs(change_um - middle_um) for change_um in changes_um.values()) // 1_000_000
    misses: list[int | None] = [None] * (len(gradient_ppm) // 3)
    for slot, change_um in changes_um.items():
        misses[slot] = (change_um - middle_um) // unit_um
    fit.solve(misses, gradient_ppm)
    move_um = [part * unit_um for part in fit.offset_m]
    return move_um, fit.worst_miss_m(misses, gradient_ppm, True) * unit_um // (count - 4)
