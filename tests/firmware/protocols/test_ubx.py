import math
import struct

import pytest
from pyubx2.ubxtypes_decodes import SIGID

from support.streams import WEEK, decode, measurement, rawx, ubx
from tinyrtk.epoch import (
    HALF_CYCLE,
    HALF_SUBTRACTED,
    HAS_CODE,
    HAS_PHASE,
    LOCK_UNBOUNDED_MS,
    LOST_LOCK,
)
from tinyrtk.signals import WEEK_NS

BOTH = HAS_CODE | HAS_PHASE


def signal(**changes):
    return decode(rawx(1, measurement(**changes))).epochs[0].signals["G05", "L1"]


@pytest.mark.parametrize(
    "changes, flags",
    [
        ({}, BOTH),
        ({"status": 15}, BOTH | HALF_SUBTRACTED),
        ({"status": 3}, BOTH | HALF_CYCLE),
        ({"status": 5}, HAS_CODE),
        ({"status": 6}, HAS_PHASE),
        ({"deviation": 10}, BOTH),
        ({"deviation": 11}, HAS_CODE),
        ({"deviation": 15}, HAS_CODE),
        ({"phase": math.nan}, HAS_CODE),
        ({"code": 9.46e15}, HAS_PHASE),
    ],
)
def test_flags(changes, flags):
    assert signal(**changes).flags == flags


def test_lock_time_is_bounded_above_until_it_saturates():
    assert signal(lock=3000)[-2:] == (3000, 3001)
    assert signal(lock=64_500)[-2:] == (64_500, LOCK_UNBOUNDED_MS)


@pytest.mark.parametrize("second", [0.0, 391_036.99, 604_799.999_999_999, 604_800.001])
def test_the_time_tag_is_kept_to_a_nanosecond(second):
    epoch = decode(rawx(second)).epochs[0]
    assert epoch.has_week and epoch.time_ns == WEEK * WEEK_NS + round(second * 10**9)


@pytest.mark.parametrize("second, week", [(math.nan, WEEK), (1e12, WEEK), (1, 0), (1, 65_535)])
def test_an_epoch_with_no_possible_time_is_dropped(second, week):
    recording = decode(rawx(second, week=week))
    assert not recording.epochs and recording.calendar.time_ns is None


def test_leap_seconds_are_taken_only_when_the_receiver_knows_them():
    assert decode(rawx(1, leap_status=0)).calendar.leap_seconds is None
    assert decode(rawx(1)).calendar.leap_seconds == 18


def test_other_systems_and_signals_are_counted():
    kept = [measurement(63, gnss=3), measurement(1, gnss=3, signal=1), measurement(2, gnss=5)]
    skipped = [measurement(255, gnss=6), measurement(131, gnss=1), measurement(gnss=2, signal=8)]
    skipped += [measurement(64, gnss=3), measurement(signal=200), measurement(status=0)]
    recording = decode(rawx(1, *kept, *skipped))
    assert set(recording.epochs[0].signals) == {("C63", "B1I"), ("C01", "B1I"), ("J02", "L1")}
    assert recording.counters.skipped_signals == len(skipped)


@pytest.mark.parametrize(
    "quality, indicator, flags",
    [
        (7, 0, BOTH),
        (4, 0, HAS_CODE),
        (7, 1, BOTH | LOST_LOCK),
        (7, 2, BOTH | HALF_CYCLE),
        (7, 4, BOTH),
    ],
)
def test_flags_of_the_older_message(quality, indicator, flags):
    payload = struct.pack("<ihBxddfBbbB", 1000, WEEK, 1, 1.1e8, 2.1e7, 0, 5, quality, 40, indicator)
    assert decode(ubx(0x0210, payload)).epochs[0].signals["G05", "L1"].flags == flags


def test_every_signal_that_pyubx2_names_is_on_its_band():
    bands = {"L1": "L1", "E1": "L1", "B1_C": "L1", "L2": "L2", "L5": "L5", "E5_a": "L5"}
    bands |= {"B2_a": "L5", "E5_b": "E5b", "B2I": "E5b", "B1I": "B1I", "B1_I": "B1I", "B3I": "B3I"}
    for gnss in (0, 2, 3, 5):
        for number in range(16):
            name = SIGID.get((gnss, number), "").replace("L1_S", "")
            expected = [band for start, band in bands.items() if name.startswith(start)]
            epochs = decode(rawx(1, measurement(gnss=gnss, signal=number))).epochs
            assert [band for epoch in epochs for _, band in epoch.signals] == expected
