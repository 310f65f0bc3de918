"""Finds the receivers' clocks in long integers, where they or a gross error exceed a word."""

from tinyrtk.estimation.residuals import PHASE, TRACKED
from tinyrtk.tracking.excess import longs, median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Longs, Words
    from tinyrtk.epoch import Epoch
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.tracking.excess import Excess


def level_codes(
    codes_um: "Words", excess: "Excess", residuals: "Residuals", epoch: "Epoch", other: "Epoch"
) -> None:
    """Fill `codes_um` anew, with the median of each of the base's instants as part of the model."""
    by_age: dict[int, list[int]] = {}
    for signal, index in enumerate(excess.entry):
        if index >= 0:
            code_um = excess.exact_um(signal, epoch.code_um, other.code_um)
            by_age.setdefault(residuals.age_ms[signal // residuals.bands], []).append(code_um)
    clocks_um = {age_ms: median(each) for age_ms, each in by_age.items()}
    excess.ranges_um = excess.ranges_um[:]
    for slot, age_ms in enumerate(residuals.age_ms):
        excess.ranges_um[slot] += clocks_um.get(age_ms, 0)
    excess.origin[0] = excess.origin[1] = 0
    excess.fill(codes_um, epoch.code_um, other.code_um, longs(len(codes_um)))


def follow_phase_step_um(
    offsets_um: "Longs",
    excess: "Excess",
    flags: bytearray,
    epoch: "Epoch",
    other: "Epoch",
    least_um: int,
) -> int:
    """Some receivers step their clock in the code or in the phase alone.

    A step of more than `least_um` is added to the phases' offsets and returned.
    """
    step_um = median(
        excess.lead_um(signal, epoch, other) - offsets_um[signal]
        for signal, found in enumerate(flags)
        if found & TRACKED and found & PHASE
    )
    if abs(step_um) <= least_um:
        return 0
    for signal in range(len(flags)):
        offsets_um[signal] += step_um
    return step_um
