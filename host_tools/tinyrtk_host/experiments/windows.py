"""The first epochs of a simulation, as the host's medium-baseline model."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from tinyrtk.engine import Engine
from tinyrtk.options import Options
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.arrays import Floats
from tinyrtk_host.experiments.medium_baseline.model import Model, from_window
from tinyrtk_host.experiments.medium_baseline.whitening import lambda_reduction, search
from tinyrtk_host.experiments.trials import is_far
from tinyrtk_host.methods.epoch import EpochEstimator
from tinyrtk_host.simulation import Simulation, direct
from tinyrtk_host.simulation.earth import local_axes

NODE_LIMIT = 100_000


@dataclass(frozen=True)
class Window:
    model: Model
    true_offset_m: Floats  # of the last epoch's antenna from its anchor
    axes: Floats

    def is_right(self, fixed: Model) -> bool:
        return not is_far(self.axes @ (fixed.solve()[0][-3:] - self.true_offset_m))


def first_epochs(simulation: Simulation, epochs: int, independent_delays: bool = False) -> Window:
    return both_readings(simulation, epochs)[independent_delays]


def both_readings(simulation: Simulation, epochs: int) -> list[Window]:
    """With the ionosphere's error the same in every epoch, and independent for each."""
    engine = Engine(lambda _: None, Options(), host_kernels(), EpochEstimator())
    seen, offset_m = [], np.zeros(3)
    for step in direct.feed(simulation.varied(epochs=epochs), engine):
        seen.append(deepcopy(engine.residuals))
        offset_m = -step.error_m(engine.residuals.anchor_um)
    axes = local_axes(simulation.scenario.base_m)
    return [Window(from_window(seen, independent), offset_m, axes) for independent in (False, True)]


def with_best_integers(model: Model) -> Model:
    """The nearest integers are taken with no test of whether to believe them."""
    ambiguities, covariance = model.float_ambiguities()
    found = search(ambiguities, covariance, lambda_reduction(covariance), NODE_LIMIT)
    return model.with_integers(found.best)
