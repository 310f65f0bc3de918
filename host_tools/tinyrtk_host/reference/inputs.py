"""What the reference is told about an epoch. All of it is integers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Observations:
    """Observed minus modelled about an anchor, with one entry for each signal.

    code  = gradient . x + clock + wet_mapping T + ionosphere I
    phase = gradient . x + clock + wet_mapping T - ionosphere I + wavelength N
    """

    slot: Integers  # the signals of a satellite share a slot, and with it I
    satellite: Integers  # 0 where the slot is free
    group: Integers  # the signals of a group share a clock
    has_code: Mask
    has_phase: Mask
    gradient_ppm: Integers  # three columns
    wet_mapping_ppm: Integers
    ionosphere_ppm: Integers
    wavelength_um: Integers
    code_um: Integers
    phase_um: Integers


@dataclass(frozen=True)
class Processes:
    """How the unknowns vary. The atmosphere's deviations are also its priors."""

    acceleration_m2_s3: int
    drift_ms: int  # the step of the slow unknowns at this epoch; 0 leaves them still
    troposphere_um: int
    troposphere_memory_ms: int
    ionosphere_um: list[int]  # by slot
    ionosphere_memory_ms: list[int]
    ambiguity_drift_um: int
