"""Takes fixed antenna offsets off the residuals, which are then between the reference points."""

from tinyrtk.estimation.residuals import CODE, PHASE, Residuals
from tinyrtk.signals import BAND_NAMES, FREQUENCY_KHZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.geometry.site import Site
    from tinyrtk.options import Offsets
    from tinyrtk.tracking.front_end import FrontEnd


def correct(front_end: "FrontEnd", rover_um: "Offsets | None", base_um: "Offsets | None") -> None:
    """An antenna that is upright and faces north has the same offsets in every direction."""
    residuals: Residuals = front_end.residuals
    gradient_ppm, bands = residuals.gradient_ppm, front_end.slots.band
    by_band: dict[int, list[int]] = {}  # the rover's offset less the base's, in tenths of a mm
    for signal, flags in enumerate(residuals.flags):
        if not flags & CODE:
            continue
        band, at = bands[signal], 3 * (signal // residuals.bands)
        if band not in by_band:
            own = _earth_fixed_um(rover_um, band, front_end.rover.site)
            other = _earth_fixed_um(residuals.differential and base_um, band, front_end.base.site)
            by_band[band] = [(own[axis] - other[axis] + 50) // 100 for axis in range(3)]
        x, y, z = by_band[band]
        excess = (gradient_ppm[at] >> 6) * x + (gradient_ppm[at + 1] >> 6) * y
        excess_um = (excess + (gradient_ppm[at + 2] >> 6) * z) // 25 * 4 // 25
        residuals.code_um[signal] -= excess_um
        if flags & PHASE:
            residuals.phase_um[signal] -= excess_um


def _earth_fixed_um(offsets_um: "Offsets | bool | None", band: int, site: "Site") -> "list[int]":
    """A band with no offset of its own takes that of the nearest frequency."""
    if not isinstance(offsets_um, dict) or not offsets_um:
        return [0, 0, 0]
    apart = [
        (abs(FREQUENCY_KHZ[BAND_NAMES.index(name)] - FREQUENCY_KHZ[band]), name)
        for name in offsets_um
    ]
    north_um, east_um, up_um = offsets_um[min(apart)[1]]
    return [
        (north * north_um + east * east_um + up * up_um) // 1_000_000
        for north, east, up in zip(site.north_ppm, site.east_ppm, site.up_ppm)
    ]
