import io

import pytest

from tinyrtk import records
from tinyrtk.ephemeris import FIELDS, FNAV, Ephemeris
from tinyrtk.epoch import HAS_CODE, Epoch
from tinyrtk.options import Options
from tinyrtk.signals import L1, L2

POSITION_UM = (3_774_089_212_000, -601_661_615_700, 5_089_321_247_400)


def filled_epoch():
    epoch = Epoch(8)
    epoch.start(1_300_000_000_123_456_789)
    for number, (satellite, band) in enumerate([(5, L1), (70, L1), (5, L2)], 1):
        index = epoch.add(satellite, band, ord("C"), HAS_CODE)
        epoch.code_um[index], epoch.phase_um[index] = number << 44, -number << 45
        epoch.lock_ms[index], epoch.strength_dbhz[index] = 1000 * number, 40 + number
    return epoch


def test_an_epoch_survives_packing_and_replaces_what_was_there():
    out = Epoch(8)
    out.add(9, L1, ord("C"), HAS_CODE)
    records.unpack_epoch(records.pack_epoch(filled_epoch()), out)
    assert (out.time_ns, out.has_week, out.count) == (1_300_000_000_123_456_789, True, 3)
    assert [out.find(5, L1), out.find(5, L2), out.find(9, L1)] == [0, 2, -1]
    assert (out.code_um[2], out.phase_um[2], out.lock_ms[2]) == (3 << 44, -3 << 45, 3000)


def test_signals_beyond_the_capacity_are_counted():
    out = records.unpack_epoch(records.pack_epoch(filled_epoch()), Epoch(2))
    assert (out.count, out.overflow, out.find(5, L2), out.phase_um[1]) == (2, 1, -1, -2 << 45)
    assert len(out.code_um) == 2


def test_an_ephemeris_survives_packing():
    ephemeris = Ephemeris()
    ephemeris.satellite, ephemeris.message, ephemeris.issue = 75, FNAV, 1023
    ephemeris.healthy = True
    for index in range(FIELDS):
        ephemeris.values[index] = (-3) ** index
    copy = records.unpack_ephemeris(records.pack_ephemeris(ephemeris), Ephemeris())
    assert vars(copy) == vars(ephemeris)


def test_a_cut_stream_gives_its_whole_records():
    whole = [(records.BASE_BYTES, bytes(300)), (records.FINISH, b"")]
    data = b"".join(records.frame(*record) for record in whole) + records.frame(2, b"abc")[:-1]
    assert list(records.read_records(io.BytesIO(data))) == whole


def test_options_start_a_fresh_rover():
    prepared = []
    player = records.Player(print, prepare=prepared.append)
    player.play(records.OPTIONS, records.pack_options(Options()))
    player.play(records.BASE_POSITION, records.pack_position(POSITION_UM))
    player.play(records.TIME_HINT, records.pack_time(1_300_000_000 * 10**9))
    player.play(records.REPORT, b"ignored")
    assert player.rover.engine.base_position_um == POSITION_UM
    assert player.rover.calendar.time_ns == 1_300_000_000 * 10**9
    player.play(records.OPTIONS, records.pack_options(Options(mode="static")))
    assert player.rover.engine.base_position_um is None
    assert [rover.engine.options.mode for rover in prepared] == ["kinematic", "static"]


def test_records_out_of_order_unknown_or_short_are_refused():
    player = records.Player(print)
    with pytest.raises(ValueError, match="start with the options"):
        player.play(records.FINISH, b"")
    player.play(records.OPTIONS, records.pack_options(Options()))
    with pytest.raises(ValueError, match="unknown record kind 99"):
        player.play(99, b"")
    with pytest.raises(ValueError, match="wrong length"):
        player.play(records.ROVER_EPOCH, records.pack_epoch(filled_epoch())[:-1])
