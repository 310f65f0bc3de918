import numpy as np
import pytest

from support.float_geometry import make_ephemeris, orbit
from support.needs import shared_file
from support.precise_products import START_NS, sp3_text, written
from tinyrtk.ephemeris import TOE
from tinyrtk.geometry.orbit import satellite_state
from tinyrtk_host.formats.recognition import recognise
from tinyrtk_host.formats.rinex_navigation import NavigationReader
from tinyrtk_host.ppp.sp3 import Sp3

EPHEMERIS = make_ephemeris()
SECONDS = range(0, 30 * 900, 900)


def state(second):
    return orbit(EPHEMERIS, second)[0], 1e-4 + 1e-11 * second


def at(second):
    return START_NS + round(second * 1e9)


def test_overlapping_files_in_any_order_interpolate_to_millimetres(tmp_path):
    halves = [sp3_text({"G07": state, "R01": state}, part) for part in (SECONDS[14:], SECONDS[:15])]
    sp3 = Sp3([written(tmp_path, text, str(index)) for index, text in enumerate(halves)])
    assert list(sp3.orbits.samples) == [7]
    for second in np.arange(4000, 22_000, 333.3):
        position_m, velocity_m_s = sp3.orbits.at(7, at(second))
        assert position_m == pytest.approx(state(second)[0], abs=0.002)
        assert velocity_m_s == pytest.approx(
            state(second + 0.5)[0] - state(second - 0.5)[0], abs=1e-4
        )
        assert sp3.clocks.at(7, at(second))[0][0] == pytest.approx(state(second)[1], abs=1e-12)
    for second in (-0.08, 400, SECONDS[-1] + 30):
        assert sp3.orbits.at(7, at(second))[0] == pytest.approx(state(second)[0], abs=0.05)
    assert not sp3.orbits.covers(7, at(-60)) and not sp3.orbits.covers(8, at(900))


@pytest.mark.parametrize(
    ("start", "text", "has_orbit", "has_clock"),
    [
        (4, "      0.000000" * 3, False, True),
        (46, " 999999.999999", True, False),
        (74, "E", True, False),
        (78, "M", False, True),
    ],
)
def test_nothing_is_interpolated_across_a_missing_or_flagged_sample(
    tmp_path, start, text, has_orbit, has_clock
):
    lines = sp3_text({"G07": state}, SECONDS).splitlines()
    line = lines[4 + 2 * 15].ljust(80)
    lines[4 + 2 * 15] = line[:start] + text + line[start + len(text) :]
    sp3 = Sp3([written(tmp_path, "\n".join(lines))])
    assert sp3.orbits.covers(7, at(14.5 * 900)) is has_orbit
    assert sp3.clocks.covers(7, at(14.5 * 900)) is has_clock
    assert sp3.orbits.at(7, at(13.5 * 900))[0] == pytest.approx(state(13.5 * 900)[0], abs=0.05)


@pytest.mark.parametrize(("system", "lag_s"), [("UTC", 18), ("BDT", 14), ("TAI", -19), ("ccc", 0)])
def test_the_time_system_is_honoured(tmp_path, system, lag_s):
    sp3 = Sp3([written(tmp_path, sp3_text({" 07": state}, SECONDS, system))])
    assert min(sp3.orbits.samples[7]) == at(lag_s)


def test_the_firmwares_broadcast_orbits_and_clocks_agree_with_the_igs():
    sp3 = Sp3([shared_file(f"ppp/igs1982{day}.sp3") for day in range(3)])
    ((file, _, identity),) = recognise(shared_file("ppp/brdc0010.18n"))
    misses_m, clock_misses_m = [], []
    for ephemeris in NavigationReader(file, identity).ephemerides():
        satellite = ephemeris.satellite
        for shift_s in (-3600, 1234) if ephemeris.healthy else ():
            time_ns = (ephemeris.values[TOE] + shift_s) * 10**9
            *found_m, clock_m = np.divide(
                satellite_state(satellite, ephemeris.values, time_ns), 1e6
            )
            position_m, velocity_m_s = sp3.orbits.at(satellite, time_ns)
            misses_m.append(np.linalg.norm(found_m - position_m))
            if sp3.clocks.covers(satellite, time_ns):
                precise_m = sp3.clocks.at(satellite, time_ns)[0][0] * 299_792_458
                clock_misses_m.append(
                    clock_m - precise_m + 2 * position_m @ velocity_m_s / 299_792_458
                )
    assert len(misses_m) > 700
    assert np.median(misses_m) < 2 and max(misses_m) < 6
    clock_misses_m -= np.median(clock_misses_m)  # the IGS keeps a time scale of its own
    assert np.median(np.abs(clock_misses_m)) < 1 and np.abs(clock_misses_m).max() < 5
