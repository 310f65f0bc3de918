"""The sums in machine words against those in long integers."""

from array import array

from hypothesis import given
from hypothesis import strategies as st

from tinyrtk.tracking.excess import FAR_UM, Excess

LONGS = st.integers(-(1 << 54), 1 << 54)
# Around the end of a word's range, and around the errors that a single word would take for small.
EXCESSES = st.builds(
    lambda laps, bits, rest: (laps << bits) + rest,
    st.integers(-3, 3),
    st.sampled_from([0, 28, 30, 32, 40, 54]),
    st.integers(-2, 2) | st.integers(-FAR_UM, FAR_UM),
)


def excess_of(ranges_um, other_ranges_um):
    excess = Excess(len(ranges_um), 1)
    excess.entry[:] = array("i", range(len(ranges_um)))
    excess.other_entry = excess.entry
    excess.ranges_um, excess.other_ranges_um = array("q", ranges_um), array("q", other_ranges_um)
    return excess


@given(LONGS, st.lists(st.tuples(EXCESSES, LONGS, LONGS, LONGS, LONGS), min_size=2, max_size=6))
def test_an_excess_is_exact_or_far(clock_um, rows):
    wanted_um, other_um, ranges_um, other_ranges_um, offsets_um = zip(*rows, strict=True)
    excess, out_um = excess_of(ranges_um, other_ranges_um), array("i", [0] * len(rows))
    own_um = [clock_um + wanted + other + own - its for wanted, other, own, its, _ in rows]
    exact_um = [each - wanted_um[0] for each in wanted_um]
    expected_um = [each if -FAR_UM - 1 <= each < FAR_UM else FAR_UM for each in exact_um]

    assert excess.fill(out_um, array("q", own_um), array("q", other_um), None) == len(rows)
    assert list(out_um) == expected_um
    shifted_um = array("q", map(sum, zip(own_um, offsets_um, strict=True)))
    excess.fill(out_um, shifted_um, array("q", other_um), array("q", offsets_um))
    assert list(out_um) == expected_um


def test_a_signal_without_an_entry_takes_no_place():
    excess, out_um = excess_of([0] * 3, [0] * 3), array("i", [0] * 3)
    excess.entry[0] = -1
    assert excess.fill(out_um, array("q", [1, 10, 17]), array("q", [0] * 3), None) == 2
    assert list(out_um[:2]) == [0, 7]
