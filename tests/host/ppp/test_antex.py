from support.precise_products import START_NS, antex_text, written
from tinyrtk_host.ppp.antex import Antex


def test_the_offset_is_that_of_the_day_and_the_first_band(tmp_path):
    text = antex_text(
        [
            ("G07", 1993, 2007, {"G01": (279, 0, 2500)}),
            ("G07", 2008, None, {"G02": (1, 1, 1), "G01": (0, -2, 800)}),
            ("C46", 2019, None, {"C01": (1, 1, 1), "C02": (-200, 0, 1500)}),
            ("G08", 1997, 2014, {"G01": (279, 0, 2500)}),
            ("R07", 2000, None, {"R01": (1, 1, 1)}),
        ]
    )
    antex = Antex([written(tmp_path, text)])
    assert antex.offset_m(7, START_NS) == (0, -0.002, 0.8)
    assert antex.offset_m(7, START_NS // 2) == (0.279, 0, 2.5)
    assert antex.offset_m(128 + 46, START_NS) == (-0.2, 0, 1.5)
    assert antex.offset_m(8, START_NS) is None and not antex.has_any(0)
