"""The followed satellites, as the console lists them."""

from tinyrtk.estimation.residuals import CODE, PHASE
from tinyrtk.geometry.fixed_point import rough_angle, square_root
from tinyrtk.signals import satellite_name
from tinyrtk.solution import FIXED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from tinyrtk.engine import Engine


def satellite_rows(engine: "Engine") -> "Iterator[tuple[str, int, int, str]]":
    """Name, elevation in degrees, strength in dB-Hz and use of each followed satellite."""
    residuals, bands = engine.residuals, engine.options.bands
    is_fixed = engine.solution.status == FIXED
    for slot, satellite in enumerate(residuals.satellite):
        if not satellite:
            continue
        signals = range(slot * bands, (slot + 1) * bands)
        flags = max(residuals.flags[signal] & (CODE | PHASE) for signal in signals)
        use = "float" if flags & PHASE else "code" if flags else "unused"
        if is_fixed and any(engine.estimator.fixer.held.is_held[signal] for signal in signals):
            use = "fixed"
        strength_dbhz = max(residuals.strength_dbhz[signal] for signal in signals)
        sine = residuals.sine_elevation_ppm[slot] // 100
        turn = rough_angle(square_root(100_000_000 - sine * sine, 10_000), sine)
        degrees = (turn * 360 + 32_768) >> 16
        yield satellite_name(satellite), degrees, strength_dbhz, use
