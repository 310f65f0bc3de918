"""Takes the antennas' offsets and variations off the residuals, before an estimator sees them."""

import bisect
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tinyrtk.estimation.residuals import CODE, PHASE, Residuals
from tinyrtk.solution import Solution
from tinyrtk_host.antennas.stated_types import Timeline, stated_types
from tinyrtk_host.coordinates import geodetic, local_axes
from tinyrtk_host.formats.unpacking import printable
from tinyrtk_host.methods.registry import Estimator
from tinyrtk_host.ppp.antex import Antex
from tinyrtk_host.ppp.antex_calibration import AntennaType, Calibration
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.receivers import SAME_EPOCH_NS

# What a network calls its antenna when it has taken the model off already, and the user's word.
_NULL_MODELS = ("ADVNULLANTENNA", "GPPNULLANTENNA", "NULLANTENNA", "NONE")


class Antennas:
    """The rover's and the base's calibrations over time. A given type replaces the log's."""

    def __init__(
        self, path: Path, logs: Logs, rover: AntennaType | None, base: AntennaType | None
    ) -> None:
        self.base_um: Sequence[int] | None = logs.base_position_um
        self._timelines: dict[str, Timeline] = {
            role: [(0, given)] if given else stated_types(receiver)
            for role, receiver, given in (("rover", logs.rover, rover), ("base", logs.base, base))
            if receiver
        }
        types = {
            role: list(dict.fromkeys(stated for _, stated in timeline))
            for role, timeline in self._timelines.items()
        }
        models = {each.model for stated in types.values() for each in stated if each}
        antex = Antex([path], models)
        self.warnings = list(antex.warnings)
        self._calibrations = {
            each: self._find(antex, path, role, each) for role in types for each in types[role]
        }
        self.descriptions = {
            role: ", then ".join(
                printable(str(e)) if self._calibrations[e] else "no model" for e in stated
            )
            for role, stated in types.items()
        }
        self.models_rover = all(self._calibrations[each] for each in types["rover"])

    def _find(
        self, antex: Antex, path: Path, role: str, stated: AntennaType | None
    ) -> Calibration | None:
        cure = f"so it gets no model; name it with --{role}-antenna"
        if stated is None:
            self.warnings.append(f"the {role}'s log does not name its antenna, {cure}")
            return None
        if stated.model in _NULL_MODELS:
            return None
        bare = antex.receivers.get(AntennaType(stated.model))
        if stated not in antex.receivers:
            cure = "so the model with no radome is used" if bare else cure
            self.warnings.append(
                f"the {role}'s antenna {printable(str(stated))} is not in {path}, {cure}"
            )
        return antex.receivers.get(stated, bare)

    def _at(self, role: str, time_ns: int) -> Calibration | None:
        timeline = self._timelines[role]
        later = bisect.bisect(timeline, time_ns + SAME_EPOCH_NS, key=lambda each: each[0])
        return self._calibrations[timeline[max(later - 1, 0)][1]]

    def correct(self, residuals: Residuals) -> None:
        """Afterwards they are between the antennas' reference points."""
        sites = [("rover", -1, residuals.anchor_um)]
        if residuals.differential:
            sites.append(("base", 1, list(self.base_um or residuals.anchor_um)))
        # A range grows away from its satellite, which both receivers see in nearly one direction.
        toward = -np.array(residuals.gradient_ppm).reshape(-1, 3) / 1e6
        for role, sign, position_um in sites:
            if (calibration := self._at(role, residuals.time_ns)) is None:
                continue
            directions = toward @ local_axes(*geodetic(position_um)[:2]).T
            for signal, flags in enumerate(residuals.flags):
                if flags & CODE:
                    direction = directions[signal // residuals.bands]
                    band = calibration.band(residuals.wavelength_um[signal])
                    step_um = sign * round(
                        1e6 * band.excess_m(direction / np.linalg.norm(direction))
                    )
                    residuals.code_um[signal] += step_um
                    residuals.phase_um[signal] += step_um if flags & PHASE else 0


class Corrected:
    """An estimator behind `Antennas.correct`."""

    def __init__(self, estimator: Estimator, antennas: Antennas) -> None:
        self._estimator = estimator
        self._antennas = antennas

    def reset(self) -> None:
        self._estimator.reset()

    def state_buffers(self) -> Iterable[Any]:
        return self._estimator.state_buffers()

    def update(self, residuals: Residuals, solution: Solution) -> None:
        self._antennas.correct(residuals)
        self._estimator.update(residuals, solution)
