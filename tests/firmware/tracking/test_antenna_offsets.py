import numpy as np
import pytest

from support.engine_run import new_engine
from tinyrtk.device.antenna_text import parse_offsets_um
from tinyrtk.device.setting_text import parse_value
from tinyrtk.device.settings import Settings
from tinyrtk.records import pack_options, unpack_options
from tinyrtk.signals import B1I, L1
from tinyrtk_host.simulation import IDEAL, Scenario, Simulation, direct, tracks
from tinyrtk_host.simulation.earth import local_axes

ROVER = "L1 12 -8 90 L2 -5 6 120"
BASE = "l1: 60, l2: 45"
# East, north and up of the first band and the second.
ROVER_M = ((-0.008, 0.012, 0.090), (0.006, -0.005, 0.120))
BASE_M = ((0, 0, 0.060), (0, 0, 0.045))


def with_antennas():
    """Each band's measurements are those of a simulation whose antennas stand at its offsets."""
    base_m, offset_m = np.array(Scenario().base_m), np.array([30.0, 20.0, 1.0])
    scenario = Scenario(epochs=4, systems="GE", errors=IDEAL, track=tracks.static(offset_m))
    bands = []
    for rover_m, own_m in zip(ROVER_M, BASE_M, strict=True):
        moved = Simulation(scenario).varied(
            base_m=tuple(base_m + own_m @ local_axes(base_m)),
            track=tracks.static(offset_m + rover_m - own_m),
        )
        bands.append(list(moved))

    def edit(step):
        for role in ("rover", "base"):
            first, second = (getattr(steps[step.index], role).signals for steps in bands)
            pairs = zip(first, second, strict=True)
            getattr(step, role).signals = [a if a.band in (L1, B1I) else b for a, b in pairs]

    return Simulation(scenario, edit)


def last_error_m(**values):
    settings = Settings()
    for name, text in values.items():
        settings.choose(name, parse_value(name, text))
    engine = new_engine(**unpack_options(pack_options(settings.options())).as_dict())
    *_, step = direct.feed(with_antennas(), engine)
    return engine.solution.status, np.linalg.norm(step.error_m(engine.solution.position_um))


def test_the_settings_bring_the_solution_to_the_reference_points():
    status, error_m = last_error_m(rover_antenna_mm=ROVER, base_antenna_mm=BASE)
    assert status == "fixed" and error_m < 0.001
    assert last_error_m()[1] > 0.02


def test_offsets_are_read_in_the_order_of_an_antex_file():
    assert parse_offsets_um("name", "L1 1.25 \u22120.4 +66.73; e5b=57") == {
        "L1": [1_250, -400, 66_730],
        "E5b": [0, 0, 57_000],
    }


@pytest.mark.parametrize(
    "text", ["66", "L1", "L1 1 2", "L1 1 L1 2", "L9 4", "L1 5000", "L1 4n", "L1 66,7", "L1 -", ","]
)
def test_a_malformed_offset_is_refused_with_an_example(text):
    with pytest.raises(ValueError, match=r"rover_antenna_mm must be .* such as L1"):
        parse_value("rover_antenna_mm", text)
