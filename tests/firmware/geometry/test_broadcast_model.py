import subprocess
import sys
from math import asin, degrees
from pathlib import Path

import pytest

import tinyrtk
from support.float_geometry import (
    LIGHT,
    ORBITS,
    TOE_S,
    cartesian,
    make_ephemeris,
    micrometres,
    observe,
)
from tinyrtk import ephemeris as field
from tinyrtk import signals
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.geometry.site import Site
from tinyrtk_host.micropython import find_interpreter

L2_GAMMA, L5_GAMMA, E5B_GAMMA = (154 / 120) ** 2, (154 / 115) ** 2, (154 / 118) ** 2


@pytest.mark.parametrize(
    ("kind", "message", "band", "expected_ns"),
    [
        ("gps", field.LNAV, signals.L1, 10),
        ("qzss", field.LNAV, signals.L2, 10 * L2_GAMMA),
        ("galileo", field.INAV, signals.L1, -4),
        ("galileo", field.INAV, signals.E5B, -4 * E5B_GAMMA),
        ("galileo", field.INAV, signals.L5, -4 + 10 * (L5_GAMMA - 1)),
        ("galileo", field.FNAV, signals.L1, 10),
        ("galileo", field.FNAV, signals.L5, 10 * L5_GAMMA),
        ("beidou-medium", field.BEIDOU_NAV, signals.B1I, 10),
        ("beidou-medium", field.BEIDOU_NAV, signals.E5B, -4),
        ("beidou-medium", field.BEIDOU_NAV, signals.B3I, 0),
    ],
)
def test_group_delays_by_band_and_message(kind, message, band, expected_ns):
    ephemeris, model = make_ephemeris(kind, message=message), BroadcastModel(1, 1)
    ephemeris.values[field.GROUP_DELAY], ephemeris.values[field.SECOND_GROUP_DELAY] = 10_000, -4000
    model.add_ephemeris(ephemeris)
    expected_um = expected_ns * LIGHT / 1000
    assert model.code_delay_um(ephemeris.satellite, band) == pytest.approx(expected_um, abs=2000)


def test_the_rough_elevation_follows_time_and_place():
    model, site = BroadcastModel(1, 8), Site()
    ephemerides = [make_ephemeris(kind, seed) for seed, kind in enumerate(ORBITS)]
    for ephemeris in ephemerides:
        model.add_ephemeris(ephemeris)
    assert model.sine_elevation_ppm(7, site, TOE_S * 10**9) == 1_000_000
    assert [vars(kept) for kept in model.ephemerides()] == [vars(given) for given in ephemerides]
    for tk in range(0, 3000, 47):
        position = cartesian(0.8, tk // 1000, 100)
        site.move_to(micrometres(position))
        for ephemeris in ephemerides:
            sine = model.sine_elevation_ppm(ephemeris.satellite, site, (TOE_S + tk) * 10**9) / 1e6
            assert degrees(asin(sine) - asin(observe(ephemeris, position, tk)[1])) == pytest.approx(
                0, abs=1
            )


PROGRAM = """
from array import array
from tinyrtk import Solution
from tinyrtk.ephemeris import Ephemeris
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.geometry.site import Sight, Site
from tinyrtk.protocols import nmea

model, site, sight, solution = BroadcastModel(8, 8), Site(), Sight(), Solution()
model.set_ionosphere((8, -2, -1, 2, 45, -7, -2, 11))
for satellite, values in ORBITS:
    ephemeris = Ephemeris()
    ephemeris.satellite, ephemeris.healthy, ephemeris.values = satellite, True, array("q", values)
    model.add_ephemeris(ephemeris)
for step in range(20):
    time_ns = START_NS + step * 17_000_000_001
    site.move_to([part - step * 70_000_001 for part in PLACE])
    for slot, (satellite, _) in enumerate(ORBITS):
        model.sight(slot, satellite, site, time_ns, 23_456_789_012_345, sight)
        print(model.usable(satellite, time_ns), sight.range_um, sight.gradient_ppm,
              sight.wet_mapping_ppm, model.sine_elevation_ppm(satellite, site, time_ns),
              model.ionosphere_um(site, sight, time_ns), model.code_delay_um(satellite, 4))
    solution.status, solution.time_ns, solution.position_um = "float", time_ns, site.position_um
    solution.velocity_mm_s = [step * 900, -3000, 77]
    solution.covariance_m2 = [step * part / 1024 for part in (4, 5, 9, 1, -1, 2)]
    print(solution.geodetic(), nmea.gga(solution), nmea.rmc(solution), nmea.gst(solution))
print([list(kept.values) for kept in model.ephemerides()])
"""


def test_micropython_computes_the_same_integers(tmp_path):
    made = [make_ephemeris(kind, seed) for seed, kind in enumerate(ORBITS)]
    script = tmp_path / "geometry_run.py"
    script.write_text(
        f"import sys\nsys.path.insert(0, {str(Path(tinyrtk.__file__).parents[1])!r})\n"
        f"ORBITS = {[(one.satellite, list(one.values)) for one in made]}\n"
        f"START_NS, PLACE = {TOE_S * 10**9}, {micrometres(cartesian(-0.6, -1.2, 700))}\n{PROGRAM}"
    )
    host, board = (
        subprocess.check_output([runtime, script])
        for runtime in (sys.executable, find_interpreter())
    )
    assert host.count(b"True") == 160
    assert board == host
