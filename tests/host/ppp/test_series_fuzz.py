import pytest
from hypothesis import given
from hypothesis import strategies as st

from tinyrtk_host.ppp.series import Series

SECOND_NS = 10**9


@given(st.sets(st.integers(0, 600).map(lambda step: 5 * step), max_size=8), st.integers(-40, 3040))
def test_a_covered_time_can_be_evaluated_a_signals_flight_earlier(sampled_s, second):
    series = Series(2)
    for sample_s in sampled_s:
        series.add(7, sample_s * SECOND_NS, (3.0 * sample_s,))
    near = [each for each in sampled_s if abs(each - second) <= 931]
    for time_s in (second, *sampled_s):
        if series.covers(7, time_s * SECOND_NS):
            values, rates = series.at(7, time_s * SECOND_NS - SECOND_NS // 10)
            assert (values[0], rates[0]) == pytest.approx((3 * time_s - 0.3, 3))
    assert len(near) >= 2 or not series.covers(7, second * SECOND_NS)
