import pytest

from support import rinex_samples as rinex
from support.rinex_samples import START_NS, epoch_2, epoch_3, header, header_line, types_2, types_3
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE, LOST_LOCK
from tinyrtk_host.errors import UserError

BOTH = HAS_CODE | HAS_PHASE
L1_ONLY = types_3("G", "C1C L1C")
PAIR = [2e7, 1e8]


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "log").write_text(text)
        payloads, read_text.warnings = rinex.packed(tmp_path / "log")
        return [rinex.signals(payload) for payload in payloads]

    return read_text


def test_values_become_micrometres(read):
    time_ns, signals = read(rinex.OBSERVATIONS_3)[1]
    assert time_ns == START_NS + 30 * 10**9
    phase_um = round(105_000_000.5 * 299_792_458 / 1575.42)
    assert signals["G05 L1"] == ("C", BOTH | LOST_LOCK, 20_000_000_125_000, phase_um, 45)


@pytest.mark.parametrize("digit", range(8))
def test_only_the_lowest_lock_bit_is_a_slip(read, digit):
    text = header(3.04, "O", "G", L1_ONLY) + epoch_3(0, {"G05": [2e7, (1e8, digit)]})
    flags = read(text)[0][1]["G05 L1"][1]
    assert (bool(flags & LOST_LOCK), bool(flags & HALF_CYCLE)) == (digit % 2 == 1, digit % 4 > 1)


def test_blank_and_zero_are_missing_and_a_slip_flag_outlives_its_phase(read):
    rows = {"G01": [0.0, 1e8], "G02": [2e7, (None, 1)], "G03": [None, 0.0], "R04": PAIR}
    signals = read(header(3.04, "O", "M", L1_ONLY) + epoch_3(0, rows))[0][1]
    assert {name: each[1] for name, each in signals.items()} == {
        "G01 L1": HAS_PHASE,
        "G02 L1": HAS_CODE | LOST_LOCK,
    }
    assert read.warnings == []


def test_a_power_failure_is_a_slip_and_a_list_of_slips_is_no_epoch(read):
    body = "".join(epoch_3(flag, {"G05": PAIR}, flag) for flag in (0, 1, 6))
    epochs = read(header(3.04, "O", "G", L1_ONLY) + body)
    assert [signals["G05 L1"][1] for _, signals in epochs] == [BOTH, BOTH | LOST_LOCK]


def test_a_phase_shift_is_not_applied_again_but_a_scale_factor_is(read):
    plain = read(header(3.04, "O", "G", L1_ONLY) + epoch_3(0, {"G05": PAIR}))
    shift = header_line("G L1C  0.25000", "SYS / PHASE SHIFT")
    scale = header_line("G   10   1 L1C", "SYS / SCALE FACTOR")
    text = header(3.04, "O", "G", L1_ONLY, shift, scale) + epoch_3(0, {"G05": [2e7, 1e9]})
    assert read(text) == plain


@pytest.mark.parametrize(
    ("version", "names", "band"),
    [(3.02, "C1I L1I", "B1I"), (3.02, "C1X L1X", "B1I"), (3.04, "C1X L1X", "L1")],
)
def test_beidou_band_1_depends_on_the_version(read, version, names, band):
    text = header(version, "O", "M", types_3("C", names)) + epoch_3(0, {"C20": PAIR})
    assert list(read(text)[0][1]) == [f"C20 {band}"]


@pytest.mark.parametrize(
    ("system", "named", "ahead_s"),
    [("M", "GAL", 0), ("M", "BDT", 14), ("C", "", 14), ("M", "GLO", 18), ("M", "", 0)],
)
def test_times_become_gps_time(read, system, named, ahead_s):
    first = header_line(
        f"{'  2021     1     1     0     0    0.0000000':<48}{named}", "TIME OF FIRST OBS"
    )
    text = header(3.04, "O", system, L1_ONLY, first) + epoch_3(0.999, {"G05": PAIR})
    assert read(text)[0][0] == START_NS + ahead_s * 10**9 + 999_000_000


def test_an_event_without_a_date_can_change_the_types(read):
    event = " " * 28 + "4  2\n" + header_line("new list", "COMMENT") + types_2("L1 C1")
    first = header(2.11, "O", "G", types_2("C1 L1")) + epoch_2(0, {"G05": PAIR})
    before, after = read(first + event + epoch_2(1, {" 05": PAIR[::-1]}))
    assert before[1] == after[1]


