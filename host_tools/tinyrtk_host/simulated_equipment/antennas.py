"""Two unlike antennas: what they add to each range, their names in the logs, and their ANTEX."""

from dataclasses import dataclass

import numpy as np

from tinyrtk.signals import FREQUENCY_KHZ, L1, SECOND_NS
from tinyrtk_host.arrays import Floats
from tinyrtk_host.simulation import rtcm
from tinyrtk_host.simulation.bit_fields import Bits
from tinyrtk_host.simulation.constellation import true_orbits
from tinyrtk_host.simulation.earth import local_axes
from tinyrtk_host.simulation.orbits import Orbits
from tinyrtk_host.simulation.scenario import Scenario
from tinyrtk_host.simulation.simulator import Step

ANTEX_NAME = "antennas.atx"
_DESCRIPTOR_EPOCHS = 30
_STEP_DEG = 5
_LOWEST_UPPER_BAND_KHZ = FREQUENCY_KHZ[L1] - 50_000


@dataclass(frozen=True)
class Antenna:
    """Each pair is of the bands near L1, and of those near L2."""

    name: str
    offsets_mm: tuple[tuple[float, float, float], ...]  # east, north and up
    ripples_mm: tuple[float, float]

    def variation_mm(self, pair: int, zenith_rad: Floats | float, azimuth_rad: float) -> Floats:
        shape = np.sin(2 * zenith_rad) ** 2 + np.sin(zenith_rad) * np.sin(azimuth_rad) / 2
        return np.asarray(self.ripples_mm[pair] * shape)

    def excess_m(self, band: int, direction: Floats) -> float:
        pair = int(FREQUENCY_KHZ[band] < _LOWEST_UPPER_BAND_KHZ)
        east, north, up = direction
        variation_mm = self.variation_mm(pair, np.arccos(up), np.arctan2(east, north))
        return float(variation_mm - direction @ self.offsets_mm[pair]) / 1000


ROVER = Antenna("SIMPATCH        NONE", ((6, -11, 35), (-4, 3, 62)), (8, -5))
BASE = Antenna("SIMCHOKE        DOME", ((1, 2, 128), (0, -1, 151)), (-6, -4))


def antex_text(*antennas: Antenna) -> str:
    def labelled(text: str, name: str) -> str:
        return f"{text:60}{name}"

    def row(start: str, values_mm: Floats) -> str:
        return f"{start:>8}" + "".join(f"{value:8.2f}" for value in values_mm)

    zenith_rad = np.radians(np.arange(0, 91, _STEP_DEG))
    lines = [labelled(f"{1.4:8.1f}{'M':>13}", "ANTEX VERSION / SYST")]
    lines += [labelled("A", "PCV TYPE / REFANT"), labelled("", "END OF HEADER")]
    for antenna in antennas:
        lines += [
            labelled("", "START OF ANTENNA"),
            labelled(antenna.name, "TYPE / SERIAL NO"),
            labelled(f"{_STEP_DEG:8.1f}", "DAZI"),
            labelled(f"{0:8.1f}{90:6.1f}{_STEP_DEG:6.1f}", "ZEN1 / ZEN2 / DZEN"),
            labelled(f"{2:6}", "# OF FREQUENCIES"),
        ]
        for pair, (east, north, up) in enumerate(antenna.offsets_mm):
            lines.append(labelled(f"   G0{pair + 1}", "START OF FREQUENCY"))
            lines.append(labelled(f"{north:10.2f}{east:10.2f}{up:10.2f}", "NORTH / EAST / UP"))
            lines.append(row("NOAZI", antenna.variation_mm(pair, zenith_rad, 0)))
            for degrees in range(0, 361, _STEP_DEG):
                values_mm = antenna.variation_mm(pair, zenith_rad, np.radians(degrees))
                lines.append(row(f"{degrees:.1f}", values_mm))
            lines.append(labelled(f"   G0{pair + 1}", "END OF FREQUENCY"))
        lines.append(labelled("", "END OF ANTENNA"))
    return "\n".join([*lines, ""])


def descriptor_message(name: str, station_id: int = 0, number: int = 1007) -> bytes:
    """Message 1007, or 1008 or 1033 with their further texts empty."""
    bits = Bits().add(number, 12).add(station_id, 12).add(len(name), 8)
    empty_bytes = {1007: 1, 1008: 2, 1033: 5}[number]
    return rtcm.frame(bits.add_each(name.encode() + bytes(empty_bytes), 8))


class Antennas:
    """With them, the truth and the base's position are those of the reference points."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        orbits = true_orbits(
            scenario.systems, scenario.satellites, scenario.start_s, scenario.almanac
        )
        self._orbits = Orbits(orbits, scenario.start_s)
        self._satellites = [orbit.satellite for orbit in orbits]

    def edit(self, step: Step) -> None:
        elapsed_s = np.array([step.time_ns / SECOND_NS - self._scenario.start_s])
        satellites_m = self._orbits.states_m(elapsed_s)[0, :, :3]
        sites = ((ROVER, step.rover, step.truth_m), (BASE, step.base, self._scenario.base_m))
        for antenna, observation, position_m in sites:
            sights_m = (satellites_m - position_m) @ local_axes(position_m).T
            for signal in observation.signals if observation else ():
                sight_m = sights_m[self._satellites.index(signal.satellite)]
                excess_m = antenna.excess_m(signal.band, sight_m / np.linalg.norm(sight_m))
                signal.code_m += excess_m
                signal.phase_m += excess_m

    def amend(self, step: Step, pieces: dict[str, bytes]) -> None:
        if step.index % _DESCRIPTOR_EPOCHS == 0:
            pieces["base.rtcm3"] += descriptor_message(BASE.name)
        if step.index == 0:
            pieces[ANTEX_NAME] = antex_text(ROVER, BASE).encode()
            for name, antenna in (("rover.obs", ROVER), ("base.obs", BASE)):
                if name in pieces:
                    blank, named = (
                        f"{'':20}{text:40}ANT #".encode() for text in ("", antenna.name)
                    )
                    pieces[name] = pieces[name].replace(blank, named)
