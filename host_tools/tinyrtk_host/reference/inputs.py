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
    datum_cycles: Integers | None = None  # where wavelengths differ: the prior of a group's first N


@dataclass(frozen=True)
class Processes:
    """How the unknowns vary, and the lasting errors. All but the first two are deviations."""

    acceleration_m2_s3: int
    is_due: bool  # the slow unknowns take a step at this epoch
    troposphere_um: int  # steady, and so the prior too
    troposphere_step_um: int
    ionosphere_um: Integers  # by slot
    ionosphere_step_um: Integers
    slant_um: Integers  # by slot: an error that a satellite's phases share, or 0
    slant_step_um: Integers
    multipath_um: Integers  # by signal
    walk_um: Integers
