"""The position between whole updates, from phases whose ambiguities have been taken off."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tinyrtk_host.reference.algebra import marginalise, scale_rows
from tinyrtk_host.reference.float_filter import MILLION, POSITION_PRIOR_M, Estimate
from tinyrtk_host.reference.inputs import Integers


def carried_position(
    real: type[np.floating[Any]],
    gradient_ppm: Integers,
    phase_um: Integers,
    sigma_um: Integers,
    ends: Sequence[int],
) -> Estimate:
    """The arrays have a row for each phase. A clock is shared up to each of `ends`."""
    rows = np.column_stack([gradient_ppm, phase_um, np.full(len(phase_um), MILLION)]).astype(real)
    rows = scale_rows(rows, 1 / sigma_um.astype(real))
    runs = [marginalise(run, 4)[:, :4] for run in np.split(rows, ends[:-1])]
    prior = Estimate(np.zeros(3, real), np.eye(3, dtype=real) / POSITION_PRIOR_M)
    return prior.updated(np.vstack(runs))
