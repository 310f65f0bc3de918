import pytest

from support import rinex_samples as rinex
from support.rinex_samples import START_NS, ephemeris_3, header, header_line
from tinyrtk import ephemeris as field
from tinyrtk import records
from tinyrtk.ephemeris import FNAV, INAV, Ephemeris

START_S = START_NS // 10**9
HEADER = header(3.04, "N", "M")


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "nav").write_text(text)
        payloads, read_text.warnings = rinex.packed(tmp_path / "nav")
        return [records.unpack_ephemeris(payload, Ephemeris()) for payload in payloads]

    return read_text


def test_values_return_to_the_broadcast_integers(read):
    (found,) = read(HEADER + ephemeris_3())
    assert (found.satellite, found.issue, found.healthy) == (5, 52, True)
    assert found.values[field.TOE] == found.values[field.TOC] == START_S + 7200
    assert found.values[field.CRS] == -73.625 * 64
    assert found.values[field.AF1] == -52 << 7
    assert found.values[field.GROUP_DELAY] == 5122


def test_versions_2_3_and_4_agree(read):
    first, *rest = ephemeris_3().replace("E", "D").splitlines(keepends=True)
    old = " 5 21  1  1  2  0  0.0" + first[23:] + "".join(line[1:] for line in rest)
    modern = "> EPH G05 CNAV\n" + ephemeris_3(issue=9) + "> EPH G05 LNAV\n" + ephemeris_3()
    expected = [vars(found) for found in read(HEADER + ephemeris_3())]
    assert [vars(found) for found in read(header(2.11, "N", "") + old)] == expected
    assert [vars(found) for found in read(header(4.00, "N", "M") + modern)] == expected


def test_beidou_times_become_gps_time(read):
    (found,) = read(HEADER + ephemeris_3("C20"))
    assert found.values[field.TOE] == found.values[field.TOC] == START_S + 7214
    assert found.values[field.SECOND_GROUP_DELAY] == 5500


def test_the_orbit_time_may_lie_in_the_next_week(read):
    (found,) = read(HEADER + ephemeris_3(toe_s=0))
    assert found.values[field.TOE] == START_S + 2 * 86_400


def test_galileo_messages_and_health_are_told_apart(read):
    body = ephemeris_3("E11", source=517) + ephemeris_3("E11", source=258, health=48)
    found = read(HEADER + body + ephemeris_3("J02", health=1) + ephemeris_3("G02", health=1))
    assert [each.message for each in found[:2]] == [INAV, FNAV]
    assert [each.healthy for each in found] == [True, False, True, False]


def test_other_systems_and_damage_shift_nothing(read):
    sbas = "".join(ephemeris_3("S20").splitlines(keepends=True)[:4])
    broken = ephemeris_3("G01").replace("5.153693", "5.1x3693")
    assert [each.satellite for each in read(HEADER + sbas + broken + ephemeris_3())] == [5]
    assert read.warnings == ["damage"]


def test_a_cut_record_is_left_out(read):
    assert len(read(rinex.NAVIGATION_3[:-100])) == 1
    assert read.warnings == ["cut"]


def test_ionosphere_coefficients(tmp_path):
    alpha = header_line("GPSA   7.4506e-09  2.2352e-08 -5.9605e-08 -1.1921e-07", "IONOSPHERIC CORR")
    beta = header_line("GPSB   8.6016D+04  8.1920D+04 -1.3107D+05 -5.2429D+05", "IONOSPHERIC CORR")
    (tmp_path / "nav").write_text(header(3.04, "N", "M", alpha, beta))
    assert rinex.reader_of(tmp_path / "nav").ionosphere == (8, 3, -1, -2, 42, 5, -2, -8)


def test_a_long_file_may_be_followed_by_another(read):
    first = HEADER + ephemeris_3() * 1300
    found = read(first.rstrip() + rinex.NAVIGATION_3)
    assert (len(found), read.warnings) == (1302, [])


def test_each_joined_version_2_file_has_its_own_system(read):
    record = "\n".join(line[1:] for line in ephemeris_3("E05").split("\n"))
    text = "".join(header(2.11, kind, " ") + record for kind in "NGE")
    assert [each.satellite for each in read(text)] == [5, 64 + 5]


@pytest.mark.parametrize(
    ("name", "accuracy_m", "is_used"),
    [
        ("E05", 3.12, True),
        ("E05", -1, False),
        ("G05", 0, True),
        ("G05", 4096, True),
        ("G05", 8192, False),
        ("G05", 15, False),
        ("C05", 8192, False),
        ("J02", 32767, False),
    ],
)
def test_an_ephemeris_with_no_accuracy_is_not_used(read, name, accuracy_m, is_used):
    record = ephemeris_3(name).replace(f"\n    {2:19.12E}", f"\n    {accuracy_m:19.12E}")
    assert read(HEADER + record)[0].healthy == is_used
