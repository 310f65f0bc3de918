"""Lets a fit that has one clock take GLONASS, whose time and receiver delay are its own."""

from tinyrtk.compat import const
from tinyrtk.signals import GLONASS_ORIGIN
from tinyrtk.tracking.base_watch import median

_LARGEST_OFFSET_M = const(600)  # a microsecond for the time scale and one for the receiver


def align_clocks(misses_m: "list[int | None]", satellites: "bytes | bytearray") -> None:
    """Take off GLONASS's misses by how much they usually exceed the other systems'."""
    others_m: list[int] = []
    own_m = {}
    for slot, miss_m in enumerate(misses_m):
        if miss_m is not None and satellites[slot] > GLONASS_ORIGIN:
            own_m[slot] = miss_m
        elif miss_m is not None:
            others_m.append(miss_m)
    if others_m:
        offset_m = median(list(own_m.values())) - median(others_m)
        offset_m = max(-_LARGEST_OFFSET_M, min(offset_m, _LARGEST_OFFSET_M))
        for slot, miss_m in own_m.items():
            misses_m[slot] = miss_m - offset_m
