"""A station's two carriers, combined free of the ionosphere, show centimetre faults in a model."""

import numpy as np
import pytest

from support.needs import shared_file
from tinyrtk.epoch import HAS_PHASE
from tinyrtk.geometry.site import Sight, Site
from tinyrtk.signals import L1, L2
from tinyrtk_host.experiments.le_ppp import ALGO_UM
from tinyrtk_host.formats.recognition import recognise
from tinyrtk_host.formats.rinex_observations import ObservationReader
from tinyrtk_host.ppp import precise_model
from tinyrtk_host.ppp.loading import load_products
from tinyrtk_host.ppp.precise_model import PreciseModel
from tinyrtk_host.replay.logs import Logs

GAMMA = (77 / 60) ** 2
STEP_NS = 900 * 10**9  # the clocks are not interpolated at these epochs


@pytest.fixture(scope="module")
def day():
    """The products, and time, satellite, code and ionosphere-free phase of each observation."""
    folder = shared_file("ppp")
    ((file, _, identity),) = recognise(folder / "algo0010.18O")
    seen = []
    for epoch in ObservationReader(file, identity).epochs():
        for satellite in range(1, 33) if epoch.time_ns % STEP_NS == 0 else ():
            one, two = epoch.find(satellite, L1), epoch.find(satellite, L2)
            if min(one, two) >= 0 and epoch.flags[one] & epoch.flags[two] & HAS_PHASE:
                free_um = (GAMMA * epoch.phase_um[one] - epoch.phase_um[two]) / (GAMMA - 1)
                seen.append((epoch.time_ns, satellite, epoch.code_um[one], free_um))
    logs = Logs(file.path, needs_ephemerides=False)
    files = [sorted(folder.glob(pattern)) for pattern in ("*.sp3", "*.18i")]
    return load_products(logs, *files, antex=next(folder.glob("*.atx")))[0], seen


def phase_rms_m(products, seen):
    """What is left after each epoch's clock, each pass's constant, height and wet delay."""
    model, site, sight = PreciseModel(products), Site(), Sight()
    site.move_to(ALGO_UM)
    passes, rows = {}, []
    for time_ns, satellite, code_um, free_um in seen:
        if not model.usable(satellite, time_ns):
            continue
        model.sight(0, satellite, site, time_ns, code_um, sight)
        one, two = (model.phase_advance_um(0, satellite, band, site) for band in (L1, L2))
        if sight.sine_elevation_ppm > 260_000:
            miss_um = free_um - sight.range_um - (GAMMA * one - two) / (GAMMA - 1)
            passes[satellite, time_ns] = passes.get((satellite, time_ns - STEP_NS), len(rows))
            slopes = sight.sine_elevation_ppm / 1e6, sight.wet_mapping_ppm / 1e6
            rows.append((miss_um / 1e6, time_ns // STEP_NS, passes[satellite, time_ns], *slopes))
    misses_m, epochs, arcs, *slopes = np.array(rows).T
    design = np.column_stack(
        [*(keys[:, None] == np.unique(keys) for keys in (epochs, arcs)), *slopes]
    )
    return np.std(misses_m - design @ np.linalg.lstsq(design, misses_m)[0])


def test_the_model_explains_the_carrier_to_a_centimetre(day):
    assert phase_rms_m(*day) < 0.01


@pytest.mark.parametrize("name", ["solid_tide_m", "wind_up_cycles"])
def test_it_is_worse_without_the_tide_or_the_wind_up(day, monkeypatch, name):
    whole_m = phase_rms_m(*day)
    monkeypatch.setattr(precise_model, name, lambda *given: 0)
    assert phase_rms_m(*day) > 1.1 * whole_m


def test_it_is_worse_without_the_antenna_offsets(day, monkeypatch):
    whole_m = phase_rms_m(*day)
    monkeypatch.setattr(day[0], "antennas", None)
    assert phase_rms_m(*day) > 1.1 * whole_m
