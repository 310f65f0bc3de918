"""Linear algebra in which every rounding is specified.

Each function computes in the width of its arguments, with + - * / and sqrt alone. Every sum
starts at +0 and runs by rising index, which rules out `numpy.sum`, `@` and `numpy.linalg`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[Any]  # all float32 or all float64
Real = Any  # a scalar of that width

NEGLIGIBLE = 2.0**-80  # a column with a smaller sum of squares says nothing; exact in both widths


def total(terms: Reals) -> Any:
    """0 + terms[0] + terms[1] + ..., from the left."""
    if not len(terms):
        return np.zeros(terms.shape[1:], terms.dtype)
    # Adding zero last has the same effect as starting from it: -0 becomes +0.
    return np.add.accumulate(terms)[-1] + 0


def product(left: Reals, right: Reals) -> Reals:
    """The matrix product, as a sum of outer products."""
    result: Reals = total(left.T[:, :, None] * right[:, None, :])
    return result


def scale_rows(equations: Reals, weights: Reals) -> Reals:
    return equations * weights[:, None] + 0


def add_noise(equations: Reals, column: int, weight: Real, gain: Real = 1) -> Reals:
    """Information equations in x, rewritten for x' = (x + w) / gain in the given column.

    The noise w has a deviation of 1 / weight. Its own equation is stacked on top, a Householder
    reflection gathers all that is known of w there, and that row is dropped.
    """
    v = equations[:, column]
    projections = total(v[:, None] * equations)
    if projections[column] < NEGLIGIBLE:
        return equations
    length = np.sqrt(weight * weight + projections[column])
    reflected = equations - np.outer(v, projections / (length * (length + weight)))
    reflected[:, column] = v * (weight / length * gain) + 0
    return reflected


def add_shared_noise(equations: Reals, first: int, second: int, ratio: Real, weight: Real) -> Reals:
    """One noise on two unknowns: it leaves the second less `ratio` times the first as it was."""
    changed = equations.copy()
    changed[:, first] += ratio * changed[:, second]
    changed = add_noise(changed, first, weight)
    changed[:, first] += -ratio * changed[:, second]
    return changed


def marginalise(equations: Reals, column: int) -> Reals:
    """Unbounded noise on an unknown leaves what the equations say about the others."""
    return add_noise(equations, column, equations.dtype.type(0))


def triangularise(upper: Reals, equations: Reals) -> Reals:
    """The R of the QR factorisation of `upper` stacked on `equations`, with the rows of `upper`.

    One Householder reflection clears each column, and leaves a positive diagonal.
    """
    upper, equations = upper.copy(), equations.copy()
    for j in range(len(upper)):
        v = equations[:, j].copy()
        projections = total(v[:, None] * equations[:, j:])
        if projections[0] < NEGLIGIBLE:
            continue
        old = upper[j, j:].copy()
        length = np.sqrt(old[0] * old[0] + projections[0])
        new = (old[0] * old + projections) / length
        equations[:, j:] -= np.outer(v, (old + new) / (old[0] + length))
        upper[j, j:] = new
        upper[j, j] = length
    return upper


def back_substitute(upper: Reals, right: Reals) -> Reals:
    """The x of upper x = right, by columns from the last."""
    x = right.copy()
    for j in reversed(range(len(x))):
        x[j] /= upper[j, j]
        x[:j] -= x[j] * upper[:j, j]
    return x


def divide_right(rows: Reals, upper: Reals) -> Reals:
    """rows inverse(upper), by columns from the first."""
    x = rows.copy()
    for j in range(len(upper)):
        x[:, j] /= upper[j, j]
        x[:, j + 1 :] -= np.outer(x[:, j], upper[j, j + 1 :])
    return x
