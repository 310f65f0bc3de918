"""Differences between two epochs' ranges, which are long integers, as machine words."""

from array import array

from tinyrtk.compat import const, machine_words
from tinyrtk.estimation.residuals import integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from tinyrtk.compat import Longs, Words
    from tinyrtk.epoch import Epoch

FAR_UM = const((1 << 30) - 1)  # stands for all that is a kilometre or more off, either way
# A long is summed in two parts. The lower ones of two sums fit a word, and the upper ones wrap at
# 288 million km, which no error of a receiver comes near.
_LOW_BITS = const(28)
_LOW_MASK = const((1 << _LOW_BITS) - 1)
_HIGH_MASK = const((1 << 30) - 1)
_NEAR_HIGHS = const(1 << 30 - _LOW_BITS)  # the upper parts on each side that are within FAR_UM


def longs(count: int) -> "Longs":
    return array("q", bytearray(8 * count))


def median(values: "Iterable[int]") -> int:
    ordered = sorted(values)
    return ordered[len(ordered) // 2] if ordered else 0


class Excess:
    """By how much each signal's observed minus modelled exceeds another epoch's.

    The caller keeps `entry` and `other_entry`, each signal's index in the two epochs, and the
    modelled ranges by slot. A signal whose `entry` is -1 is left out.
    """

    other_entry: "Words"
    ranges_um: "Longs"
    other_ranges_um: "Longs"

    def __init__(self, signals: int, bands: int) -> None:
        self.entry = integers(signals)
        self.origin = integers(2)  # the upper and lower part of what `fill` counts from
        self._slot_shift = bands - 1

    def exact_um(self, signal: int, own_um: "Longs", other_um: "Longs") -> int:
        slot = signal >> self._slot_shift
        observed_um = own_um[self.entry[signal]] - other_um[self.other_entry[signal]]
        return observed_um - self.ranges_um[slot] + self.other_ranges_um[slot]

    def lead_um(self, signal: int, epoch: "Epoch", other: "Epoch") -> int:
        """That of the phase less that of the code, in which the model and the clocks cancel."""
        own, its = self.entry[signal], self.other_entry[signal]
        return epoch.phase_um[own] - epoch.code_um[own] - other.phase_um[its] + other.code_um[its]

    @machine_words
    def fill(self, out_um: "Words", own_um: "Longs", other_um: "Longs", offsets: "Any") -> int:
        """Store the excesses over the origin one after another, and return how many there are.

        Each signal has its offset taken off too. With no `offsets`, the first excess becomes the
        origin instead, which takes out most of the receivers' clocks.
        """
        entry: Words = self.entry
        other_entry: Words = self.other_entry
        ranges_um: Longs = self.ranges_um
        others_um: Longs = self.other_ranges_um
        origin: Words = self.origin
        slot_shift: int = self._slot_shift
        has_offsets = 1 if offsets else 0
        if has_offsets:
            offsets_um: Longs = offsets
        count = 0
        for signal in range(len(self.entry)):
            index = entry[signal]
            if index < 0:
                continue
            other = other_entry[signal]
            slot = signal >> slot_shift
            high = (
                (own_um[index] >> _LOW_BITS)
                - (ranges_um[slot] >> _LOW_BITS)
                - (other_um[other] >> _LOW_BITS)
                + (others_um[slot] >> _LOW_BITS)
            ) & _HIGH_MASK
            low = (own_um[index] & _LOW_MASK) - (ranges_um[slot] & _LOW_MASK)
            low += (others_um[slot] & _LOW_MASK) - (other_um[other] & _LOW_MASK)
            if has_offsets:
                high = high - (offsets_um[signal] >> _LOW_BITS) & _HIGH_MASK
                low -= offsets_um[signal] & _LOW_MASK
            elif not count:
                origin[0] = high
                origin[1] = low
            low -= origin[1]
            high = high - origin[0] + (low >> _LOW_BITS) + _NEAR_HIGHS & _HIGH_MASK
            if high < 2 * _NEAR_HIGHS:
                out_um[count] = high - _NEAR_HIGHS << _LOW_BITS | low & _LOW_MASK
            else:
                out_um[count] = FAR_UM
            count += 1
        return count
