"""Signals that no solution would use take no room in an epoch."""

import pytest

from support.streams import Cell, measurement, msm, rawx
from tinyrtk import Options, Rover, records
from tinyrtk.epoch import HAS_CODE, Epoch
from tinyrtk.signals import B1I, B3I, BAND_NAMES, L1, L5, satellite_name

BEIDOU_SIGNALS = (2, 8, 14, 22, 30)  # B1I, B3I, B2I, B2a and B1C


def crowded(time_ms, beidou_signals=BEIDOU_SIGNALS):
    """Ten BeiDou satellites on every band, and then eight of GPS on two."""
    beidou = {(prn, signal): Cell() for prn in range(20, 30) for signal in beidou_signals}
    gps = {(prn, signal): Cell() for prn in range(1, 9) for signal in (2, 16)}
    return msm(1127, time_ms - 14_000, beidou, more=True) + msm(1077, time_ms, gps)


def held(epoch):
    pairs = zip(epoch.satellite[: epoch.count], epoch.band, strict=False)
    names = [satellite_name(satellite)[0] + BAND_NAMES[band] for satellite, band in pairs]
    assert all(epoch.find(epoch.satellite[n], epoch.band[n]) == n for n in range(epoch.count))
    return {name: names.count(name) for name in names}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"systems": "GE", "signals": 16}, {"GL1": 8, "GL2": 8}),
        ({"bands": 1, "signals": 18}, {"CB1I": 10, "GL1": 8}),
        ({"signals": 36}, {"CB1I": 10, "CB3I": 10, "GL1": 8, "GL2": 8}),
    ],
)
def test_unused_systems_and_bands_take_no_room(options, expected):
    rover = Rover(lambda solution: None, Options(**options))
    rover.feed_base(crowded(20_000))
    rover.feed_rover(crowded(20_000))
    assert held(rover.rover_decoder.assembler.epoch) == expected
    assert held(rover.engine.front_end.base.epoch) == expected
    assert rover.engine.solution.dropped_signals == 0


def test_a_crowded_epoch_keeps_the_bands_that_the_other_receiver_has():
    rover = Rover(lambda solution: None, Options(signals=36))
    rover.feed_base(crowded(20_000, (22, 30)))
    rover.feed_rover(crowded(20_000))
    assert held(rover.rover_decoder.assembler.epoch) == {"CL1": 10, "CL5": 10, "GL1": 8, "GL2": 8}


def test_usable_signals_with_no_room_are_reported_for_both_receivers():
    rover = Rover(lambda solution: None, Options(signals=8))
    rover.feed_base(msm(1077, 1000, {(prn, 2): Cell() for prn in range(1, 11)}))
    rover.feed_rover(rawx(1, *(measurement(prn) for prn in range(1, 12))))
    assert rover.engine.solution.dropped_signals == 2 + 3


def test_a_packed_epoch_makes_room_in_the_same_way():
    whole, small = Epoch(16), Epoch(4)
    for satellite, band in [(148, B1I), (148, L1), (148, B3I), (148, L5), (70, L1), (5, L1)]:
        whole.code_um[whole.add(satellite, band, ord("I"), HAS_CODE)] = satellite + band
    small.want("GC", 2)
    records.unpack_epoch(records.pack_epoch(whole), small)
    assert (held(small), small.overflow) == ({"CB1I": 1, "CB3I": 1, "GL1": 1}, 0)
    assert small.code_um[small.find(148, B3I)] == 148 + B3I
