import numpy as np
import pytest

from tinyrtk_host.parity.snapshot import Mismatch, first_mismatch


def mismatch(left, right):
    sides = ({"state": [np.array(values, np.float32).tobytes()]} for values in (left, right))
    return first_mismatch(*sides, ["state"], "single")


def test_floats_are_compared_as_bits():
    assert mismatch([1, np.nan], [1, np.nan]) is None
    values = ("0.0 (0x00000000)", "-0.0 (0x80000000)")
    assert mismatch([1, 0.0], [1, -0.0]) == Mismatch("state", "element 1", values)


def test_a_shorter_side_differs():
    assert mismatch([1], [1, 2]) == Mismatch("state", "element 1", ("nothing", "2.0 (0x40000000)"))


@pytest.mark.parametrize("other", [{}, {"candidates": [b"\1"]}])
def test_an_empty_candidate_differs_from_no_search_and_from_a_fragment(other):
    assert first_mismatch({"candidates": [b""]}, other, ["candidates"], "single")
