"""Reads a run's precise products, and refuses those that do not cover its observations."""

from collections.abc import Sequence
from pathlib import Path

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.rinex_observations import ObservationReader
from tinyrtk_host.formats.rinex_text import identify
from tinyrtk_host.ppp.antex import Antex
from tinyrtk_host.ppp.code_biases import CodeBiases
from tinyrtk_host.ppp.group_delays import GroupDelays
from tinyrtk_host.ppp.ionex import LONGEST_MAP_STEP_NS, Ionex
from tinyrtk_host.ppp.precise_model import Products
from tinyrtk_host.ppp.product_files import Span, require_cover
from tinyrtk_host.ppp.rinex_clock import RinexClocks
from tinyrtk_host.ppp.series import LONGEST_STEP_NS
from tinyrtk_host.ppp.sp3 import ORBIT_POINTS, Sp3
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.times import ERA_NS, gps_datetime


def load_products(
    logs: Logs,
    sp3: Sequence[Path],
    ionex: Sequence[Path],
    clk: Sequence[Path] = (),
    dcb: Sequence[Path] = (),
    antex: Path | None = None,
) -> tuple[Products, list[str]]:
    """The products, and warnings about them."""
    span = _span(logs)
    orbits = Sp3(sp3)
    times_ns = orbits.orbits.times_ns()
    require_cover("orbits", "--sp3", times_ns, LONGEST_STEP_NS, span)
    if len(times_ns) < ORBIT_POINTS:
        raise UserError(f"orbits need {ORBIT_POINTS} epochs to be interpolated: add more --sp3")
    clocks = RinexClocks(clk) if clk else orbits
    require_cover("clocks", clocks.flag, clocks.clocks.times_ns(), LONGEST_STEP_NS, span)
    maps = Ionex(ionex)
    require_cover("ionosphere maps", "--ionex", maps.times_ns, LONGEST_MAP_STEP_NS, span)
    biases = CodeBiases(dcb, span)
    delays = GroupDelays(biases, maps.biases_ns, _uses_ca_code(logs))
    antennas = Antex([antex]) if antex else None
    if antennas and not antennas.has_any(span[0]):
        raise UserError(
            f"the antenna offsets do not cover the observations: {antex} has no satellite of "
            f"{gps_datetime(span[0]):%Y-%m-%d}; give --antex the IGS file that the orbits name"
        )
    read = (orbits, clocks, maps, biases, antennas)
    warnings = list(dict.fromkeys(text for each in read if each for text in each.warnings))
    if delays.lacks_ca_biases:
        warnings.append("no P1-C1 biases: GPS's C/A code is off by decimetres; add them with --dcb")
    if antennas is None:
        warnings.append("no --antex: satellites' antennas are taken to be at their centres of mass")
    return Products(orbits.orbits, clocks.clocks, maps, delays, antennas), warnings


def _span(logs: Logs) -> Span:
    if logs.last_ns - logs.first_ns < ERA_NS:
        return logs.first_ns, logs.last_ns
    # The end of the file told no time, so read it through.
    return logs.first_ns, max(time_ns for time_ns, _, _ in logs.timed_records())


def _uses_ca_code(logs: Logs) -> bool:
    """GPS's C/A code is used wherever it was recorded, and the P code otherwise."""
    identity = identify(logs.rover.file)
    if identity is None:
        return True
    types = ObservationReader(logs.rover.file, identity).header.types
    return not {"C1", "CA", "C1C"}.isdisjoint(types.get("G", types.get("", ())))
