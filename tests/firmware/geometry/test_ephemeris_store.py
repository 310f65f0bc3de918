import pytest

from support.float_geometry import ORBITS, TOE_S, make_ephemeris
from tinyrtk import ephemeris as field
from tinyrtk.ephemeris import FNAV, INAV
from tinyrtk.geometry.ephemeris_store import EphemerisStore

NOW_NS = TOE_S * 10**9
GPS, GALILEO = ORBITS["gps"][0], ORBITS["galileo"][0]


def store_of(*ephemerides, capacity=4):
    store = EphemerisStore(capacity)
    for ephemeris in ephemerides:
        store.add(ephemeris)
    return store


@pytest.mark.parametrize("kind", ORBITS)
def test_an_ephemeris_comes_back_as_it_went_in(kind):
    given = make_ephemeris(kind, 3)
    assert vars(store_of(given).ephemeris(given.satellite)) == vars(given)


def test_it_is_usable_only_while_in_date_in_any_era():
    store = store_of(make_ephemeris())
    for shift_s, usable in [(7200, True), (-7200, True), (9000, False), (604_800, False)]:
        assert store.usable(GPS, NOW_NS + shift_s * 10**9) is usable
        assert store.usable(GPS, NOW_NS + (shift_s - 1024 * 604_800) * 10**9) is usable
    assert not store.usable(GPS + 1, NOW_NS) and store.revision(GPS + 1) == 0


def test_a_repeat_changes_no_revision_even_if_rounded_differently():
    store = store_of(make_ephemeris())
    revision, rounded = store.revision(GPS), make_ephemeris()
    rounded.values[field.GROUP_DELAY] += 1
    for repeat in (make_ephemeris(), rounded, make_ephemeris(issue=77)):
        store.add(repeat)
        assert store.revision(GPS) == revision
    store.add(make_ephemeris(seed=1))
    assert store.revision(GPS) != revision


def test_an_older_one_replaces_only_one_that_is_out_of_date():
    store = store_of(make_ephemeris(toe_s=TOE_S + 7200))
    assert store.usable(GPS, NOW_NS)
    store.add(make_ephemeris(seed=1))
    assert store.ephemeris(GPS).issue == 0
    store.add(make_ephemeris(seed=2, toe_s=TOE_S + 604_800))
    assert not store.usable(GPS, NOW_NS)
    store.add(make_ephemeris(seed=1))
    assert store.usable(GPS, NOW_NS)


@pytest.mark.parametrize("lead_s", [-16, 0, 7200])
def test_an_unhealthy_one_drops_the_satellite_until_a_newer_healthy_one(lead_s):
    store = store_of(make_ephemeris(), make_ephemeris(toe_s=TOE_S + lead_s, healthy=False))
    assert not store.usable(GPS, NOW_NS)
    store.add(make_ephemeris())
    assert not store.usable(GPS, NOW_NS)
    store.add(make_ephemeris(seed=1, toe_s=TOE_S + lead_s + 7200))
    assert store.usable(GPS, NOW_NS + 7200 * 10**9)


def test_yesterdays_bad_health_is_no_news():
    store = store_of(make_ephemeris(), make_ephemeris(toe_s=TOE_S - 86_400, healthy=False))
    assert store.usable(GPS, NOW_NS)


def test_galileos_two_messages_are_kept_apart_and_do_not_alternate():
    store, held = store_of(), []
    for step in range(4):
        for message in (FNAV, INAV, FNAV, INAV):
            toe_s = TOE_S + 600 * step
            store.add(make_ephemeris("galileo", message, toe_s, message=message, issue=step))
            kept = store.ephemeris(GALILEO)
            assert kept.values[2:] == make_ephemeris("galileo", kept.message).values[2:]
            held.append(kept.message)
    assert held == [FNAV] + [INAV] * 15
    store.add(make_ephemeris("galileo", toe_s=TOE_S + 7200, message=FNAV))
    assert store.message(GALILEO) == FNAV


def test_bad_health_in_either_galileo_message_counts():
    well, ill = make_ephemeris("galileo"), make_ephemeris("galileo", message=FNAV, healthy=False)
    assert not store_of(well, ill, well).usable(GALILEO, NOW_NS)


def test_a_full_store_gives_up_the_stale_then_the_unneeded_but_none_in_use():
    store = store_of(*(make_ephemeris(satellite=prn) for prn in (1, 2, 3)))
    store.add(make_ephemeris(satellite=4, toe_s=TOE_S - 20_000))
    assert [store.usable(prn, NOW_NS) for prn in (1, 3, 6)] == [True, True, False]
    for prn, expected in [(5, [1, 2, 3, 5]), (6, [1, 6, 3, 5]), (7, [1, 6, 3, 7])]:
        store.add(make_ephemeris(satellite=prn))
        assert list(store.satellites) == expected
    assert store.usable(7, NOW_NS) and not store.usable(2, NOW_NS)
    store.add(make_ephemeris(satellite=8))
    assert list(store.satellites) == [1, 6, 3, 7]


@pytest.mark.parametrize(
    ("index", "value"),
    [(field.SQRT_A, 0), (field.ECCENTRICITY, 2**33), (field.ECCENTRICITY, -1), (field.TOE, -5)],
)
def test_nonsense_is_not_stored_but_its_bad_health_is_believed(index, value):
    nonsense = make_ephemeris(seed=1)
    nonsense.values[index] = value
    store = store_of(make_ephemeris(), nonsense)
    assert store.ephemeris(GPS).issue == 0 and store.usable(GPS, NOW_NS)
    nonsense.healthy = False
    store.add(nonsense)
    assert not store.usable(GPS, NOW_NS)


@pytest.mark.parametrize(
    ("kind", "age_s", "alone", "with_base"),
    [
        ("galileo", -10_800, False, True),
        ("galileo", -600, False, True),
        ("galileo", 0, True, True),
        ("galileo", 14_400, True, True),
        ("galileo", 15_000, False, False),
        ("qzss", -3_600, True, True),
        ("qzss", 3_600, True, True),
        ("qzss", 5_400, False, True),
        ("qzss", -5_400, False, True),
    ],
)
def test_outside_its_validity_it_serves_only_between_receivers(kind, age_s, alone, with_base):
    store, satellite = store_of(make_ephemeris(kind)), ORBITS[kind][0]
    assert store.usable(satellite, NOW_NS + age_s * 10**9) is alone
    store.is_lenient = True
    assert store.usable(satellite, NOW_NS + age_s * 10**9) is with_base


def test_a_galileo_ephemeris_that_holds_replaces_a_newer_one_that_does_not_yet():
    store = store_of(make_ephemeris("galileo", toe_s=TOE_S + 1800))
    assert not store.usable(GALILEO, NOW_NS)
    store.add(make_ephemeris("galileo", 1, TOE_S - 7200))
    assert store.usable(GALILEO, NOW_NS)
