"""Centimetre GNSS positioning for MicroPython and CPython.

The public API is `Rover`, `Options` and `Solution`; everything else may change.
"""

__version__ = "0.1.0"

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.options import Options
    from tinyrtk.rover import Rover
    from tinyrtk.solution import Solution

__all__ = ["Options", "Rover", "Solution"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that a program which needs one decoder pays for no filter.
    if name not in __all__:
        raise AttributeError(name)
    return getattr(__import__("tinyrtk." + name.lower(), None, None, [name]), name)
