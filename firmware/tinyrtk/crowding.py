"""Chooses the signals that an `Epoch` keeps once it has been full. Loaded only then."""

from tinyrtk.signals import BAND_CHOICES, GLONASS, GLONASS_ORIGIN, SYSTEM_OF

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RANK_BITS = [sum(1 << band for band in bands) for bands in BAND_CHOICES]


class Crowding:
    """From its creation on, the epoch holds only the bands that will be used."""

    def __init__(self, epoch: "Any") -> None:
        self._epoch = epoch
        held = range(epoch.count)
        epoch.keep([at for at in held if self._is_used(epoch.satellite[at], epoch.band[at])])

    def place(self, satellite: int, band: int) -> int:
        """The index for a signal that is not held: the next one, one to overwrite, or -1."""
        epoch = self._epoch
        if not self._is_used(satellite, band):
            return -1
        index = self._rival(satellite, band)
        if index >= 0:
            return index
        if epoch.count == epoch.capacity:
            if not satellite <= GLONASS_ORIGIN < max(epoch.satellite):
                epoch.overflow += 1
                return -1
            # Of all signals, GLONASS's add least to a fix, so they must not keep the others out.
            epoch.wanted = epoch.wanted[:GLONASS] + b"\0"
            epoch.keep([at for at in range(epoch.count) if epoch.satellite[at] <= GLONASS_ORIGIN])
        return epoch.count

    def _rival(self, satellite: int, band: int) -> int:
        """The index of another band of a satellite that would serve instead of this one, or -1."""
        epoch, others = self._epoch, _RANK_BITS[_RANK_BITS[1] >> band & 1] & ~(1 << band)
        index: int = epoch.first_link[satellite] - 1
        while index >= 0 and not others >> epoch.band[index] & 1:
            index = epoch.next_link[index] - 1
        return index

    def _is_used(self, satellite: int, band: int) -> bool:
        """A first band serves a rover alone too; a second is worth room only if both have it."""
        epoch = self._epoch
        rank, shared = _RANK_BITS[1] >> band & 1, epoch.shared[SYSTEM_OF[satellite]]
        is_shared = shared >> band & 1
        if rank and not is_shared and any(epoch.shared):
            return False
        is_before = True
        for other in BAND_CHOICES[rank]:
            if other == band:
                is_before = False
                continue
            is_better = (shared >> other & 1, is_before) > (is_shared, False)
            if is_better and epoch.find(satellite, other) >= 0:
                return False
        return True
