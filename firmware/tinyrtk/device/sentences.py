"""An epoch's NMEA sentences, by their names."""

from tinyrtk.device.satellites import satellite_rows
from tinyrtk.protocols import nmea

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tinyrtk.engine import Engine
    from tinyrtk.protocols.nmea_extra import Sky
    from tinyrtk.solution import Solution


def epoch_sentences(
    names: "Sequence[str]",
    engine: "Engine",
    leap_seconds: "int | None",
    separation_mm: "int | None" = 0,
    solution: "Solution | None" = None,
) -> str:
    """For the engine's latest solution, unless another is given. Unknown names are skipped."""
    solution = solution or engine.reported
    text, sky = "", None
    for name in names:
        if name == "GGA":
            text += nmea.gga(solution, leap_seconds, separation_mm)
        elif name == "RMC":
            text += nmea.rmc(solution, leap_seconds)
        elif name == "GST":
            text += nmea.gst(solution, leap_seconds)
        elif name in ("HDT", "THS"):
            from tinyrtk.protocols import nmea_heading

            text += getattr(nmea_heading, name.lower())(solution)
        elif name in ("VTG", "ZDA", "GSA", "GSV"):
            from tinyrtk.protocols import nmea_extra

            if name[0] == "G":
                sky = sky or _sky(engine)
                text += getattr(nmea_extra, name.lower())(solution, sky, leap_seconds)
            else:
                text += getattr(nmea_extra, name.lower())(solution, leap_seconds)
    return text


def _sky(engine: "Engine") -> "Sky":
    residuals, sky = engine.residuals, []
    slots = [slot for slot, satellite in enumerate(residuals.satellite) if satellite]
    for slot, (name, elevation_deg, strength_dbhz, use) in zip(slots, satellite_rows(engine)):
        toward_ppm = residuals.gradient_ppm[3 * slot : 3 * slot + 3]
        if any(toward_ppm):  # else its orbit has not been worked out yet
            sky.append((name, elevation_deg, strength_dbhz, use != "unused", toward_ppm))
    return sorted(sky)
