"""Brings GLONASS's observations, which have channels and a time of their own, into line."""

from tinyrtk.compat import const
from tinyrtk.epoch import HAS_PHASE, NO_CHANNEL, Epoch
from tinyrtk.signals import GLONASS_ORIGIN, on_channel
from tinyrtk.tracking.excess import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.geometry.broadcast_model import BroadcastModel

_LARGEST_OFFSET_M = const(600)  # a microsecond for the time scale and one for the receiver


def tune(epoch: Epoch, model: "BroadcastModel") -> None:
    """Give each phase the wavelength of its ephemeris's channel; with none, it is of no use."""
    flags, has_channels = epoch.flags, hasattr(model, "channel")  # another model may have none
    for index in range(epoch.count):
        if flags[index] & NO_CHANNEL:
            flags[index] ^= NO_CHANNEL
            channel = model.channel(epoch.satellite[index]) if has_channels else None
            if channel is None:
                flags[index] &= ~HAS_PHASE
            else:
                epoch.phase_um[index] = on_channel(epoch.phase_um[index], channel)


def align_clocks(misses_m: "list[int | None]", satellites: "bytes | bytearray") -> None:
    """For a fit with one clock: lower GLONASS's misses to the other systems' usual one."""
    own_m: list[int] = []
    others_m: list[int] = []
    for slot in range(len(misses_m)):
        if (miss_m := misses_m[slot]) is not None:
            (own_m if satellites[slot] > GLONASS_ORIGIN else others_m).append(miss_m)
    if others_m:
        offset_m = max(-_LARGEST_OFFSET_M, min(median(own_m) - median(others_m), _LARGEST_OFFSET_M))
        for slot in range(len(misses_m)):
            if satellites[slot] > GLONASS_ORIGIN and (miss_m := misses_m[slot]) is not None:
                misses_m[slot] = miss_m - offset_m
