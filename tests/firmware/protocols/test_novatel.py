import math
import struct

import pytest

from support.needs import shared_file
from support.streams import decode, novatel, novatel_range, split_frames
from tinyrtk import ephemeris
from tinyrtk.epoch import HALF_CYCLE, HALF_SUBTRACTED, HAS_CODE, HAS_PHASE, LOCK_UNBOUNDED_MS

BOTH = HAS_CODE | HAS_PHASE


@pytest.fixture(scope="module")
def logs():
    """The recorded rover's frames, by message number."""
    by_number = {}
    for frame in split_frames(shared_file("pairs/oem719-static/rtkROVER.oem719").read_bytes()):
        by_number.setdefault(frame[4] | frame[5] << 8, []).append(frame)
    return by_number


def signal(**changes):
    return decode(novatel_range(**changes)).epochs[0].signals["G05", "L1"]


def with_body(frame, number, body):
    week, time_ms = struct.unpack_from("<HI", frame, 14)
    return novatel(number, bytes(body), time_ms, week)


@pytest.mark.parametrize(
    "changes, flags",
    [
        ({}, BOTH),
        ({"status": 0x1400}, BOTH | HALF_CYCLE),
        ({"status": 0x1800}, HAS_CODE),
        ({"status": 0x10001C00}, BOTH | HALF_SUBTRACTED),
        ({"code": math.inf}, HAS_PHASE),
    ],
)
def test_flags(changes, flags):
    assert signal(**changes).flags == flags


def test_lock_time():
    assert signal(lock_s=2.5)[-2:] == (2500, 2532)
    assert signal(lock_s=3e6)[-2:] == (65_535_000, LOCK_UNBOUNDED_MS)
    assert signal(lock_s=math.nan).lock_ms == signal(lock_s=-1).lock_ms == 0


@pytest.mark.parametrize("header", [{"kind": 1}, {"kind": 0x80}, {"quality": 20}, {"week": 0}])
def test_a_second_antenna_a_response_or_an_unknown_time_gives_no_epoch(header):
    assert not decode(novatel_range(**header)).epochs


def test_compressed_ranges_equal_plain_ones(logs):
    plain = {epoch.time_ns: epoch.signals for epoch in decode(*logs[43]).epochs}
    compressed = decode(*logs[140]).epochs
    assert len(compressed) == 51
    for epoch in compressed:
        assert epoch.signals.keys() == plain[epoch.time_ns].keys()
        for key, coarse in epoch.signals.items():
            fine = plain[epoch.time_ns][key]
            assert coarse[:2] == fine[:2]
            assert abs(coarse.code_um - fine.code_um) <= 7813
            assert abs(coarse.phase_um - fine.phase_um) <= 1000
            assert abs(coarse.lock_ms - fine.lock_ms) <= 32


def test_the_newer_galileo_logs_give_what_the_older_one_does(logs):
    old = logs[1122][0]
    prn, _, has_inav, issue, toe_s = struct.unpack_from("<3I8x2I", old, 28)
    root, dn, m0, e, perigee, *harmonics, i0, i_dot, omega0, omega_dot = struct.unpack_from(
        "<15d", old, 56
    )
    toc_s, *clock_and_delays = struct.unpack_from("<I5d", old, 204)
    terms = (m0, dn, e, root, i0, i_dot, omega0, perigee, omega_dot, *harmonics, *clock_and_delays)
    inav = struct.pack("<I8xHBx2I20d", prn, issue, 107, toe_s, toc_s, *terms)
    fnav = struct.pack("<I4xHBx2I19d", prn, issue, 107, toe_s, toc_s, *terms[:-1])
    expected = decode(old).ephemerides[0]
    assert has_inav and decode(with_body(old, 1309, inav)).ephemerides == [expected]
    assert decode(with_body(old, 1310, fnav)).ephemerides == [
        expected._replace(message=ephemeris.FNAV, values=(*expected.values[:-1], 0))
    ]


def test_a_qzss_ephemeris_is_laid_out_as_a_gps_one(logs):
    gps = logs[7][0]
    qzss = with_body(gps, 1336, struct.pack("<I", 194) + gps[32:-4] + bytes(4))
    assert decode(qzss).ephemerides == [decode(gps).ephemerides[0]._replace(name="J02")]


def test_raw_qzss_subframes_are_laid_out_as_gps_ones():
    frames = split_frames(shared_file("formats/novatel/oemv_200911218.gps").read_bytes())
    gps = next(frame for frame in frames if frame[4:6] == bytes([41, 0]))
    qzss = with_body(gps, 1331, struct.pack("<I", 194) + gps[32:-4])
    assert decode(qzss).ephemerides == [decode(gps).ephemerides[0]._replace(name="J02")]


@pytest.mark.parametrize("value", [math.nan, -math.inf, 1e30, -1e9])
def test_an_absurd_term_drops_the_ephemeris(logs, value):
    for at in (*range(32, 160, 8), *range(164, 204, 8)):
        body = bytearray(logs[7][0][28:-4])
        struct.pack_into("<d", body, at, value)
        recording = decode(with_body(logs[7][0], 7, body))
        assert not recording.ephemerides
        assert (recording.counters.invalid, recording.counters.ephemerides) == (1, 0)


def test_ionosphere_and_leap_seconds(logs):
    recording = decode(logs[8][0])
    units = [2.0**power for power in (-30, -27, -24, -24, 11, 14, 16, 16)]
    scaled = tuple(n * unit for n, unit in zip(recording.ionospheres[0], units, strict=True))
    assert scaled == struct.unpack_from("<8d", logs[8][0], 28)
    assert recording.calendar.leap_seconds == 18


@pytest.mark.parametrize(("log", "at", "power"), [(7, 216, 2), (1696, 8, 1)])
def test_an_ephemeris_with_no_accuracy_is_unhealthy(logs, log, at, power):
    frame = next(each for each in logs[log] if decode(each).ephemerides[0].healthy)
    body = bytearray(frame[28:-4])
    assert 2 <= struct.unpack_from("<d", body, at)[0] ** (1 / power) <= 6
    for accuracy_m, healthy in ((4096, True), (8192, False)):
        struct.pack_into("<d", body, at, accuracy_m**power)
        assert decode(with_body(frame, log, body)).ephemerides[0].healthy is healthy
