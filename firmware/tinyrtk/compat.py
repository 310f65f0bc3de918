"""What MicroPython has built in and CPython lacks."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import TypeAlias, TypeVar

    Words: TypeAlias = array[int]  # of type code "i"
    Longs: TypeAlias = array[int]  # of type code "q"
    _Function = TypeVar("_Function")

try:
    from micropython import const
except ImportError:

    def const(value: int) -> int:
        return value


def machine_words(function: "_Function") -> "_Function":
    """Promises that a function's arithmetic fits 32 bits, so that it may be compiled as viper."""
    return function


__all__ = ["const", "machine_words"]
