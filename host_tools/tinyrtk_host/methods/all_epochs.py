"""The float filter's problem as one least-squares system over all epochs, in float64.

It takes the filter's weights and restarts but none of its algebra: nothing is carried from
epoch to epoch, and there is a new unknown wherever a state changes with time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tinyrtk.estimation.float_filter import (
    AMBIGUITY_PRIOR_CYCLES,
    POSITION_PRIOR_M,
    VELOCITY_PRIOR_M_S,
)
from tinyrtk.options import Options
from tinyrtk_host.arrays import Floats
from tinyrtk_host.methods.observations import without_biases
from tinyrtk_host.methods.recording import EpochRecord, Markov


class _System:
    """Unknowns by number, and blocks of weighted equations in a few of them."""

    def __init__(self) -> None:
        self.size = 0
        self._blocks: list[tuple[list[int], Floats, Floats]] = []

    def unknown(self, sigma: float | None = None, mean: float = 0.0) -> int:
        self.size += 1
        if sigma:
            self.equation({self.size - 1: 1.0}, mean, sigma)
        return self.size - 1

    def follower(self, before: int, decay: float, sigma: float) -> int:
        """A new unknown that is decay * before + noise."""
        after = self.unknown()
        self.equation({after: 1.0, before: -decay}, 0.0, sigma)
        return after

    def equation(self, terms: dict[int, float], value: float, sigma: float) -> None:
        self.equations([terms], np.array([value]), np.array([[sigma**-2]]))

    def equations(self, rows: list[dict[int, float]], values: Floats, weights: Floats) -> None:
        columns = sorted(set().union(*rows))
        design = np.array([[row.get(column, 0.0) for column in columns] for row in rows])
        self._blocks.append((columns, design.T @ weights @ design, design.T @ weights @ values))

    def solve(self, wanted: list[int]) -> tuple[Floats, Floats]:
        """The estimate and covariance of some unknowns."""
        normal, right = np.zeros((self.size, self.size)), np.zeros((self.size, 1 + len(wanted)))
        for columns, block, values in self._blocks:
            normal[np.ix_(columns, columns)] += block
            right[columns, 0] += values
        right[wanted, 1:] = np.eye(len(wanted))
        scale = np.diag(normal)[:, None] ** -0.5
        normal *= scale
        normal *= scale.T
        answer = (scale * np.linalg.solve(normal, scale * right))[wanted]
        return answer[:, 0], answer[:, 1:]


@dataclass(frozen=True)
class Answer:
    position_m: Floats  # Earth-centred, at the last epoch
    covariance_m2: Floats  # xx, yy, zz, xy, yz, zx
    unknowns: int

    def distance_mm(self, record: EpochRecord) -> float:
        return float(np.linalg.norm(np.array(record.position_um) / 1e3 - self.position_m * 1e3))


class AllEpochs:
    """Add epochs in order, and solve whenever the answer is wanted."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._system = _System()
        self._origin_um: list[int] = []
        self._position: list[int] = []
        self._velocity: list[int] = []
        self._troposphere: int | None = None
        self._ionosphere: dict[tuple[int, int], int] = {}  # by slot and satellite
        self._arcs: dict[int, tuple[int, int]] = {}  # by signal: its group and its ambiguity

    def add(self, record: EpochRecord) -> None:
        self._origin_um = self._origin_um or record.residuals.anchor_um
        anchor_m = np.subtract(record.residuals.anchor_um, self._origin_um) / 1e6
        self._move(record, anchor_m)
        self._troposphere = self._delay(self._troposphere, record.troposphere, 0)
        self._ionosphere = {
            key: self._delay(self._ionosphere.get(key), record.ionosphere, key[0])
            for key in enumerate(record.residuals.satellite)
            if key[1]
        }
        self._follow_arcs(record)
        self._observe(record, anchor_m, is_phase=False)
        self._observe(record, anchor_m, is_phase=True)

    def solve(self) -> Answer:
        offset_m, covariance = self._system.solve(self._position)
        cells = covariance[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
        return Answer(np.array(self._origin_um) / 1e6 + offset_m, cells, self._system.size)

    def _move(self, record: EpochRecord, anchor_m: Floats) -> None:
        system, is_static = self._system, self._options.mode == "static"
        has_velocity = not is_static and self._options.dynamics == "velocity"
        if not self._position or not (is_static or has_velocity):
            self._position = [system.unknown(POSITION_PRIOR_M, part) for part in anchor_m]
            self._velocity = [system.unknown(VELOCITY_PRIOR_M_S) for _ in range(3 * has_velocity)]
        elif has_velocity:
            t = record.residuals.interval_ms / 1000
            noise = record.acceleration_m2_s3 * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])
            for axis in range(3):
                place, speed = self._position[axis], self._velocity[axis]
                self._position[axis], self._velocity[axis] = system.unknown(), system.unknown()
                rows: list[dict[int, float]] = [
                    {self._position[axis]: 1, place: -1, speed: -t},
                    {self._velocity[axis]: 1, speed: -1},
                ]
                system.equations(rows, np.zeros(2), np.linalg.inv(noise).astype(float))

    def _delay(self, before: int | None, process: Markov, index: int) -> int:
        if before is None:
            return self._system.unknown(process.sigma_m[index])
        if not (step_m := process.step_m[index]):
            return before
        decay = (1 - (step_m / process.sigma_m[index]) ** 2) ** 0.5
        return self._system.follower(before, decay, step_m)

    def _walk(self, record: EpochRecord) -> None:
        """Each ambiguity takes a step of its own, and one that its satellite's share."""
        signals = np.array(list(self._arcs))
        slots = signals // record.residuals.bands
        shared = np.diag(record.slant_step_m[slots] ** 2) @ (slots[:, None] == slots)
        covariance_m2 = np.diag(record.walk_m[signals] ** 2) + shared
        rows = []
        for signal, (group, before) in self._arcs.items():
            after, length_m = self._system.unknown(), record.residuals.wavelength_um[signal] / 1e6
            self._arcs[signal] = group, after
            rows.append({after: length_m, before: -length_m})
        weights = np.linalg.inv(covariance_m2).astype(float)
        self._system.equations(rows, np.zeros(len(rows)), weights)

    def _follow_arcs(self, record: EpochRecord) -> None:
        self._arcs = {key: arc for key, arc in self._arcs.items() if not record.restarted[key]}
        if self._arcs and record.walk_m.any():
            self._walk(record)
        for signal in np.flatnonzero(record.phase_sigma_m).tolist():
            if signal not in self._arcs:
                group = record.residuals.group[signal]
                # Only differences within a group show, so any prior on its first arc is harmless.
                is_first = all(group != other for other, _ in self._arcs.values())
                sigma = 1 if is_first else AMBIGUITY_PRIOR_CYCLES
                self._arcs[signal] = group, self._system.unknown(sigma)

    def _observe(self, record: EpochRecord, anchor_m: Floats, is_phase: bool) -> None:
        residuals = record.residuals
        sigma_m = record.phase_sigma_m if is_phase else record.code_sigma_m
        signals = np.flatnonzero(sigma_m)
        if not len(signals) or self._troposphere is None:
            return
        slots = signals // residuals.bands
        gradients = np.reshape(residuals.gradient_ppm, (-1, 3))[slots] / 1e6
        rows = []
        for signal, slot, gradient in zip(signals.tolist(), slots.tolist(), gradients, strict=True):
            row = dict(zip(self._position, gradient, strict=True))
            row[self._troposphere] = residuals.wet_mapping_ppm[slot] / 1e6
            ionosphere = self._ionosphere[slot, residuals.satellite[slot]]
            row[ionosphere] = residuals.ionosphere_ppm[signal] / (-1e6 if is_phase else 1e6)
            if is_phase:
                row[self._arcs[signal][1]] = residuals.wavelength_um[signal] / 1e6
            rows.append(row)
        values_m = np.array(residuals.phase_um if is_phase else residuals.code_um)[signals] / 1e6
        weights = without_biases(sigma_m[signals] ** -2, np.array(residuals.group)[signals])
        self._system.equations(rows, values_m + gradients @ anchor_m, weights)


def solve_all_epochs(records: Sequence[EpochRecord], options: Options) -> Answer:
    problem = AllEpochs(options)
    for record in records:
        problem.add(record)
    return problem.solve()
