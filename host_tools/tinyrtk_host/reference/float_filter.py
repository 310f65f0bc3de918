"""A square-root information filter for position, atmosphere and ambiguities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tinyrtk_host.reference.algebra import (
    Real,
    Reals,
    add_noise,
    back_substitute,
    divide_right,
    marginalise,
    product,
    scale_rows,
    total,
    triangularise,
)
from tinyrtk_host.reference.inputs import Integers, Mask, Observations, Processes

POSITION_PRIOR_M = 4096
VELOCITY_PRIOR_M_S = 128
AMBIGUITY_PRIOR_CYCLES = 16384
DATUM_PRIOR_CYCLES = 1  # of a group's first ambiguity, which only fixes the origin of the others
NOMINAL_WAVELENGTH_UM = 200_000
MILLION = 1_000_000


class Unknown(NamedTuple):
    kind: str
    number: int = 0  # the axis, slot or signal
    satellite: int = 0


TROPOSPHERE = Unknown("troposphere")


@dataclass(frozen=True)
class Estimate:
    """The covariance of x is inverse(R'R), with R upper triangular."""

    x: Reals
    r: Reals

    def updated(self, equations: Reals) -> "Estimate":
        """After whitened equations [A | b] in the correction to x."""
        prior = np.column_stack([self.r, np.zeros_like(self.x)])
        posterior = triangularise(prior, equations)
        r, right = posterior[:, :-1], posterior[:, -1]
        return Estimate(self.x + back_substitute(r, right), r)

    def position_um(self, anchor_um: Sequence[int]) -> list[int]:
        """Whole metres and their fraction are converted apart, so that neither loses digits."""
        metres = np.trunc(self.x[:3])
        rest_um = np.trunc((self.x[:3] - metres) * MILLION)
        parts = zip(anchor_um, metres, rest_um, strict=True)
        return [anchor + int(whole) * MILLION + int(rest) for anchor, whole, rest in parts]

    def position_covariance_m2(self) -> Reals:
        root = divide_right(np.eye(3, len(self.x), dtype=self.x.dtype), self.r)
        return product(root, root.T)


class FloatFilter:
    """`real` is numpy.float32 or numpy.float64; `motion` is "free", "static" or "velocity"."""

    def __init__(self, real: type[np.floating[Any]], motion: str) -> None:
        self.real = real
        self.motion = motion
        self.reset()

    def reset(self) -> None:
        self.unknowns: list[Unknown] = []
        self.estimate = Estimate(np.zeros(0, self.real), np.zeros((0, 0), self.real))

    def columns(self, kind: str) -> list[int]:
        return [j for j, unknown in enumerate(self.unknowns) if unknown.kind == kind]

    def ambiguity(self, signal: int) -> int:
        return self.unknowns.index(Unknown("ambiguity", signal))

    def predict(self, interval_ms: int, moved_um: Sequence[int], processes: Processes) -> None:
        """The time update, to an epoch whose anchor lies `moved_um` from the last."""
        real, x, r = self.real, self.estimate.x.copy(), self.estimate.r.copy()
        if self.motion == "free":
            # The position comes first, so dropping its rows marginalises it.
            x[:3], r[:3] = 0, np.eye(3, len(x), dtype=real) / POSITION_PRIOR_M
        else:
            millimetres, rest_um = np.divmod(moved_um, 1_000)
            x[:3] -= millimetres.astype(real) / 1_000 + rest_um.astype(real) / MILLION
        changed = self.columns("velocity")
        if changed:
            seconds = real(max(interval_ms, 1)) / 1_000
            x[:3] += x[3:6] * seconds
            r = _coast(r, seconds, processes.acceleration_m2_s3)
        for column, decay, deviation in self._drifts(processes):
            x[column] *= decay
            r = add_noise(r, column, decay / deviation, 1 / decay)
            changed.append(column)
        if changed:
            # Rows below the last changed unknown do not hold any, and are triangular still.
            top = r[: changed[-1] + 1]
            top[:] = triangularise(np.zeros_like(top), top)
        self.estimate = Estimate(x, r)

    def _drifts(self, processes: Processes) -> list[tuple[int, Real, Real]]:
        """The column, decay and noise of each unknown that steps as x' = decay x + noise."""
        real, step_ms = self.real, processes.drift_ms

        def gauss_markov(steady_um: int, memory_ms: int) -> tuple[Real, Real]:
            loss = real(step_ms) / real(memory_ms + step_ms)
            return 1 - loss, np.sqrt(loss * (2 - loss)) / MILLION * real(steady_um)

        drifts = []
        for column, (kind, number, _) in enumerate(self.unknowns if step_ms else ()):
            if kind == "troposphere":
                step = gauss_markov(processes.troposphere_um, processes.troposphere_memory_ms)
            elif kind == "ionosphere":
                memory_ms = processes.ionosphere_memory_ms[number]
                step = gauss_markov(processes.ionosphere_um[number], memory_ms)
            elif kind == "ambiguity" and processes.ambiguity_drift_um:
                step = real(1), real(processes.ambiguity_drift_um) / NOMINAL_WAVELENGTH_UM
            else:
                continue
            drifts.append((column, *step))
        return drifts

    def reconfigure(self, seen: Observations, ended: Mask, processes: Processes) -> None:
        """Marginalise what has gone or `ended`, and give what is new its prior."""
        gone = {Unknown("ambiguity", signal) for signal in np.flatnonzero(ended).tolist()}
        lasting = {unknown: j for j, unknown in enumerate(self.unknowns) if unknown not in gone}
        priors = self._priors(seen, processes, set(lasting))
        kept = {unknown: j for unknown, j in lasting.items() if unknown in priors}
        if len(kept) == len(priors) == len(self.unknowns):
            return
        r = self.estimate.r
        for column, unknown in enumerate(self.unknowns):
            if unknown not in kept:
                r = marginalise(r, column)
        self.unknowns = list(priors)
        old, new = list(kept.values()), [self.unknowns.index(unknown) for unknown in kept]
        x, equations = np.zeros(len(priors), self.real), np.zeros((len(r), len(priors)), self.real)
        x[new], equations[:, new] = self.estimate.x[old], r[:, old]
        weights = np.array(list(priors.values()), self.real)
        weights[new] = 0
        self.estimate = Estimate(x, triangularise(np.diag(weights), equations))

    def _priors(
        self, seen: Observations, processes: Processes, lasting: set[Unknown]
    ) -> dict[Unknown, Real]:
        """This epoch's unknowns in their order, each with 1 / its deviation if it is new."""
        one, million = self.real(1), self.real(MILLION)
        priors = {Unknown("position", axis): one / POSITION_PRIOR_M for axis in range(3)}
        if self.motion == "velocity":
            priors |= {Unknown("velocity", axis): one / VELOCITY_PRIOR_M_S for axis in range(3)}
        priors[TROPOSPHERE] = million / processes.troposphere_um
        for signal in np.flatnonzero(seen.satellite):
            unknown = _ionosphere(seen, signal)
            priors[unknown] = million / processes.ionosphere_um[unknown.number]
        with_datum = {seen.group[each.number] for each in lasting if each.kind == "ambiguity"}
        for index, group in enumerate(seen.group):
            unknown = Unknown("ambiguity", index)
            if unknown in lasting or seen.has_phase[index]:
                cycles = AMBIGUITY_PRIOR_CYCLES if group in with_datum else DATUM_PRIOR_CYCLES
                priors[unknown] = one / cycles
                with_datum.add(group)
        return priors

    def measured(self, seen: Observations, code_um: Integers, phase_um: Integers) -> Estimate:
        """The measurement update. The deviations are by signal, and 0 leaves one out."""
        blocks = [np.zeros((0, len(self.unknowns) + 1), self.real)]
        for is_phase, sigma_um in ((False, code_um), (True, phase_um)):
            for group in dict.fromkeys(seen.group[seen.has_code]):
                signals = np.flatnonzero(seen.has_code & (seen.group == group) & (sigma_um > 0))
                if len(signals) > 1:  # the clock takes up all of a lone signal
                    design = self._design(seen, signals, is_phase)
                    observed = (seen.phase_um if is_phase else seen.code_um)[signals]
                    weights = 1 / sigma_um[signals].astype(self.real)
                    blocks.append(self._whitened(design, observed, MILLION, weights))
        return self.estimate.updated(np.vstack(blocks))

    def _design(self, seen: Observations, signals: Integers, is_phase: bool) -> Integers:
        """Micrometres for each metre or cycle of the unknowns."""
        design, rows = np.zeros((len(signals), len(self.unknowns)), np.int64), range(len(signals))
        design[:, :3] = seen.gradient_ppm[signals]
        design[:, self.unknowns.index(TROPOSPHERE)] = seen.wet_mapping_ppm[signals]
        columns = [self.unknowns.index(_ionosphere(seen, signal)) for signal in signals]
        design[rows, columns] = seen.ionosphere_ppm[signals] * (-1 if is_phase else 1)
        if is_phase:
            design[rows, list(map(self.ambiguity, signals))] = seen.wavelength_um[signals]
        return design

    def _whitened(self, design: Integers, observed: Integers, clock: int, weights: Reals) -> Reals:
        """[A | y - A x] at unit variance, with the clock that all rows share marginalised."""
        a = design.astype(self.real)
        innovation = observed.astype(self.real) - total((a * self.estimate.x).T)
        equations = np.column_stack([a, innovation, np.full_like(innovation, clock)])
        return marginalise(scale_rows(equations, weights), -1)[:, :-1]

    def doubt(self, seen: Observations, deviations_mm: Sequence[int]) -> None:
        """Noise on each axis of position, which the ambiguities offset so that no phase moves.

        With x' = x + s w, the equations R x become R x' - (R s) w, and w is marginalised.
        """
        real, r, columns = self.real, self.estimate.r, self.columns("ambiguity")
        signals = [self.unknowns[column].number for column in columns]
        cycles_per_m = seen.gradient_ppm[signals].T.astype(real)
        cycles_per_m /= seen.wavelength_um[signals].astype(real)
        for axis, deviation_mm in enumerate(deviations_mm):
            s = np.zeros(len(r), real)
            s[axis], s[columns] = 1, -cycles_per_m[axis]
            equations = np.column_stack([r, 0 - total((r * s).T)])
            r = add_noise(equations, -1, real(1_000) / deviation_mm)[:, :-1]
        self.estimate = Estimate(self.estimate.x, triangularise(np.zeros_like(r), r))

    def constrained(self, groups: list[list[int]], integers: Sequence[int], w: Reals) -> Estimate:
        """With each group's ambiguities held at integer differences from its first.

        The groups hold signals, and a signal misses its integer with a deviation of 1 / w[signal].
        """
        blocks, remaining = [], iter(integers)
        for signals in groups:
            columns = list(map(self.ambiguity, signals))
            differences = np.array([0, *(next(remaining) for _ in signals[1:])])
            observed = int(self.estimate.x[columns[0]]) + differences
            design = np.eye(len(self.unknowns), dtype=np.int64)[columns]
            blocks.append(self._whitened(design, observed, 1, w[signals]))
        return self.estimate.updated(np.vstack(blocks))


def _ionosphere(seen: Observations, signal: int | np.integer) -> Unknown:
    return Unknown("ionosphere", int(seen.slot[signal]), int(seen.satellite[signal]))


def _coast(r: Reals, seconds: Real, density: int) -> Reals:
    """Constant velocity under white acceleration q, whose noise is q [[t3/3, t2/2], [t2/2, t]].

    That is half a step, a kick of variance q t, half a step, and a nudge of variance q t3 / 12.
    """
    kick, nudge = np.sqrt(seconds * density), np.sqrt(seconds * density / 12) * seconds
    for position, velocity in ((0, 3), (1, 4), (2, 5)):
        r[:, velocity] -= seconds / 2 * r[:, position]
        r = add_noise(r, velocity, 1 / kick)
        r[:, velocity] -= seconds / 2 * r[:, position]
        r = add_noise(r, position, 1 / nudge)
    return r
