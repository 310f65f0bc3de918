import pytest

from support.streams import WEEK, Recording, decode, legacy, measurement, msm, rawx
from tinyrtk.epoch import LOST_LOCK

UBX_CODE_UM = 21_000_000_000_000


def summary(recording):
    """A letter for each epoch's protocol, in lower case when it is marked as a loss of lock."""
    letters = ""
    for epoch in recording.epochs:
        signal = epoch.signals["G05", "L1"]
        letter = "U" if signal.code_um == UBX_CODE_UM else "R"
        letters += letter.lower() if signal.flags & LOST_LOCK else letter
    return letters


def stream(pattern):
    """One second a character: UBX, RTCM, both, or neither. The tags differ, as an M8P's do."""
    for second, kind in enumerate(pattern, 100):
        yield rawx(second - 0.01) if kind in "UB" else b""
        yield msm(1077, 1000 * second - 1) if kind in "RB" else b""


@pytest.mark.parametrize(
    "pattern, is_base, expected",
    [
        ("RBURUUBR", True, "RRRRR"),
        ("UBRURRBU", False, "UUUUU"),
        ("UUUU", True, "UUUU"),
        ("RRRR", False, "RRRR"),
        ("BBUB", True, "UrR"),
        ("RR" + "U" * 23 + "BBB", True, "RRuUUUUr"),
        ("RR" + "." * 60 + "BB", True, "RRRR"),
        ("R" + ("U" * 29 + "B") * 3, True, "Ru" + "U" * 69),
    ],
)
def test_one_protocol_is_followed(pattern, is_base, expected):
    assert summary(decode(*stream(pattern), is_base=is_base, week=WEEK)) == expected


def test_corrections_echoed_late_never_take_a_rover_over():
    frames = [rawx(100 + n) + msm(1077, 1000 * n) for n in range(60)]
    assert summary(decode(*frames)) == "U" * 60


def test_a_repeated_epoch_is_given_once_and_time_may_go_back():
    recording = decode(rawx(9), rawx(9), rawx(9.02), rawx(3))
    assert recording.times_ms() == [9000, 9020, 3000]
    assert recording.counters.skipped_epochs == 1


def test_signals_beyond_the_capacity_are_counted():
    recording = decode(rawx(1, *(measurement(prn) for prn in range(1, 12))), signals=8)
    assert len(recording.epochs[0].signals) == 8
    assert recording.counters.skipped_signals == 3


def test_with_no_silence_asked_every_instant_is_given_once():
    recording = Recording(is_base=True, week=WEEK)
    recording.decoder.assembler.silence_ms = 0
    recording.feed(*stream("RBURUUBR"), legacy(108_000))
    assert [round(time_ms / 1000) for time_ms in recording.times_ms()] == list(range(100, 109))
