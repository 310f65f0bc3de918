"""How much the first band's code lags the ionosphere-free pair that precise clocks refer to."""

from collections.abc import Mapping

from tinyrtk.ephemeris import GROUP_DELAY, Ephemeris
from tinyrtk.signals import (
    B1I,
    B3I,
    BEIDOU,
    FREQUENCY_KHZ,
    GALILEO,
    GPS,
    HIGHEST_PRN,
    L1,
    L2,
    L5,
    QZSS,
    SYSTEM_OF,
)
from tinyrtk_host.ppp.code_biases import CodeBiases

# By IGS convention: the bands of each system's clocks, and the codes that may stand for them.
_BANDS = {GPS: (L1, L2), GALILEO: (L1, L5), BEIDOU: (B1I, B3I), QZSS: (L1, L2)}
_CODES = {
    GPS: [("C1W", "C2W")],
    GALILEO: [("C1C", "C5Q"), ("C1X", "C5X")],
    BEIDOU: [("C2I", "C6I")],
    QZSS: [("C1C", "C2L"), ("C1X", "C2X")],
}


def _factor(system: int) -> float:
    """From the first code's bias minus the second's to the first code's delay."""
    first, second = _BANDS[system]
    return 1 / (1 - (FREQUENCY_KHZ[first] / FREQUENCY_KHZ[second]) ** 2)


class GroupDelays:
    """Sources differ by a constant, so each system takes all its values from one of them:
    the bias files, else the IONEX header, else the broadcast ephemerides.
    """

    def __init__(self, biases: CodeBiases, ionex_ns: Mapping[int, float], uses_ca: bool) -> None:
        self._delays_ns: dict[int, float] = {}
        self._precise_systems = set()
        for system in _BANDS:
            differences_ns = _from_files(biases, system) or (ionex_ns if system == GPS else {})
            for satellite, difference_ns in differences_ns.items():
                self._delays_ns[satellite] = difference_ns * _factor(system)
                self._precise_systems.add(system)
        pairs = ((prn, biases.difference_ns(prn, "C1C", "C1W")) for prn in _satellites(GPS))
        self._ca_ns = {prn: value_ns for prn, value_ns in pairs if uses_ca and value_ns is not None}
        self.lacks_ca_biases = uses_ca and not self._ca_ns

    def add_ephemeris(self, ephemeris: Ephemeris) -> None:
        system = SYSTEM_OF[ephemeris.satellite]
        if system in _BANDS and system not in self._precise_systems:
            # BeiDou broadcasts the difference of the two codes, the others the delay itself.
            factor = _factor(system) if system == BEIDOU else 1
            self._delays_ns[ephemeris.satellite] = ephemeris.values[GROUP_DELAY] / 1000 * factor

    def delay_ns(self, satellite: int) -> float | None:
        delay_ns = self._delays_ns.get(satellite)
        return None if delay_ns is None else delay_ns + self._ca_ns.get(satellite, 0)


def _satellites(system: int) -> range:
    return range(system * 64 + 1, system * 64 + HIGHEST_PRN[system] + 1)


def _from_files(biases: CodeBiases, system: int) -> dict[int, float]:
    for codes in _CODES[system]:
        pairs = ((each, biases.difference_ns(each, *codes)) for each in _satellites(system))
        if found := {satellite: value for satellite, value in pairs if value is not None}:
            return found
    return {}
