"""GLONASS's navigation strings, its time scale in RTCM, and message 1230."""

from dataclasses import replace

import pytest

from support.streams import WEEK, Recording, decode, measurement, msm, rawx, rtcm
from tinyrtk.ephemeris import TOE
from tinyrtk.epoch import Epoch
from tinyrtk.signals import G1, L1, LIGHT_M_S, WEEK_S
from tinyrtk_host.simulation import rtcm as rtcm_out
from tinyrtk_host.simulation import ubx
from tinyrtk_host.simulation.constellation import issued, true_orbits
from tinyrtk_host.simulation.direct import to_ephemeris

MIDNIGHT_S = WEEK * WEEK_S + 75_618  # in Moscow
ORBIT = true_orbits("R", ("R10",), MIDNIGHT_S - 3600)[0]
SENT = issued(ORBIT, MIDNIGHT_S + 900, 0)


def strings(sent=SENT, frame=0):
    starts_s = range(MIDNIGHT_S + 30 * frame, MIDNIGHT_S + 30 * frame + 8, 2)
    return [ubx.sfrbx(sent.satellite, sent.message_fields(), start_s) for start_s in starts_s]


def heard(*frames, now_s=MIDNIGHT_S):
    return decode(*frames, week=now_s // WEEK_S, second=now_s % WEEK_S)


def with_bit_flipped(frame, at):
    payload = bytearray(frame[6:-2])
    payload[at] ^= 1
    return ubx.frame(2, 0x13, bytes(payload))


@pytest.mark.parametrize("frames", [strings(), [rtcm_out.ephemeris_message(SENT)]])
@pytest.mark.parametrize("later_s", [-60, 0, 3 * 86_400])
def test_an_ephemeris_keeps_its_own_date(frames, later_s):
    (seen,) = heard(*frames, *frames, now_s=MIDNIGHT_S + later_s).ephemerides
    assert (seen.name, seen.healthy, seen.issue) == ("R10", True, 1)
    assert seen.values == tuple(to_ephemeris(SENT).values)


def test_a_day_number_from_before_midnight_does_not_misdate():
    fields = SENT.message_fields()
    fields["day"] -= 1
    frames = [ubx.sfrbx(SENT.satellite, fields, MIDNIGHT_S + n) for n in (0, 2, 4, 6)]
    assert heard(*frames).ephemerides[0].values[TOE] == SENT.toe_s


def test_an_ephemeris_waits_for_the_week():
    recording = Recording().feed(*strings())
    assert not recording.ephemerides
    recording.calendar.hint(MIDNIGHT_S * 10**9)
    assert recording.feed(*strings()).ephemerides


def test_strings_of_two_frames_are_not_joined():
    later = strings(issued(ORBIT, SENT.toe_s + 1800, 0), frame=1)
    assert not heard(*strings()[:2], *later[2:]).ephemerides
    assert len(heard(*(string for string in strings() for _ in "12")).ephemerides) == 1


@pytest.mark.parametrize("which", range(4))
def test_a_wrong_bit_is_caught(which):
    frames = strings()
    frames[which] = with_bit_flipped(frames[which], 14)
    recording = heard(*frames)
    assert not recording.ephemerides and recording.counters.invalid == 1


def test_strings_of_the_satellite_that_shares_the_channel_are_refused():
    assert not heard(*(with_bit_flipped(frame, 1) for frame in strings())).ephemerides


def test_an_unhealthy_satellite_is_marked():
    assert not heard(*strings(replace(SENT, healthy=False))).ephemerides[0].healthy


def glonass_msm(gps_ms, leap_s=18, **more):
    day, of_day_ms = divmod((gps_ms + (10_800 - leap_s) * 1000) % (WEEK_S * 1000), 86_400_000)
    return msm(1087, day << 27 | of_day_ms, **more)


def both(gps_ms, leap_s=18):
    return msm(1077, gps_ms, more=True) + glonass_msm(gps_ms, leap_s)


def systems(recording):
    return ["".join(name[0] for name, _ in epoch.signals) for epoch in recording.epochs]


@pytest.mark.parametrize("week", [None, WEEK])
@pytest.mark.parametrize("first_ms", [75_616_000, 86_398_000, WEEK_S * 1000 - 2000])
def test_glonass_joins_its_epoch_across_midnight_and_the_weeks_end(week, first_ms):
    times_ms = [(first_ms + 1000 * n) % (WEEK_S * 1000) for n in range(4)]
    recording = decode(*map(both, times_ms), week=week, second=first_ms // 1000)
    assert (recording.times_ms(), systems(recording)) == (times_ms, ["GR"] * 4)


def test_glonass_alone_has_gps_time():
    assert decode(*map(glonass_msm, (5000, 6000, 7000))).times_ms() == [6000, 7000]
    assert decode(glonass_msm(5000), week=WEEK).times_ms() == [5000]


def test_leap_seconds_are_learnt_from_the_tags_but_not_from_lost_messages():
    assert (
        systems(decode(*(both(1000 * n, 19) for n in range(5, 20)), week=WEEK))[-5:] == ["GR"] * 5
    )
    lossy = [msm(1077, 2000 * n, more=True) + glonass_msm(2000 * n + 1000) for n in range(3)]
    assert systems(decode(*lossy, week=WEEK)) == ["G", "R"] * 3


@pytest.mark.parametrize("is_aligned, lags_um", [(0, [-1_500_000, 0, 0, 20_000]), (1, [0] * 4)])
def test_1230(is_aligned, lags_um):
    header = [(1230, 12), (0, 12), (is_aligned, 1), (0, 3), (0b1011, 4)]
    recording = decode(rtcm(*header, (-75, 16), (-0x8000, 16), (1, 16)), rtcm(*header, (5, 16)))
    assert (recording.decoder.phase_lags_um, recording.counters.invalid) == (lags_um, 1)


def test_no_decoder_is_loaded_for_unwanted_glonass():
    recording = Recording(week=WEEK)
    recording.decoder.assembler.epoch.want("GECJ", 2)
    recording.feed(*strings(), rtcm_out.ephemeris_message(SENT), both(1000))
    recording.feed(rawx(60, measurement(), measurement(gnss=6)))
    assert set(systems(recording)) == {"G"}
    assert not any("glonass" in name for name in recording.decoder._parts)


def test_glonass_keeps_no_other_signal_out_of_a_full_epoch():
    epoch = Epoch(8)
    for number in range(1, 9):
        epoch.add(224 + number, G1, 67, 3)
    assert all(epoch.add(number, L1, 67, 3) >= 0 for number in range(1, 9))


def test_1010_and_its_steps_of_1500_cycles_on_the_satellites_own_channel():
    def legacy(second, lead):
        header = [(1010, 12), (0, 12), (10_782_000 + 1000 * second, 27), (0, 1), (1, 5), (0, 4)]
        block = [(10, 6), (0, 1), (0, 5), (50_000, 25), (lead, 20), (100, 7), (35, 7), (160, 8)]
        return rtcm(*header, *block)

    roll = round(1500 * LIGHT_M_S / (1602e6 - 7 * 562_500) / 0.0005)
    recording = decode(legacy(1, 280_000), legacy(2, 280_000 - roll), week=WEEK)
    first, second = (epoch.signals["R10", "G1"] for epoch in recording.epochs)
    assert recording.times_ms() == [1000, 2000]
    assert first.code_um == 70 * LIGHT_M_S * 1000 + 10**9 == first.phase_um - 140 * 10**6
    assert abs(second.phase_um - first.phase_um) < 300
