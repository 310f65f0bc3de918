"""Whatever a receiver reports in valid frames, the engine goes on and recovers."""

import math

from hypothesis import given
from hypothesis import strategies as st

from support.engine_run import new_engine
from tinyrtk.protocols import nmea
from tinyrtk_host.simulation import Scenario, Simulation, direct

STEPS = list(Simulation(Scenario(epochs=14, systems="G")))
SPOILT = 6  # the epochs that may be damaged; the others are for recovery

sizes = st.builds(
    lambda sign, digits, power: sign * digits * 10**power,
    st.sampled_from([-1, 1]),
    st.integers(1, 9),
    st.integers(3, 13),
)
damages = st.tuples(
    st.integers(0, SPOILT - 1),
    st.sampled_from(["rover", "base"]),
    st.sampled_from(["code_um", "phase_um", "flags", "strength_dbhz", "time_ns"]),
    st.integers(0, (1 << 20) - 1),  # which signals
    sizes,
)
options = st.fixed_dictionaries(
    {
        "mode": st.sampled_from(["kinematic", "static"]),
        "dynamics": st.sampled_from(["free", "velocity"]),
        "bands": st.sampled_from([1, 2]),
        "satellites": st.sampled_from([5, 10]),
        "precision": st.sampled_from(["single", "double"]),
    }
)


def spoil(epoch, field, chosen, size):
    if field == "time_ns":
        epoch.time_ns += size
        return
    values = getattr(epoch, field)
    for index in range(epoch.count):
        if chosen >> index % 20 & 1:
            change = size * (1 + index % 3)
            values[index] = values[index] + change if "um" in field else (change // 999) % 64


@given(options, st.lists(damages, min_size=1, max_size=8))
def test_any_observations_never_raise(options, damages):
    engine = new_engine(**options)
    engine.set_base_position(Scenario().base_um)
    solution = engine.solution
    for step in STEPS:
        for broadcast in step.ephemerides:
            engine.add_ephemeris(direct.to_ephemeris(broadcast))
        for side, add in (("base", engine.add_base_epoch), ("rover", engine.add_rover_epoch)):
            epoch = direct.to_epoch(getattr(step, side))
            for index, spoilt_side, *damage in damages:
                if (index, spoilt_side) == (step.index, side):
                    spoil(epoch, *damage)
            add(epoch)
        assert nmea.gst(solution).startswith("$")
        assert solution.status == "none" or all(map(math.isfinite, solution.covariance_m2))
    if options["mode"] == "kinematic":
        assert solution.status != "none"
        assert abs(step.error_m(solution.position_um)).max() < 100
