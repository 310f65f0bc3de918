"""A square-root information filter for position, atmosphere and ambiguities."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from tinyrtk_host.reference.algebra import (
    Real,
    Reals,
    add_noise,
    add_shared_noise,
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
    unsolved: Reals | None = None  # R times the correction that x has yet to get

    def updated(self, equations: Reals, solves: bool = True) -> "Estimate":
        """After whitened equations [A | b] in the correction to x."""
        unsolved = np.zeros_like(self.x) if self.unsolved is None else self.unsolved
        posterior = triangularise(np.column_stack([self.r, unsolved]), equations)
        r, right = posterior[:, :-1], posterior[:, -1]
        if not solves:
            return Estimate(self.x, r, right)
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

    def predict(
        self, seen: Observations, interval_ms: int, moved_um: Sequence[int], processes: Processes
    ) -> None:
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
        if processes.is_due:
            r = self._walk(self._step_atmosphere(x, r, processes), seen, processes)
            changed = [len(x) - 1]
        if changed:
            # Rows below the last changed unknown do not hold any, and are triangular still.
            top = r[: changed[-1] + 1]
            top[:] = triangularise(np.zeros_like(top), top)
        self.estimate = Estimate(x, r)

    def _step_atmosphere(self, x: Reals, r: Reals, processes: Processes) -> Reals:
        """Each delay steps as x' = decay x + noise, which keeps its deviation steady."""
        real = self.real
        for column, (kind, slot, _) in enumerate(self.unknowns):
            if kind == "troposphere":
                step_um, steady_um = processes.troposphere_step_um, processes.troposphere_um
            elif kind == "ionosphere":
                step_um, steady_um = (
                    processes.ionosphere_step_um[slot],
                    processes.ionosphere_um[slot],
                )
            else:
                continue
            share = real(step_um) / real(steady_um)
            decay = np.sqrt(1 - share * share)
            x[column] *= decay
            r = add_noise(r, column, decay / (real(step_um) / MILLION), 1 / decay)
        return r

    def _walk(self, r: Reals, seen: Observations, processes: Processes) -> Reals:
        """Satellite by satellite: each ambiguity's own step, and then the one that they share."""
        real, columns = self.real, self.columns("ambiguity")
        for slot, own in groupby(columns, lambda j: seen.slot[self.unknowns[j].number]):
            pair = list(own)
            signals = [self.unknowns[column].number for column in pair]
            lengths = seen.wavelength_um[signals].astype(real)
            for column, signal, length in zip(pair, signals, lengths, strict=True):
                r = add_noise(r, column, 1 / (real(processes.walk_um[signal]) / length))
            if slant_um := processes.slant_step_um[slot]:
                r = with_slant(r, pair, lengths, real(slant_um))
        return r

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
            priors[unknown] = million / self.real(processes.ionosphere_um[unknown.number])
        with_datum = {seen.group[each.number] for each in lasting if each.kind == "ambiguity"}
        for index, group in enumerate(seen.group):
            unknown = Unknown("ambiguity", index)
            if unknown in lasting or seen.has_phase[index]:
                stated = 0 if seen.datum_cycles is None else int(seen.datum_cycles[index])
                datum = stated or DATUM_PRIOR_CYCLES
                cycles = AMBIGUITY_PRIOR_CYCLES if group in with_datum else datum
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


def with_slant(equations: Reals, columns: list[int], lengths_um: Reals, slant_um: Real) -> Reals:
    """Noise of so many micrometres on all of one satellite's ambiguities at once."""
    weight = 1 / (slant_um / lengths_um[0])
    if len(columns) == 1:
        return add_noise(equations, columns[0], weight)
    ratio = lengths_um[0] / lengths_um[1]
    return add_shared_noise(equations, columns[0], columns[1], ratio, weight)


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
