"""Runs the reference beside the firmware's estimator, step for step.

Integer inputs and decisions pass to the reference. The only float that does is a search's bound.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tinyrtk import solution as states
from tinyrtk.engine import Engine
from tinyrtk.estimation.noise import NoiseModel
from tinyrtk.estimation.residuals import CODE, PHASE, Residuals
from tinyrtk_host.parity.snapshot import Snapshot
from tinyrtk_host.reference.algebra import Reals
from tinyrtk_host.reference.float_filter import Estimate, FloatFilter
from tinyrtk_host.reference.inputs import Integers, Observations, Processes
from tinyrtk_host.reference.integer_search import Candidates, IntegerSearch

COMPUTED = ("state", "factor", "candidates", "norms", "ratio", "position", "formal")
_FILTER_STEPS = ("reset", "predict", "reconfigure", "measure", "accept", "doubt", "constrain")
_SEARCH_STEPS = ("decorrelate", "favour", "search")
_CELLS = ([0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0])  # xx, yy, zz, xy, yz, zx


class Lockstep:
    """Each hooked step of the firmware is preceded by its namesake here, with its arguments."""

    _trial: Estimate
    _fixed: Estimate
    _candidates: Candidates

    def __init__(self, engine: Engine, real: type) -> None:
        options, estimator = engine.options, engine.estimator
        self._engine = engine
        self._solver = FloatFilter(real, "static" if options.mode == "static" else options.dynamics)
        self._lattice = IntegerSearch()
        self._searches: list[Candidates] = []
        self._covariances: list[bytes] = []
        self._ratio = real(0)
        for name in (*_FILTER_STEPS, "position_covariance"):
            _precede(estimator.filter, name, getattr(self, name))
        if estimator.fixer:
            for name in _SEARCH_STEPS:
                _precede(estimator.fixer.search, name, getattr(self, name))
            _on_assignment(estimator.fixer, "ratio", self._take_ratio)

    def reset(self) -> None:
        self._solver.reset()

    def predict(self, interval_ms: int, moved_um: list[int], noise: NoiseModel) -> None:
        self._solver.predict(interval_ms, moved_um, _processes(noise))

    def reconfigure(self, residuals: Residuals, ended: bytearray, noise: NoiseModel) -> None:
        self._solver.reconfigure(_observations(residuals), _integers(ended) > 0, _processes(noise))

    def measure(self, residuals: Residuals, noise: NoiseModel) -> None:
        """A pass that the firmware undoes is one that is never accepted."""
        sigmas_um = _integers(noise.code_um), _integers(noise.phase_um)
        self._trial = self._solver.measured(_observations(residuals), *sigmas_um)

    def accept(self) -> None:
        self._solver.estimate = self._trial

    def doubt(self, residuals: Residuals, deviations_mm: list[int]) -> None:
        self._solver.doubt(_observations(residuals), deviations_mm)

    def decorrelate(self, _first: int, columns: list[list[int]], _w: Any, is_same: bool) -> None:
        self._lattice.decorrelate(self._solver, self._signals(columns), self._weights(), is_same)

    def favour(self, integers: list[int | None], weight: int) -> None:
        self._lattice.favour(integers, weight)

    def search(self, bound: float, node_limit: int) -> None:
        self._candidates = self._lattice.search(self._solver.real(bound), node_limit)
        self._searches.append(self._candidates)

    def constrain(self, columns: list[list[int]], integers: list[int], _w: Any) -> None:
        if integers is self._engine.estimator.fixer.search.best:
            # Where the reference found none, the difference shows in the candidates.
            integers = self._candidates.best or integers
        self._fixed = self._solver.constrained(self._signals(columns), integers, self._weights())

    def position_covariance(self, is_fixed: bool, _covariance_m2: list[float]) -> None:
        estimate = self._fixed if is_fixed else self._solver.estimate
        self._covariances.append(estimate.position_covariance_m2()[_CELLS].tobytes())

    def _take_ratio(self, ratio: float) -> None:
        """The policy decides which of an epoch's searches gives the ratio."""
        self._ratio = self._candidates.ratio if ratio else self._solver.real(0)

    def _signals(self, columns: list[list[int]]) -> list[list[int]]:
        signal_of = self._engine.estimator.filter.ambiguity.index
        return [[signal_of(column) for column in group] for group in columns]

    def _weights(self) -> Reals:
        """By signal, in 1 / cycles."""
        wavelength_um = _integers(self._engine.residuals.wavelength_um)
        bias_um = np.maximum(_integers(self._engine.estimator.noise.bias_um), 1)
        return wavelength_um.astype(self._solver.real) / bias_um.astype(self._solver.real)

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
            "ratio": [self._ratio.tobytes()],
            "formal": self._covariances,
        }
        if solution.status != states.NONE:
            has_integers = solution.status == states.FIXED or solution.reason == states.IMPRECISE
            reported = self._fixed if has_integers else estimate
            position_um = reported.position_um(self._engine.residuals.anchor_um)
            snapshot["position"] = [b"%d %d %d" % tuple(position_um)]
        self._searches, self._covariances, self._ratio = [], [], self._solver.real(0)
        return snapshot


def _precede(target: Any, name: str, step: Callable[..., None]) -> None:
    original = getattr(target, name)

    def both(*arguments: Any) -> Any:
        step(*arguments)
        return original(*arguments)

    setattr(target, name, both)


def _on_assignment(target: Any, attribute: str, notify: Callable[[Any], None]) -> None:
    def assign(self: Any, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)
        if name == attribute:
            notify(value)

    target.__class__ = type(type(target).__name__, (type(target),), {"__setattr__": assign})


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
    )


def _processes(noise: NoiseModel) -> Processes:
    return Processes(
        acceleration_m2_s3=noise.acceleration_m2_s3,
        drift_ms=noise.drift_ms,
        troposphere_um=noise.troposphere_um,
        troposphere_memory_ms=noise.troposphere_memory_ms,
        ionosphere_um=list(noise.ionosphere_um),
        ionosphere_memory_ms=list(noise.ionosphere_memory_ms),
        ambiguity_drift_um=noise.ambiguity_drift_um,
    )
