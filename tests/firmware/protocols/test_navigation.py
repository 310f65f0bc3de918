"""Ephemerides from navigation bits and from RTCM, built by the simulator's encoders."""

import dataclasses

import pytest
from pyrtcm import RTCMReader

from support.streams import Recording, decode, rawx, rtcm_frame, ubx
from tinyrtk import ephemeris
from tinyrtk.signals import BEIDOU, GALILEO, GPS, QZSS, WEEK_S, satellite_name
from tinyrtk_host.simulation import Scenario, Simulation, direct
from tinyrtk_host.simulation.rtcm import ephemeris_message
from tinyrtk_host.simulation.ubx import sfrbx

STEP = next(iter(Simulation(Scenario(epochs=1))))
WEEK, SECOND = divmod(STEP.time_ns // 10**9, WEEK_S)
SYSTEMS = pytest.mark.parametrize("system", [GPS, GALILEO, BEIDOU, QZSS])


def broadcast(system, **changes):
    found = (b for b in STEP.ephemerides if b.satellite >> 6 == system)
    usable = (b for b in found if system != BEIDOU or 5 < b.satellite & 63 < 59)
    return dataclasses.replace(next(usable), **changes)


def pages(source, frame=0):
    """The RXM-SFRBX messages of one 30 s frame."""
    system = source.satellite >> 6
    start_s = (STEP.time_ns // 10**9 // 30 + frame) * 30 + 14 * (system == BEIDOU)
    times_s = range(start_s, start_s + 30, 2 if system == GALILEO else 6)
    return [sfrbx(source.satellite, source.message_fields(), time_s) for time_s in times_s]


def changed(frame, at, value):
    payload = bytearray(frame[6:-2])
    payload[at] = value
    return ubx(0x0213, bytes(payload))


@SYSTEMS
@pytest.mark.parametrize("encode", [pages, lambda source: [ephemeris_message(source)]])
@pytest.mark.parametrize("healthy", [True, False])
def test_an_ephemeris_comes_back_as_it_was_sent(system, encode, healthy):
    source = broadcast(system, healthy=healthy)
    (seen,) = decode(*encode(source)).ephemerides
    sent = direct.to_ephemeris(source)
    assert seen[:4] == (satellite_name(sent.satellite), sent.message, sent.issue, healthy)
    assert seen.values == tuple(sent.values)


@SYSTEMS
def test_repeats_are_held_back_but_changes_and_reminders_are_not(system):
    recording = Recording(week=WEEK, second=SECOND)
    recording.feed(*pages(broadcast(system)), *pages(broadcast(system), 1))
    assert len(recording.ephemerides) == recording.counters.repeated_ephemerides == 1
    recording.feed(rawx(SECOND + 256, week=WEEK), *pages(broadcast(system), 9))
    recording.feed(*pages(broadcast(system, healthy=False), 10))
    assert [seen.healthy for seen in recording.ephemerides] == [True, True, False]


@SYSTEMS
def test_pages_of_two_issues_are_never_mixed(system):
    old = broadcast(system)
    new = dataclasses.replace(old, issue=old.issue + 1, toe_s=old.toe_s + 3600)
    recording = Recording().feed(pages(old)[0], *pages(new, 1)[1:])
    assert not recording.ephemerides
    assert recording.feed(*pages(new, 2)).ephemerides == decode(*pages(new)).ephemerides


def test_pages_from_long_ago_are_forgotten():
    first, *rest = pages(broadcast(GPS))
    later = rawx(SECOND + 1000, week=WEEK)
    assert not decode(first, later, *rest, week=WEEK, second=SECOND).ephemerides


def test_more_satellites_than_slots_are_all_served():
    sources = [broadcast(BEIDOU, satellite=BEIDOU << 6 | prn) for prn in range(6, 36)]
    recording = Recording(week=WEEK, second=SECOND)
    for frame in range(3):
        for same_time in zip(*(pages(source, frame) for source in sources), strict=True):
            recording.feed(*same_time)
    assert len({seen.name for seen in recording.ephemerides}) == 30


def test_unfinished_sets_do_not_block_a_log_that_tells_no_time():
    recording = Recording().feed(*(pages(broadcast(GPS, satellite=prn))[0] for prn in range(1, 20)))
    assert recording.feed(*pages(broadcast(GPS, satellite=30)) * 400).ephemerides


def test_a_galileo_page_with_a_bad_crc_is_not_used():
    first, *rest = pages(broadcast(GALILEO))
    recording = decode(changed(first, 13, first[19] ^ 1), *rest)
    assert not recording.ephemerides and recording.counters.invalid == 1


@pytest.mark.parametrize(
    "system, at, value",
    [(GPS, 2, 4), (GPS, 11, 0x8B), (GALILEO, 2, 3), (BEIDOU, 2, 6), (BEIDOU, 1, 3), (GPS, 0, 6)],
    ids=["CNAV", "CNAV with no signal given", "F/NAV", "B-CNAV1", "geostationary", "GLONASS"],
)
def test_other_navigation_messages_are_counted(system, at, value):
    frames = [changed(page, at, value) for page in pages(broadcast(system))]
    recording = decode(*frames)
    assert not recording.ephemerides and recording.counters.unsupported == len(frames)


def test_inav_and_fnav_of_one_issue_are_kept_apart():
    inav = ephemeris_message(broadcast(GALILEO))
    fnav = rtcm_frame(inav[3:4] + bytes([inav[4] - 0x10]) + inav[5:-4])  # 1046 made 1045
    seen = decode(inav, fnav, inav, fnav, week=WEEK, second=SECOND).ephemerides
    assert [one.message for one in seen] == [ephemeris.INAV, ephemeris.FNAV]
    assert seen[0].issue == seen[1].issue


def test_an_orbit_inside_the_earth_is_dropped():
    recording = decode(ephemeris_message(broadcast(GPS, sqrt_a=100.0)))
    assert not recording.ephemerides and recording.counters.invalid == 1


@pytest.mark.parametrize("weeks_ahead, expected", [(1, 18), (-1, 19)])
def test_an_announced_leap_second_counts_once_it_has_passed(weeks_ahead, expected):
    page = bytes([0x8B, 0, 0, 0, 0, 4 << 2, 0x40 | 56, 1, 2, 255, 254, 5, 6, 7, 8]) + bytes(9)
    page += bytes([18, (WEEK + weeks_ahead) % 256, 7, 19, 0, 0])
    words = [int.from_bytes(page[at : at + 3], "big") << 6 for at in range(0, 30, 3)]
    payload = bytes([0, 5, 0, 0, 10, 0, 2, 0]) + b"".join(w.to_bytes(4, "little") for w in words)
    recording = decode(ubx(0x0213, payload), week=WEEK, second=SECOND)
    assert recording.ionospheres == [(1, 2, -1, -2, 5, 6, 7, 8)]
    assert recording.calendar.leap_seconds == expected


@SYSTEMS
@pytest.mark.parametrize("encode", [pages, lambda source: [ephemeris_message(source)]])
def test_an_ephemeris_that_loses_its_accuracy_is_unhealthy(system, encode):
    frames = [*encode(broadcast(system)), *encode(broadcast(system, has_accuracy=False))]
    seen = decode(*frames, week=WEEK, second=SECOND).ephemerides
    assert [each.healthy for each in seen] == [True, False]


@pytest.mark.parametrize(("system", "field"), [(GPS, "DF077"), (BEIDOU, "DF490"), (QZSS, "DF453")])
def test_the_accuracy_is_where_pyrtcm_reads_it(system, field):
    message = RTCMReader.parse(ephemeris_message(broadcast(system, has_accuracy=False)))
    assert getattr(message, field) == 15
