"""The firmware's modelled ranges against float64 ones, since the reference takes them as given."""

import numpy as np

from tinyrtk import solution as states
from tinyrtk.engine import Engine
from tinyrtk.ephemeris import ERA_S, TOE, Ephemeris
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.geometry.site import Sight, Site
from tinyrtk.signals import SECOND_NS, SYSTEM_LETTERS, SYSTEM_OF, satellite_name
from tinyrtk_host.parity.comparison import FIRMWARE, DifferenceError, epoch_name
from tinyrtk_host.parity.float_ranges import observe

NAME = "ranges in float64"
TOLERANCE_MM = 5
SOLUTIONS_APART = 10
_LOWEST_SINE = 0.087  # five degrees: below it, the delay in the air is too steep to compare
_HEIGHTS_UM = range(-1_000_000_000, 20_000_000_000)  # the firmware's air is clamped beyond these


class RangeCheck:
    """Models the satellites in use at the solution's place and time, in both ways."""

    def __init__(self) -> None:
        self.ranges = 0
        self._largest_mm = 0.0
        self._systems: set[int] = set()
        self._epochs = self._solutions = 0
        self._site = Site()

    def add_epoch(self, engine: Engine) -> None:
        self._epochs += 1
        if engine.reported.status == states.NONE:
            return
        if self._solutions % SOLUTIONS_APART == 0:
            self._site.move_to(engine.reported.position_um)
            if self._site.height_um in _HEIGHTS_UM:
                self._compare_all(engine)
        self._solutions += 1

    def summary(self) -> str:
        systems = "".join(SYSTEM_LETTERS[system] for system in sorted(self._systems))
        return (
            f"{NAME}: within {self._largest_mm:.2f} mm, of {TOLERANCE_MM} mm allowed\n"
            f"    {self.ranges} ranges of the systems {systems}, at 1 solution in {SOLUTIONS_APART}"
        )

    def _compare_all(self, engine: Engine) -> None:
        in_use = list(engine.residuals.satellite)
        # Asking the engine's own model would move its arcs, and so change what it computes next.
        model = BroadcastModel(len(in_use), engine.options.ephemerides)
        for ephemeris in engine.model.ephemerides():
            if ephemeris.satellite in in_use:
                model.add_ephemeris(ephemeris)
                self._compare(
                    model, in_use.index(ephemeris.satellite), ephemeris, engine.reported.time_ns
                )

    def _compare(
        self, model: BroadcastModel, slot: int, ephemeris: Ephemeris, time_ns: int
    ) -> None:
        era_ns, satellite = ERA_S * SECOND_NS, ephemeris.satellite
        age_ns = (time_ns - ephemeris.values[TOE] * SECOND_NS + era_ns // 2) % era_ns - era_ns // 2
        range_m, sine = observe(ephemeris, np.array(self._site.position_um) / 1e6, age_ns / 1e9)
        if sine < _LOWEST_SINE:
            return
        sight = Sight()
        model.sight(slot, satellite, self._site, time_ns, round(range_m * 1e6), sight)
        apart_mm = abs(sight.range_um / 1000 - 1000 * range_m)
        if not apart_mm <= TOLERANCE_MM:
            raise DifferenceError(
                epoch_name(self._epochs, time_ns),
                f"modelled range of {satellite_name(satellite)}, "
                f"{apart_mm:.1f} mm apart with {TOLERANCE_MM} mm allowed",
                [(FIRMWARE, f"{sight.range_um / 1e6:.4f} m"), (NAME, f"{range_m:.4f} m")],
            )
        self.ranges += 1
        self._largest_mm = max(self._largest_mm, apart_mm)
        self._systems.add(SYSTEM_OF[satellite])
