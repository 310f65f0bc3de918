import pytest
from pyrtcm import rtcmtables

from support.streams import WEEK, Cell, Recording, decode, legacy, msm, rtcm, rtcm_frame, station
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE, LOCK_UNBOUNDED_MS, LOST_LOCK
from tinyrtk.signals import LIGHT_M_S, WEEK_NS


def names(recording):
    return ["".join(name for name, _ in epoch.signals) for epoch in recording.epochs]


def only_signal(*frames):
    return decode(*frames).epochs[-1].signals["G05", "L1"]


@pytest.mark.parametrize(
    "last",
    [
        msm(1087, 123),
        msm(1107, 1000),
        msm(1097, 1000, {}),
        msm(1093, 1000),
        rtcm((1012, 12), (0, 12), (123, 27), (0, 1), (31, 5), (0, 4)),
    ],
    ids=["GLONASS", "SBAS", "empty", "MSM3", "legacy GLONASS"],
)
def test_the_last_message_closes_the_epoch_whatever_it_holds(last):
    recording = Recording().feed(msm(1077, 1000, more=True))
    assert not recording.epochs and recording.decoder.inside_frame
    assert names(recording.feed(last)) == ["G05"]


def test_a_lost_last_message_leaves_nothing_stale():
    frames = [msm(1077, 1000, more=True), msm(1097, 1000, more=True), msm(1077, 2000)]
    assert names(Recording().feed(*frames)) == ["G05E05", "G05"]


def test_an_empty_message_with_no_time_does_not_split_an_epoch():
    frames = [msm(1077, 9000, more=True), msm(1117, 0, {}, more=True), msm(1097, 9000)]
    assert names(decode(*frames)) == ["G05E05"]


def test_a_sender_that_ends_the_epoch_with_every_message_is_learnt():
    frames = [msm(number, time_ms) for time_ms in (1000, 2000, 3000) for number in (1077, 1097)]
    recording = Recording().feed(*frames)
    assert names(recording) == ["G05", "G05E05", "G05E05"]
    assert recording.feed(msm(1077, 4000), msm(1077, 5000)).times_ms()[-2:] == [4000, 5000]


def halves(number, time_ms, more=False):
    return msm(number, time_ms, more=more) + msm(number, time_ms, {(6, 2): Cell()})


def test_a_system_in_two_messages_that_each_end_the_epoch_is_learnt_with_no_delay():
    frames = [halves(1077, time_ms) for time_ms in (1000, 2000, 3000)]
    assert names(Recording().feed(*frames)) == ["G05", "G05G06", "G05G06"]
    assert names(Recording(is_base=True).feed(*frames)) == ["G05", *["G05G06"] * 3]


def test_a_repeated_message_is_no_second_half():
    frames = [msm(1074, time_ms) + msm(1077, time_ms) for time_ms in (1000, 2000)]
    assert Recording(is_base=True).feed(*frames, msm(1074, 3000)).times_ms() == [1000, 2000, 3000]


def test_beidou_in_two_messages_is_whole_when_tagged_in_gps_time():
    assert names(decode(msm(1077, 20_000, more=True), halves(1127, 20_000, True))) == ["G05C05C06"]


def test_a_station_that_takes_over_in_the_middle_of_an_epoch_is_not_mixed_in():
    def epoch(time_ms, first, second):
        return msm(1077, time_ms, more=True, station=first) + msm(1097, time_ms, station=second)

    frames = [epoch(1000, 1, 1), epoch(2000, 1, 2), epoch(3000, 2, 2)]
    assert names(decode(*frames)) == ["G05E05", "G05", "G05E05"]


def test_time_of_week_until_the_week_is_known_and_then_over_its_end():
    recording = Recording().feed(msm(1077, 604_798_000))
    recording.calendar.hint(WEEK * WEEK_NS + 604_000 * 10**9)
    recording.feed(msm(1077, 604_799_000), msm(1077, 0))
    assert [epoch[:2] for epoch in recording.epochs] == [
        (604_798 * 10**9, False),
        ((WEEK + 1) * WEEK_NS - 10**9, True),
        ((WEEK + 1) * WEEK_NS, True),
    ]


def test_beidou_time_is_fourteen_seconds_behind():
    recording = decode(msm(1127, 604_790_000, more=True), msm(1077, 4000))
    assert (recording.times_ms(), names(recording)) == ([4000], ["C05G05"])


def test_a_gap_of_fourteen_seconds_does_not_mix_epochs():
    frames = [msm(1077, 20_000, more=True), msm(1127, 6000), msm(1077, 21_000, more=True)]
    assert names(decode(*frames, msm(1127, 21_000))) == ["G05C05", "G05", "C05"]


@pytest.mark.parametrize("number", [1124, 1125, 1126, 1127])
def test_cells_are_the_set_bits_of_a_sparse_mask(number):
    cells = {
        (1, 14): Cell(code=-300),
        (30, 2): Cell(code=7),
        (63, 2): Cell(),
        (63, 8): Cell(code=1),
    }
    signals = decode(msm(number, 0, cells)).epochs[0].signals
    assert list(signals) == [("C01", "E5b"), ("C30", "B1I"), ("C63", "B1I"), ("C63", "B3I")]
    code_bits, phase_bits = (29, 31) if number > 1125 else (24, 29)
    for ((prn, _), cell), signal in zip(cells.items(), signals.values(), strict=True):
        for value_um, fine_ms in (
            (signal.code_um, cell.code / 2**code_bits),
            (signal.phase_um, cell.phase / 2**phase_bits),
        ):
            assert abs(value_um - (70 + prn / 1024 + fine_ms) * LIGHT_M_S * 1000) < 2.1


