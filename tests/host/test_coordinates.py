import pytest

from tinyrtk.device.coordinates import parse_position
from tinyrtk_host.coordinates import geodetic, geodetic_point, likely_slip, parse_llh, parse_xyz
from tinyrtk_host.errors import UserError


@pytest.mark.parametrize(
    "text",
    [
        "53.5 -9.255 67.76",
        "53.5, 350.745, 67.76m",
        "53.5N 9.255w 67.76",
        "N53:30 -9:15:18 67.76",
        "53°30'00\"N 9°15.3'W 67.76",
        "53.5° \u22129.255° 67.76",
    ],
)
def test_ways_to_write_one_place(text):
    assert parse_llh(text.split()) == geodetic_point(53.5, -9.255, 67.76)


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (parse_llh, "53.123456789 -9.255 67.7612"),
        (parse_llh, "33.9S 151.2E -12"),
        (parse_xyz, "3774089.2120 -601661.6157 5089321.2474"),
    ],
)
def test_a_flag_and_the_boards_setting_give_the_same_point(parse, text):
    assert parse(text.split()) == parse_position(text)


def test_a_sign_before_zero_degrees_counts():
    assert geodetic(parse_llh(["51", "-0:30", "0"]))[1] == -0.5


def test_xyz_keeps_every_digit():
    words = ["3774089.2120", "-601661.6157", "5089321.2474"]
    assert parse_xyz(words) == (3_774_089_212_000, -601_661_615_700, 5_089_321_247_400)


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_xyz, "53.5 -9.25 67", "use --base-llh"),
        (parse_xyz, "377408.9 -601661.6 5089321.2", "not on the Earth's surface"),
        (parse_xyz, "3774089,2 -601661,6 5089321,2", "decimal point"),
        (parse_xyz, "nan 0 0", "plain number"),
        (parse_llh, "3774089.2 -601661.6 5089321.2", "use --base-xyz"),
        (parse_llh, "139.6 35.1 70", "latitude first"),
        (parse_llh, "9.25W 53.5N 67", "latitude, then longitude"),
        (parse_llh, "53.5N -9.25W 67", "ambiguous"),
        (parse_llh, "5316.8 00903.4 67", "NMEA"),
        (parse_llh, "53:75 9 67", "under 60"),
        (parse_llh, "53.5 9 67000", "implausible"),
    ],
)
def test_mistakes_are_named(parse, text, cause):
    with pytest.raises(UserError, match=cause):
        parse(text.split())


@pytest.mark.parametrize(
    ("typed", "slip"),
    [
        ((-9.25, 53.5), "latitude and longitude are swapped"),
        ((53.5, 9.25), "the longitude's sign is wrong"),
        ((-53.5, -9.25), "the latitude's sign is wrong"),
        ((53.51, -9.25), ""),
        ((10, 10), ""),
    ],
)
def test_likely_slips(typed, slip):
    assert likely_slip(geodetic_point(*typed, 50), geodetic_point(53.5, -9.25, 50)) == slip
