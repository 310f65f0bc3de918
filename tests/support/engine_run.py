"""Runs the engine on a simulation and keeps what a test may ask about each epoch."""

from dataclasses import dataclass

import numpy as np

from tinyrtk.device.satellites import satellite_rows
from tinyrtk.engine import Engine
from tinyrtk.estimation.residuals import PHASE
from tinyrtk.options import Options
from tinyrtk.signals import satellite_name
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.simulation import Scenario, Simulation, direct

SINGLE_BAND = {"bands": "L1", "systems": "GE"}
FEW = {"systems": "GE"}


@dataclass
class Seen:
    status: str
    reason: str
    error_m: np.ndarray
    sigma_m: float
    base_age_ms: int
    followed: set
    restarted: set  # (satellite, 0 or 1 for its band) of the arcs that began, but not at the start
    fixed: set

    @property
    def distance_m(self):
        return float(np.linalg.norm(self.error_m))


def new_engine(precision="double", **options):
    return Engine(lambda solution: None, Options(**options), host_kernels(precision))


def _names(residuals, chosen):
    bands = residuals.bands
    return {
        (satellite_name(residuals.satellite[signal // bands]), signal % bands)
        for signal, flags in enumerate(residuals.flags)
        if flags & PHASE and chosen[signal]
    }


class _Restarts:
    def __init__(self, engine):
        self.signals = set()
        self._engine, self._has_begun = engine, False
        engine.estimator.observers.add(self)

    def reset(self):
        self._has_begun = False

    def reconfigure(self, ended):
        if self._has_begun:
            self.signals.update(_names(self._engine.residuals, ended))
        self._has_begun = True


def run(edit=None, engine=None, with_base=True, **scenario):
    """No run may hold a wrong fix, whatever else its test checks."""
    engine = engine or new_engine()
    restarts = _Restarts(engine)
    restarted = restarts.signals
    simulation = Simulation(Scenario(**{"epochs": 30, **scenario}), edit)
    epochs, solution, fixer = [], engine.solution, engine.estimator.fixer
    for step in direct.feed(simulation, engine, with_base):
        is_fixed = solution.status == "fixed"
        seen = Seen(
            solution.status,
            solution.reason,
            step.error_m(solution.position_um),
            float(sum(solution.covariance_m2[:3])) ** 0.5,
            solution.base_age_ms,
            {row[0] for row in satellite_rows(engine)},
            set(restarted),
            _names(engine.residuals, fixer.held.is_held) if is_fixed else set(),
        )
        if abs(solution.time_ns - step.time_ns) < 10_000_000:
            assert not is_fixed or seen.distance_m < 0.12, f"wrong fix at epoch {step.index}"
        restarted.clear()
        epochs.append(seen)
    return epochs


def statuses(epochs):
    return {seen.status for seen in epochs}


def restarts(epochs):
    return {index: seen.restarted for index, seen in enumerate(epochs) if seen.restarted}


def ranked(rank, **scenario):
    """The name of the satellite that is `rank`-th highest at the start."""
    return next(iter(Simulation(Scenario(**scenario)))).rover.names()[rank]
