"""The type of the host's float64 arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
