from datetime import datetime

import pytest

from support.float_geometry import make_ephemeris
from support.precise_products import START_NS, dcb_text, sinex_text, written
from tinyrtk.ephemeris import GROUP_DELAY
from tinyrtk_host.errors import UserError
from tinyrtk_host.ppp.code_biases import CodeBiases
from tinyrtk_host.ppp.group_delays import GroupDelays

SPAN = (START_NS, START_NS + 10**12)
TABLES = [dcb_text("P1-P2", {"G07": 3.0, "R07": 9.0}), dcb_text("P1-C1", {"G07": 0.5})]
DIFFERENCES = [sinex_text([("G07", "C1W", "C2W", 3.0), ("G07", "C1C", "C1W", -0.5)])]
ABSOLUTES = [
    sinex_text([("G07", "C1W", "", 5.0), ("G07", "C2W", "", 2.0), ("G07", "C1C", "", 4.5)])
]


def biases_of(folder, texts):
    return CodeBiases([written(folder, text, str(n)) for n, text in enumerate(texts)], SPAN)


def with_broadcast(delays, kind, **changes):
    ephemeris = make_ephemeris(kind, **changes)
    ephemeris.values[GROUP_DELAY] = 10_000
    delays.add_ephemeris(ephemeris)
    return delays.delay_ns(ephemeris.satellite)


@pytest.mark.parametrize("texts", [TABLES, DIFFERENCES, ABSOLUTES])
@pytest.mark.parametrize("uses_ca", [False, True])
def test_every_kind_of_file_gives_the_same_delay(tmp_path, texts, uses_ca):
    delays = GroupDelays(biases_of(tmp_path, texts), {7: 99.0, 8: 99.0}, uses_ca)
    assert delays.delay_ns(7) == pytest.approx(-1.5457 * 3 - 0.5 * uses_ca, abs=1e-3)
    assert not delays.lacks_ca_biases
    assert with_broadcast(delays, "gps", satellite=8) is None  # sources are never mixed


def test_the_ionex_header_comes_next_and_the_broadcast_last(tmp_path):
    biases = biases_of(tmp_path, [sinex_text([("E11", "C1X", "C5X", 2.0)])])
    delays = GroupDelays(biases, {7: 3.0}, True)
    assert delays.lacks_ca_biases
    assert with_broadcast(delays, "gps") == pytest.approx(-1.5457 * 3, abs=1e-3)
    assert with_broadcast(delays, "galileo") == pytest.approx(-1.2606 * 2, abs=1e-3)
    assert with_broadcast(delays, "qzss") == 10
    assert with_broadcast(delays, "beidou-medium") == pytest.approx(-1.9437 * 10, abs=1e-3)


def test_the_nearest_month_is_used_and_a_distant_one_refused(tmp_path):
    february, may = (dcb_text("P1-C1", {"G07": 9.0}, datetime(2022, m, 1)) for m in (2, 5))
    for texts in ([february, TABLES[1]], [TABLES[1], february]):
        assert biases_of(tmp_path, texts).difference_ns(7, "C1W", "C1C") == 0.5
    with pytest.raises(UserError, match=r"code biases do not cover .* is of 2022-05-01"):
        biases_of(tmp_path, [may])