def test_version_2_names_the_l2_phase_by_its_code(read):
    rows = {
        "G01": [2e7, 2.1e7, 1e8, 2.2e7, 2.3e7, 8e7],
        "G02": [None, 2.1e7, 1e8, None, 2.3e7, 8e7],
        "G03": [None, None, 1e8, None, None, 8e7],
    }
    signals = read(header(2.11, "O", "G", types_2("C1 P1 L1 P2 C2 L2")) + epoch_2(0, rows))[0][1]
    assert {name: (each[0], each[2] / 1e6) for name, each in signals.items()} == {
        "G01 L1": ("C", 2e7),
        "G01 L2": ("W", 2.2e7),
        "G02 L1": ("C", 2.1e7),
        "G02 L2": ("X", 2.3e7),
        "G03 L1": ("C", 0),
        "G03 L2": ("W", 0),
    }


def test_version_2_wavelength_factors_mark_half_cycles(read):
    factors = header_line("     1     2", "WAVELENGTH FACT L1/2")
    rows = {"G01": [1e8, (8e7, 4)], "G02": [1e8, (8e7, 2)]}
    signals = read(header(2.11, "O", "G", types_2("L1 L2"), factors) + epoch_2(0, rows))[0][1]
    assert [name for name, each in signals.items() if each[1] & HALF_CYCLE] == ["G01 L2"]


def test_version_2_lists_of_satellites_continue(read):
    rows = {f"G{prn:2d}": [2e7 + prn] for prn in range(1, 26)}
    signals = read(header(2.11, "O", "G", types_2("C1")) + epoch_2(0, rows))[0][1]
    assert (len(signals), signals["G25 L1"][2]) == (25, 20_000_025_000_000)


def test_the_antenna_stands_above_the_marker(tmp_path):
    marker = header_line(f"{6378137:14.4f}{0:14.4f}{0:14.4f}", "APPROX POSITION XYZ")
    delta = header_line(f"{1.5:14.4f}{0.2:14.4f}{0.3:14.4f}", "ANTENNA: DELTA H/E/N")
    (tmp_path / "log").write_text(header(3.04, "O", "G", L1_ONLY, marker, delta))
    position_um = rinex.reader_of(tmp_path / "log").header.antenna_position_um()
    assert position_um == (6_378_138_500_000, 200_000, 300_000)


@pytest.mark.parametrize("text", [rinex.OBSERVATIONS_2, rinex.OBSERVATIONS_3], ids="23")
def test_a_cut_anywhere_gives_whole_epochs_and_never_a_wrong_value(read, text):
    whole = read(text)
    second_epoch = text.index("30.0000000") - 12
    for end in range(second_epoch, len(text)):
        first, *rest = read(text[:end])
        assert first == whole[0]
        assert read.warnings == ([] if rest else ["cut"])
        for _, signals in rest:  # cut between two fields, which looks like missing values
            for name, (_, _, *values) in signals.items():
                assert all(v in (0, w) for v, w in zip(values, whole[1][1][name][2:], strict=True))


def test_damage_spoils_only_its_own_epoch_or_value(read):
    body = [epoch_3(second, {"G05": PAIR, "G07": PAIR}) for second in range(3)]
    body[0] = body[0].rsplit("G07", 1)[0]
    body[1] = body[1].replace("100000000.000", "*************", 1)
    epochs = read(header(3.04, "O", "G", L1_ONLY) + "".join(body))
    assert [signals["G05 L1"][1] for _, signals in epochs] == [HAS_CODE, BOTH]
    assert read.warnings == ["damage"]


@pytest.mark.parametrize("text", [rinex.OBSERVATIONS_2, rinex.OBSERVATIONS_3], ids="23")
def test_files_joined_end_to_end_are_one_log(read, text):
    assert read(text + text) == read(text) * 2
    assert read.warnings == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rinex.OBSERVATIONS_3.replace("END OF HEADER", ""), "no END OF HEADER"),
        (rinex.OBSERVATIONS_3.replace("G    3", "G    4"), "observation types"),
        (rinex.OBSERVATIONS_3.replace("3.04", "5.00"), "RINEX 5"),
        (rinex.OBSERVATIONS_3.replace("    ", "\t"), "columns have moved"),
        (rinex.OBSERVATIONS_3 + "7" * 20_000, "longer than 16384"),
        (header(3.04, "METEOROLOGICAL DATA", ""), "of type M"),
    ],
    ids=range(6),
)
def test_refusals_name_their_cause(read, text, cause):
    with pytest.raises(UserError, match=cause):
        read(text)
