"""GLONASS's orbits in integers, against Runge-Kutta steps in float64."""

import numpy as np
import pytest

from support import rinex_samples
from support.needs import shared_file
from tinyrtk import ephemeris as field
from tinyrtk import records
from tinyrtk.geometry.ephemeris_store import EphemerisStore
from tinyrtk.geometry.orbit import satellite_state
from tinyrtk.signals import LIGHT_M_S, SECOND_NS
from tinyrtk_host.simulation import Scenario
from tinyrtk_host.simulation.constellation import true_orbits
from tinyrtk_host.simulation.direct import to_ephemeris
from tinyrtk_host.simulation.glonass import integrate

VERSION_4 = "formats/rinex/KMS300DNK_R_20221591000_01H_MN.rnx"
ORBIT, GPS_ORBIT = (true_orbits(letter, None, Scenario().start_s)[0] for letter in "RG")


def worst_miss_m(ephemeris):
    values, misses_m = list(ephemeris.values), []
    position, velocity, pull = (
        np.array(values[at : at + 3]) * 1000 * 2.0**-power
        for at, power in ((field.POSITION, 11), (field.VELOCITY, 20), (field.ACCELERATION, 30))
    )
    for step_s in (-30, 30):
        states = integrate(np.concatenate([position, velocity]), step_s, 66, pull)
        for steps in (0, 16, 33, 49, 66):
            age_s = steps * step_s
            time_ns = (values[field.TOE] + age_s) * SECOND_NS
            state_m = np.array(satellite_state(ephemeris.satellite, values, time_ns)) / 1e6
            clock_s = values[field.AF0] * 2**-34 + values[field.AF1] * 2**-50 * age_s
            misses_m.append(np.linalg.norm(state_m - [*states[steps, :3], clock_s * LIGHT_M_S]))
    return max(misses_m)


def recorded(name=VERSION_4):
    packed = rinex_samples.packed(shared_file(name))[0]
    read = (records.unpack_ephemeris(each, field.Ephemeris()) for each in packed)
    return [each for each in read if each.message == field.GLONASS_NAV]


def test_orbits_agree_with_a_float_integration():
    assert worst_miss_m(to_ephemeris(ORBIT)) < 0.003


def test_recorded_orbits_agree_with_a_float_integration():
    assert max(map(worst_miss_m, recorded())) < 0.003


@pytest.mark.parametrize("name", [VERSION_4, "pairs/smne-ct55-28km/mlvl021v.18g"])
def test_one_recorded_ephemeris_runs_into_the_next(name):
    """The control segment's own orbits vouch for the forces."""
    last, misses_m = {}, []
    for each in recorded(name):
        values = list(each.values)
        before = last.get(each.satellite)
        if before and abs(values[field.TOE] - before[field.TOE]) == 1800:
            time_ns = (values[field.TOE] + before[field.TOE]) // 2 * SECOND_NS
            states = [satellite_state(each.satellite, v, time_ns) for v in (before, values)]
            misses_m.append(np.linalg.norm(np.subtract(*states)[:3]) / 1e6)
        last[each.satellite] = values
    assert len(misses_m) > 8 and max(misses_m) < 3


@pytest.mark.parametrize("age_s, is_usable", [(-1800, True), (1800, True), (1900, False)])
def test_an_ephemeris_serves_for_half_an_hour(age_s, is_usable):
    store = EphemerisStore(8)
    store.add(to_ephemeris(ORBIT))
    assert store.usable(ORBIT.satellite, (ORBIT.toe_s + age_s) * SECOND_NS) == is_usable
    assert store.values(ORBIT.satellite) == list(to_ephemeris(ORBIT).values)


@pytest.mark.parametrize("index", [field.POSITION, field.VELOCITY, field.CHANNEL, field.CRS])
def test_an_impossible_state_is_not_stored(index):
    store, ephemeris = EphemerisStore(8), to_ephemeris(ORBIT)
    ephemeris.values[index] = 1 << 40
    store.add(ephemeris)
    assert not store.revision(ORBIT.satellite)


def test_glonass_gives_way_in_a_full_store():
    store, now_ns = EphemerisStore(1), ORBIT.toe_s * SECOND_NS
    store.add(to_ephemeris(ORBIT))
    assert store.usable(ORBIT.satellite, now_ns) and not store.usable(GPS_ORBIT.satellite, now_ns)
    store.add(to_ephemeris(GPS_ORBIT))
    assert store.usable(GPS_ORBIT.satellite, now_ns)