@pytest.mark.parametrize(
    "cell, flags",
    [
        (Cell(half=1), HAS_CODE | HAS_PHASE | HALF_CYCLE),
        (Cell(code=-(2**19)), HAS_PHASE),
        (Cell(phase=-(2**23)), HAS_CODE),
    ],
)
def test_flags(cell, flags):
    assert only_signal(msm(1077, 0, {(5, 2): cell})).flags == flags


def test_unusable_cells_are_counted():
    frames = [
        msm(1077, 0, whole_ms=255),
        msm(1077, 1, {(40, 2): Cell()}),
        msm(1097, 2, {(5, 8): Cell()}),
    ]
    recording = decode(*frames)
    assert not recording.epochs and recording.counters.skipped_signals == 3


@pytest.mark.parametrize(
    "number, indicator, bounds_ms",
    [
        (1074, 0, (0, 32)),
        (1074, 1, (32, 64)),
        (1074, 14, (262_144, 524_288)),
        (1074, 15, (524_288, LOCK_UNBOUNDED_MS)),
        (1077, 63, (63, 64)),
        (1077, 95, (126, 128)),
        (1077, 96, (128, 132)),
        (1077, 703, (66_060_288, 67_108_864)),
        (1077, 704, (67_108_864, LOCK_UNBOUNDED_MS)),
        (1077, 1000, (0, LOCK_UNBOUNDED_MS)),
        (1002, 23, (23_000, 24_000)),
        (1002, 48, (72_000, 76_000)),
        (1002, 126, (936_000, 937_000)),
        (1002, 127, (937_000, LOCK_UNBOUNDED_MS)),
    ],
)
def test_lock_indicators_give_both_bounds(number, indicator, bounds_ms):
    cells = {(5, 2): Cell(lock=indicator)}
    frame = legacy(0, lock=indicator) if number == 1002 else msm(number, 0, cells)
    assert only_signal(frame)[-2:] == bounds_ms


def test_a_legacy_phase_is_continuous_when_its_field_rolls_over():
    roll = round(1500 * LIGHT_M_S / 1_575_420_000 / 0.0005)
    before, after = decode(legacy(0, lead=400_000), legacy(1000, lead=400_010 - roll)).epochs
    step_um = after.signals["G05", "L1"].phase_um - before.signals["G05", "L1"].phase_um
    assert abs(step_um - 5000) <= 250


@pytest.mark.parametrize("more", [False, True])
def test_legacy_and_msm_of_one_instant_are_one_epoch(more):
    frames = [legacy(time_ms, more) + msm(1077, time_ms) for time_ms in (1000, 2000, 3000)]
    recording = decode(*frames)
    assert recording.times_ms() == [1000, 2000, 3000]
    signals = [epoch.signals["G05", "L1"] for epoch in recording.epochs]
    assert signals[2] == only_signal(msm(1077, 0))
    assert bool(signals[1].flags & LOST_LOCK) == (not more)  # the first epoch was legacy


def test_legacy_gps_joins_msm_of_another_system():
    assert names(decode(legacy(1000, more=True), msm(1094, 1000))) == ["G05E05"]


def test_another_station_is_a_loss_of_lock():
    frames = [msm(1077, 1000 * n, station=number) for n, number in enumerate((1, 1, 2, 2))]
    flags = [epoch.signals["G05", "L1"].flags & LOST_LOCK for epoch in decode(*frames).epochs]
    assert flags == [0, 0, LOST_LOCK, 0]


def test_a_station_must_be_on_the_earth():
    recording = decode(station(), station((0, 0, 0)))
    assert recording.stations == [((3_774_089_212_000, -601_661_615_700, 5_089_321_247_400), 7)]
    assert recording.counters.invalid == 1


@pytest.mark.parametrize("frame", [msm(1077, 0), msm(1074, 0), legacy(0), station()])
def test_a_message_shorter_than_its_fields_is_invalid(frame):
    for size in range(2, len(frame) - 6):
        recording = decode(rtcm_frame(frame[3 : 3 + size]))
        assert (recording.epochs, recording.stations, recording.counters.invalid) == ([], [], 1)


@pytest.mark.parametrize(
    "number, system", [(1077, "GPS"), (1097, "GALILEO"), (1117, "QZSS"), (1127, "BEIDOU")]
)
def test_every_signal_that_pyrtcm_names_has_its_band_and_mode(number, system):
    bands = {"1": "L1", "2": "L2", "5": "L5", "7": "E5b"}
    bands |= {"2": "B1I", "6": "B3I"} if system == "BEIDOU" else {}
    names = getattr(rtcmtables, system + "_SIG_MAP")
    names = names | {3: ("L1", "1E")} if system == "QZSS" else names  # L1 C/B is newer than pyrtcm
    for signal in range(1, 33):
        digit, mode = names.get(signal, ("", "--"))[1]
        epochs = decode(msm(number, 0, {(5, signal): Cell()})).epochs
        found = [(key[1], seen.mode) for epoch in epochs for key, seen in epoch.signals.items()]
        assert found == ([(bands[digit], mode)] if digit in bands else [])
