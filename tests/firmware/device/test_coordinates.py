import math

import pytest

from tinyrtk.device.coordinates import parse_position
from tinyrtk_host.simulation.earth import to_ecef


@pytest.mark.parametrize(
    "text",
    [
        "53.280471234 -9.057821987 67.742",
        "53.280471234, -9.057821987, 67.742",
        "+53.280471234,-9.057821987,67.742m",
        "53.280471234°N 9.057821987°W 67.742 m",
        "53.280471234 N, 9.057821987 W, 67.742",
        "N 53.280471234 W 9.057821987 67.742",
        "9.057821987W 53.280471234N 67.742",
        "53,280471234; \u22129,057821987; 67,742",
        "53,280471234, -9,057821987, 67,742",
        "(53.2804712340001 350.942178013 67.742)",
    ],
)
def test_latitude_longitude_and_height_agree_with_float64(text):
    expected_um = [part * 1e6 for part in to_ecef(53.280471234, -9.057821987, 67.742)]
    assert math.dist(parse_position(text), expected_um) < 20


def test_earth_centred_metres_are_exact():
    assert parse_position("3774089.212 -601661.6157 5089321.2474") == (
        (3_774_089_212_000, -601_661_615_700, 5_089_321_247_400)
    )
    assert parse_position("3774089,-601661,5089321")[1] == -601_661_000_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("128.5 36.1 120", "swapped"),
        ("95 100 0", "beyond 90 degrees$"),
        ("36 -190 0", "longitude from"),
        ("36 128 12000", "height from"),
        ("0 0 0", "leave it empty"),
        ("36N 12N 10", "latitude .N or S."),
        ("3774.089 -601.661 5089.321", "not near"),
        ("3774089 -601661 5109321", "not near"),
        ("5316.828 903.469 67", "not near"),
        ("53 16 49.7 -9 3 28.2 67", "three numbers"),
        ("3,774,089.2 -601,661.6 5,089,321.2", "three numbers"),
        ("53.2 -9.0", "three numbers"),
        ("53.2 -9.0W 1", "three numbers"),
        ("n s e", "three numbers"),
        ("nan inf 1e3", "three numbers"),
    ],
)
def test_doubtful_positions_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_position(text)
