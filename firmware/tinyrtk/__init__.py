"""Centimetre GNSS positioning for MicroPython and CPython.

The public API is `Rover`, `Options` and `Solution`; everything else may change.
"""

from tinyrtk.options import Options
from tinyrtk.solution import Solution

__version__ = "0.1.0"
__all__ = ["Options", "Rover", "Solution"]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.rover import Rover


def __getattr__(name: str) -> object:
    # Imported on first use, so that a program which needs one decoder pays for no filter.
    if name != "Rover":
        raise AttributeError(name)
    from tinyrtk.rover import Rover

    return Rover
