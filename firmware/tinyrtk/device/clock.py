"""MicroPython's wrapping tick counters, and their equivalents on CPython."""

import time

from tinyrtk.compat import const

# Every port's counters wrap at a power of two that is at least this.
_TICKS_MASK = const(0x3FFFFFFF)

ticks_ms = getattr(time, "ticks_ms", lambda: time.monotonic_ns() // 1_000_000)
ticks_us = getattr(time, "ticks_us", lambda: time.monotonic_ns() // 1_000)
sleep_ms = getattr(time, "sleep_ms", lambda wait_ms: time.sleep(wait_ms / 1_000))


def since_ms(start_ms: int) -> int:
    return (ticks_ms() - start_ms) & _TICKS_MASK


def since_us(start_us: int) -> int:
    return (ticks_us() - start_us) & _TICKS_MASK
