from support.rinex_samples import START_NS
from tinyrtk import records
from tinyrtk.ephemeris import FNAV, INAV, LNAV, TOE, Ephemeris
from tinyrtk_host.replay.ephemerides import EphemerisPool

HOUR_NS = 3600 * 10**9


def pool_of(*entries, add=EphemerisPool.add):
    """Each entry is a satellite, a message, an hour and whether it is healthy."""
    pool, ephemeris = EphemerisPool(), Ephemeris()
    for ephemeris.satellite, ephemeris.message, hour, ephemeris.healthy in entries:
        ephemeris.values[TOE] = START_NS // 10**9 + 3600 * hour
        add(pool, ephemeris)
    return pool


def handed(pool, hours, systems="GECJ"):
    schedule, given = pool.schedule(START_NS, systems), []
    for hour in hours:
        due = schedule.due(START_NS + int(hour * HOUR_NS))
        found = [records.unpack_ephemeris(payload, Ephemeris()) for _, payload in due]
        given.append([((e.values[TOE] * 10**9 - START_NS) / HOUR_NS, e.message) for e in found])
    return given


def test_only_the_nearest_is_handed_over_and_only_once():
    pool = pool_of(*[(5, LNAV, hour, True) for hour in (6, 0, 4, 2, 4)])
    assert handed(pool, [2.5, 2.9, 3.1, 9]) == [[(2, LNAV)], [], [(4, LNAV)], [(6, LNAV)]]


def test_fnav_serves_only_where_there_is_no_inav():
    pool = pool_of((70, FNAV, 1, True), (70, INAV, 0, True), (70, FNAV, 5, True))
    assert handed(pool, [1, 5]) == [[(0, INAV)], [(5, FNAV)]]
    assert handed(pool, [1], "G") == [[]]


def test_galileos_is_handed_over_early_only_when_no_other_holds():
    pool = pool_of(*[(70, INAV, hour, True) for hour in (0, 3, 9)])
    assert handed(pool, [-3, 2.9, 3, 6.9, 7]) == [[(0, INAV)], [], [(3, INAV)], [], [(9, INAV)]]


def test_an_unhealthy_copy_wins_in_any_order():
    for order in ((True, False), (False, True)):
        pool = pool_of(*[(5, LNAV, 0, healthy) for healthy in order])
        ((_, payload),) = pool.schedule(START_NS, "G").due(START_NS)
        assert not records.unpack_ephemeris(payload, Ephemeris()).healthy


def test_a_raw_log_gives_its_first_ephemeris_unless_that_is_stale():
    entries = [(5, LNAV, hour, True) for hour in (-400, 0, 2)]
    assert handed(pool_of(*entries, add=EphemerisPool.add_first), [0, 2]) == [[(0, LNAV)], []]
