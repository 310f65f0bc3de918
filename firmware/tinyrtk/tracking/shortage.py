"""For epochs with too few satellites: who is to blame, and what the base is watched by."""

import tinyrtk.solution as reasons
from tinyrtk.compat import const
from tinyrtk.estimation.residuals import CODE
from tinyrtk.signals import SYSTEM_OF
from tinyrtk.tracking.point_fit import FEWEST_SATELLITES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.epoch import Epoch
    from tinyrtk.estimation.residuals import Residuals
    from tinyrtk.geometry.broadcast_model import BroadcastModel
    from tinyrtk.geometry.site import Site
    from tinyrtk.tracking.slots import Slots

_OWN_SATELLITES = const(8)  # that are watched while the rover follows too few
_LOWEST_SINE_PPM = const(170_000)


def of_rover(epoch: "Epoch", model: "BroadcastModel") -> str:
    seen = {epoch.satellite[index] for index in range(epoch.count)}
    known = sum(model.usable(satellite, epoch.time_ns) for satellite in seen)
    lacking = known < len(seen) and known <= FEWEST_SATELLITES
    return reasons.NO_EPHEMERIS if lacking else reasons.FEW_SATELLITES


def of_base(slots: "Slots", epoch: "Epoch", base: "Epoch", site: "Site | None") -> str:
    """Why a base that shares too little is of no use to a rover that could do without it; or ""."""
    seen = _satellites(slots, epoch, site)
    if not _is_enough(seen):  # under a bridge, through no fault of the base
        return ""
    is_bands = _common(base, seen) >= FEWEST_SATELLITES
    return reasons.NO_COMMON_BAND if is_bands else reasons.FEW_COMMON_SATELLITES


def is_better_alone(
    slots: "Slots", epoch: "Epoch", base: "Epoch", site: "Site", formed: "Residuals | None"
) -> bool:
    """After an epoch with a base has failed: whether the rover has satellites to add."""
    slots.model.allow_stale(False)
    seen = _satellites(slots, epoch, site)
    used = _common(base, seen)
    if formed:
        signals = [signal for signal, flags in enumerate(formed.flags) if flags & CODE]
        used = len({signal // formed.bands for signal in signals})
    return used < min(len(seen), len(slots.satellite)) and _is_enough(seen)


def own_satellites(slots: "Slots", watched: bytearray, held: "Epoch", site: "Site") -> bytearray:
    """The rover's and more: a base must be watched under a bridge and before the rover starts."""
    followed = list(slots.satellite)
    chosen = [
        own or (last if last not in followed and held.first_link[last] else 0)
        for own, last in zip(followed, watched)
    ]
    for index in range(held.count):
        satellite = held.satellite[index]
        if 0 not in chosen or len(chosen) - chosen.count(0) >= _OWN_SATELLITES:
            break
        if (
            satellite not in chosen
            and slots.is_wanted(satellite, held.time_ns)
            and slots.model.sine_elevation_ppm(satellite, site, held.time_ns) > _LOWEST_SINE_PPM
        ):
            chosen[chosen.index(0)] = satellite
    return bytearray(chosen)


def _satellites(slots: "Slots", epoch: "Epoch", site: "Site | None") -> "list[int]":
    """Those that the rover could use alone."""
    seen = sorted({epoch.satellite[index] for index in range(epoch.count)})
    return [satellite for satellite in seen if slots.can_use(satellite, epoch, None, site)]


def _common(base: "Epoch", satellites: "list[int]") -> int:
    return sum(base.first_link[satellite] > 0 for satellite in satellites)


def _is_enough(satellites: "list[int]") -> bool:
    """Three for the position, and one for each system's clock."""
    return len(satellites) >= 3 + max(1, len({SYSTEM_OF[satellite] for satellite in satellites}))
