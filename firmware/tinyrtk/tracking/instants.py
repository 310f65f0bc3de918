"""For a base whose systems are of different instants: each has its own age and its own clock."""

from tinyrtk.signals import SYSTEM_OF, elapsed_ms
from tinyrtk.tracking.excess import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.compat import Longs
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.tracking.base import Base
    from tinyrtk.tracking.excess import Excess


def age_slots(residuals: "Residuals", base: "Base", has_range: bytearray, now_ms: int) -> int:
    """Give each slot its age and leave out those that are too old; returns the oldest in use."""
    oldest_ms = 0
    for slot, satellite in enumerate(residuals.satellite):
        age_ms = abs(elapsed_ms(now_ms, base.epoch.system_ms[SYSTEM_OF[satellite]]))
        residuals.age_ms[slot] = age_ms
        if age_ms > base.longest_age_ms:
            has_range[slot] = 0
        if has_range[slot] and base.marks.has_range[slot]:
            oldest_ms = max(oldest_ms, age_ms)
    return oldest_ms


def level(excess: "Excess", residuals: "Residuals", own_um: "Longs", other_um: "Longs") -> None:
    """Take each instant's median code into the model, so that `excess` needs no origin."""
    codes_um: dict[int, list[int]] = {}  # by age
    for signal, index in enumerate(excess.entry):
        if index >= 0:
            age_ms = residuals.age_ms[signal // residuals.bands]
            codes_um.setdefault(age_ms, []).append(excess.exact_um(signal, own_um, other_um, 0))
    clocks_um = {age_ms: median(each) for age_ms, each in codes_um.items()}
    excess.ranges_um = excess.ranges_um[:]
    for slot, age_ms in enumerate(residuals.age_ms):
        excess.ranges_um[slot] += clocks_um.get(age_ms, 0)
    excess.origin[0] = excess.origin[1] = 0
