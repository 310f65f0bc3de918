"""Integer least squares: double differences, lattice reduction and a Schnorr-Euchner search."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, groupby

import numpy as np

from tinyrtk_host.reference.algebra import (
    Real,
    Reals,
    add_noise,
    marginalise,
    product,
    total,
    triangularise,
)
from tinyrtk_host.reference.conditioned import Conditioned
from tinyrtk_host.reference.float_filter import with_slant
from tinyrtk_host.reference.inputs import Integers, Observations, Processes

SWAP_LIMIT = 4_000


@dataclass(frozen=True)
class Candidates:
    """A candidate that lies beyond the search's bound is empty, and has the bound as its norm."""

    best: list[int]
    second: list[int]
    best_norm: Real  # squared
    second_norm: Real

    @property
    def ratio(self) -> Real:
        """Second over best, bent so that it never exceeds 1000."""
        return self.second_norm / (self.best_norm + self.second_norm / 1000)


class IntegerSearch:
    """Minimises |U z - u|^2 over integer z, where `equations` is [U | u].

    The double differences are `nearest + basis z`, and the basis is unimodular.
    """

    equations: Reals
    basis: Integers
    nearest: Integers
    _columns: list[list[int]] | None = None

    def prepare(
        self, solution: Conditioned, groups: list[list[int]], seen: Observations, errors: Processes
    ) -> None:
        """The groups hold signals. While their unknowns are the last call's, the basis is kept."""
        solver, x = solution.solver, solution.estimate.x
        information = double_differences(solution, groups, seen, errors)
        columns = [list(map(solver.ambiguity, group)) for group in groups]
        is_warm, self._columns = columns == self._columns, columns
        members = [solver.ambiguity(signal) for group in groups for signal in group[1:]]
        firsts = [solver.ambiguity(group[0]) for group in groups for _ in group[1:]]
        floats, size = x[members] - x[firsts], len(members)
        self.nearest = np.rint(floats).astype(np.int64)
        if not is_warm:
            self.basis = np.eye(size, dtype=np.int64)
        fractions = floats - self.nearest.astype(x.dtype)
        rows = product(information, np.column_stack([self.basis.astype(x.dtype), fractions]))
        self.equations = triangularise(np.zeros((size, size + 1), x.dtype), rows)

    def decorrelate(self) -> None:
        reduce_lattice(self.equations, self.basis)

    def search(self, bound: Real, node_limit: int) -> Candidates:
        found = nearest_two(self.equations, bound, node_limit)
        best, second = ([] if z is None else self._differences(z) for _, z in found)
        return Candidates(best, second, found[0][0], found[1][0])

    def _differences(self, z: Reals) -> list[int]:
        return [int(value) for value in self.nearest + self.basis @ z.astype(np.int64)]


def double_differences(
    solution: Conditioned, groups: list[list[int]], seen: Observations, errors: Processes
) -> Reals:
    """Information equations in each group's members minus its first, and in nothing else."""
    solver, real = solution.solver, solution.solver.real
    signals = [signal for group in groups for signal in group[1:]] + [g[0] for g in groups]
    ambiguities, chosen = solver.columns("ambiguity"), list(map(solver.ambiguity, signals))
    # The ambiguities come last, so their rows of R are their marginal information.
    order = chosen + [column for column in ambiguities if column not in chosen]
    equations = solution.estimate.r[np.ix_(ambiguities, order)]
    while equations.shape[1] > len(chosen):
        equations = marginalise(equations, -1)[:, :-1]
    # Lasting errors, satellite by satellite; the shared one comes after the first band's own.
    for slot, own in groupby(sorted(signals), lambda signal: seen.slot[signal]):
        pair = list(own)
        columns, lengths = list(map(signals.index, pair)), seen.wavelength_um[pair].astype(real)
        for signal, column, length in zip(pair, columns, lengths, strict=True):
            equations = add_noise(
                equations, column, 1 / (real(errors.multipath_um[signal]) / length)
            )
            if errors.slant_um[slot] and signal == pair[0]:
                equations = with_slant(equations, columns, lengths, real(errors.slant_um[slot]))
    # A member is its difference plus the first, so the first's column gains the member's.
    members = list(range(len(signals) - len(groups)))
    for group in reversed(groups):
        for _ in group[1:]:
            equations[:, -1] += equations[:, members.pop()]
        equations = marginalise(equations, -1)[:, :-1]
    return equations


def reduce_lattice(u: Reals, basis: Integers) -> None:
    """The LLL algorithm with delta = 15/16, in place on [U | u] and the basis.

    A column is size-reduced in full only when its neighbour changes it or is about to swap.
    """

    def size_reduce(k: int, j: int) -> bool:
        steps = np.rint(u[j, k] / u[j, j])
        if steps:
            u[:, k] -= steps * u[:, j]
            basis[:, k] -= int(steps) * basis[:, j]
        return bool(steps)

    k, swaps = 1, 0
    while k < len(u) and swaps < SWAP_LIMIT:
        changed = size_reduce(k, k - 1)
        pivot, above, below = u[k - 1, k - 1], u[k - 1, k], u[k, k]
        square = above * above + below * below
        must_swap = square * 16 < pivot * pivot * 15
        if changed or must_swap:
            for j in reversed(range(k - 1)):
                size_reduce(k, j)
        if not must_swap:
            k += 1
            continue
        u[:, [k - 1, k]], basis[:, [k - 1, k]] = u[:, [k, k - 1]], basis[:, [k, k - 1]]
        # A reflection of the two rows makes the matrix triangular again.
        length = np.sqrt(square)
        cosine, sine = above / length, below / length
        upper, lower = u[k - 1, k:], u[k, k:]
        upper[:], lower[:] = 0 + cosine * upper + sine * lower, 0 + sine * upper - cosine * lower
        u[k - 1, k - 1], u[k, k - 1] = length, 0
        k, swaps = max(k - 1, 1), swaps + 1


def nearest_two(u: Reals, bound: Real, node_limit: int) -> list[tuple[Real, Reals | None]]:
    """Depth first from the last unknown, in an ellipsoid that shrinks to the second best."""
    size, nodes = len(u), iter(range(node_limit))
    z = np.zeros(size, u.dtype)
    found: list[tuple[Real, Reals | None]] = [(bound, None), (bound, None)]

    def descend(level: int, above: Real) -> None:
        known = total(u[level, level + 1 : size] * z[level + 1 :])
        centre = (u[level, size] - known) / u[level, level]
        for z[level], _ in zip(_outwards(centre), nodes, strict=False):
            miss = (centre - z[level]) * u[level, level]
            norm = above + miss * miss
            if not norm < found[1][0]:
                return
            if level:
                descend(level - 1, norm)
            else:
                found.insert(0 if norm < found[0][0] else 1, (norm, z.copy()))
                found.pop()

    descend(size - 1, u.dtype.type(0))
    return found


def _outwards(centre: Real) -> Iterator[int]:
    """The integers by rising distance from the centre."""
    nearest = int(np.rint(centre))
    side = -1 if centre < nearest else 1
    yield nearest
    for distance in count(1):
        yield nearest + side * distance
        yield nearest - side * distance
