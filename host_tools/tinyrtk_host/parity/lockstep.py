"""Runs the reference beside the firmware's estimator, step for step.

Integer inputs and decisions pass to the reference. The only float that does is a search's bound.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tinyrtk import solution as states
from tinyrtk.engine import Engine
from tinyrtk.estimation.error_model import ErrorModel
from tinyrtk.estimation.float_filter import CHANNELLED_DATUM_CYCLES, UNCALIBRATED_DATUM_CYCLES
from tinyrtk.estimation.residuals import CHANNELLED, CODE, PHASE, UNCALIBRATED, Residuals
from tinyrtk.estimation.tuning import ACCELERATION_M2_S3
from tinyrtk_host.parity.snapshot import Snapshot
from tinyrtk_host.reference.carried import carried_position
from tinyrtk_host.reference.conditioned import Conditioned
from tinyrtk_host.reference.float_filter import Estimate, FloatFilter
from tinyrtk_host.reference.inputs import Integers, Observations, Processes
from tinyrtk_host.reference.integer_search import Candidates, IntegerSearch

COMPUTED = ("state", "factor", "candidates", "norms", "fixed", "ratio", "position", "formal")
_CELLS = ([0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0])  # xx, yy, zz, xy, yz, zx


class Lockstep:
    """An observer of the estimator, which repeats each of its steps."""

    _measured: Estimate
    _conditioned: Conditioned

    def __init__(self, engine: Engine, real: type) -> None:
        options = engine.options
        self._engine = engine
        self._residuals: Residuals = engine.residuals
        self._errors: ErrorModel = engine.estimator.errors
        self._solver = FloatFilter(real, "static" if options.mode == "static" else options.dynamics)
        self._lattice = IntegerSearch()
        self._searches: list[Candidates] = []
        self._fixed: list[Estimate] = []
        self._covariances: list[bytes] = []
        self._ratio = real(0)
        self._is_carried = False
        engine.estimator.observers.add(self)

    def _inputs(self) -> tuple[Observations, Processes]:
        return _observations(self._residuals), _processes(self._errors)

    def reset(self) -> None:
        self._solver.reset()

    def predict(self, moved_um: list[int]) -> None:
        seen, processes = self._inputs()
        self._solver.predict(seen, self._residuals.interval_ms, moved_um, processes)

    def reconfigure(self, ended: bytearray) -> None:
        seen, processes = self._inputs()
        self._solver.reconfigure(seen, _integers(ended) > 0, processes)

    def measure(self) -> None:
        """A pass that the firmware undoes is one that is never accepted."""
        sigmas_um = _integers(self._errors.code_um), _integers(self._errors.phase_um)
        self._measured = self._solver.measured(_observations(self._residuals), *sigmas_um)

    def accept(self) -> None:
        self._solver.estimate = self._measured

    def start(self) -> None:
        self._conditioned = Conditioned(self._solver)

    def narrow(self, deviations_um: list[int], solves: bool) -> None:
        self._conditioned.narrow(deviations_um, solves)

    def hold(self, groups: list[list[int]], cycles: Sequence[int]) -> None:
        self._conditioned.hold(groups, cycles, *self._inputs())

    def prepare(self, groups: list[list[int]]) -> None:
        self._lattice.prepare(self._conditioned, groups, *self._inputs())

    def decorrelate(self) -> None:
        self._lattice.decorrelate()

    def search(self, bound: float, node_limit: int) -> None:
        self._searches.append(self._lattice.search(self._solver.real(bound), node_limit))

    def rate(self, searches_ago: int) -> None:
        """The policy decides which search gives the ratio."""
        self._ratio = self._searches[-1 - searches_ago].ratio

    def keep(self) -> None:
        self._fixed.append(self._conditioned.estimate)

    def carry(self) -> None:
        carried, seen = self._engine.estimator.carried, _observations(self._residuals)
        fit, rows = carried.fit, carried.fit.runs[-1]
        signals = _integers(fit.labels[:rows])
        phase_um = seen.phase_um[signals] - _integers(carried.rest_um[:rows])
        sigma_um = _integers(fit.sigma_um[:rows])
        real, gradient_ppm = self._solver.real, seen.gradient_ppm[signals]
        self._fixed.append(carried_position(real, gradient_ppm, phase_um, sigma_um, fit.runs))
        self._is_carried = True

    def covariance(self, is_fixed: bool, _covariance_m2: list[float]) -> None:
        estimate = (self._conditioned if is_fixed else self._solver).estimate
        self._covariances.append(estimate.position_covariance_m2()[_CELLS].tobytes())

    def finish_epoch(self) -> Snapshot:
        """The position is left out where the epoch has no solution."""
        estimate, searches, solution = self._solver.estimate, self._searches, self._engine.solution
        snapshot = {
            "state": [estimate.x.tobytes()],
            "factor": [row[index:].tobytes() for index, row in enumerate(estimate.r)],
            "candidates": [
                np.array(integers, np.int32).tobytes()
                for found in searches
                for integers in (found.best, found.second)
            ],
            "norms": [each.best_norm.tobytes() + each.second_norm.tobytes() for each in searches],
            "fixed": [each.x.tobytes() for each in self._fixed],
            "ratio": [(self._ratio if solution.ratio else self._solver.real(0)).tobytes()],
            "formal": self._covariances,
        }
        if solution.status != states.NONE:
            reported = self._fixed[-1] if self._fixed else estimate
            position_um = reported.position_um(self._residuals.anchor_um)
            is_mean = solution.status == states.FIXED or self._is_carried
            if is_mean and self._solver.motion == "static":
                # The mean of many fixes is policy; each one's state has been compared above.
                position_um = solution.position_um
            snapshot["position"] = [b"%d %d %d" % tuple(position_um)]
        self._searches, self._fixed, self._covariances = [], [], []
        self._is_carried = False
        return snapshot


def _integers(values: Any) -> Integers:
    return np.array(values, np.int64)


def _observations(residuals: Residuals) -> Observations:
    flags = _integers(residuals.flags)
    slot = np.arange(len(flags)) // residuals.bands
    return Observations(
        slot=slot,
        satellite=_integers(residuals.satellite)[slot],
        group=_integers(residuals.group),
        has_code=flags & CODE > 0,
        has_phase=flags & PHASE > 0,
        gradient_ppm=_integers(residuals.gradient_ppm).reshape(-1, 3)[slot],
        wet_mapping_ppm=_integers(residuals.wet_mapping_ppm)[slot],
        ionosphere_ppm=_integers(residuals.ionosphere_ppm),
        wavelength_um=_integers(residuals.wavelength_um),
        code_um=_integers(residuals.code_um),
        phase_um=_integers(residuals.phase_um),
        datum_cycles=np.select(
            [flags & UNCALIBRATED > 0, flags & CHANNELLED > 0],
            [UNCALIBRATED_DATUM_CYCLES, CHANNELLED_DATUM_CYCLES],
        ),
    )


def _processes(errors: ErrorModel) -> Processes:
    air = errors.atmosphere
    return Processes(
        acceleration_m2_s3=ACCELERATION_M2_S3,
        is_due=errors.step_ms > 0,
        troposphere_um=air.widest_um[-1],
        troposphere_step_um=air.zenith_step_um,
        ionosphere_um=_integers(air.widest_um[:-1]),
        ionosphere_step_um=_integers(air.ionosphere_step_um),
        slant_um=_integers(errors.slant_um),
        slant_step_um=_integers(errors.slant_step_um),
        multipath_um=_integers(errors.multipath_um),
        walk_um=_integers(errors.walk_um),
    )
