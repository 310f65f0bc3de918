"""A short simulated run, as records, in which most of what can happen to the filter does."""

import functools

from tinyrtk import records
from tinyrtk.options import Options
from tinyrtk_host.simulation import Scenario, Simulation, logs, tracks

EPOCHS = 18
VARIANTS = {
    "rtk": {},
    "static": {"mode": "static"},
    "velocity": {"dynamics": "velocity"},
    "one band": {"bands": 1},
    "long baseline": {},  # brings in slant delays and several atmospheres
    "ten a second": {},  # most epochs are carried
    "phase-adjusted": {"method": "phase-adjusted"},
    "supf": {"method": "supf"},
}


@functools.cache
def _streams(is_static, is_far, interval_s):
    """A satellite rises, one sets, a code is wild, a phase slips, the sky goes, the base goes."""
    names = []

    def edit(step):
        names[:] = names or step.rover.names()
        if step.index < 3:
            step.rover.drop(names[3])
        if step.index >= 5:
            step.rover.drop(names[0])
        if step.index == 6:
            step.rover.select(names[2])[0].code_m += 40
        if step.index == 8:
            step.rover.slip(names[1], 5)
        if step.index == 10:
            step.rover.drop(*names[3:])
        if step.index >= 13:
            step.base = None

    track = tracks.static() if is_static else tracks.drive()
    track = tracks.static((25_000, 0, 0)) if is_far else track
    simulation = Simulation(
        Scenario(epochs=EPOCHS, track=track, systems="GE", interval_s=interval_s), edit
    )
    return [(rover, base) for _, rover, base in logs.byte_streams(simulation)]


def eventful_records(variant="rtk"):
    options = Options(satellites=10, max_base_age_s=7, **VARIANTS[variant])
    found = [(records.OPTIONS, records.pack_options(options))]
    interval_s = 0.1 if variant == "ten a second" else 5
    for rover, base in _streams(options.mode == "static", variant == "long baseline", interval_s):
        found += [(records.BASE_BYTES, base), (records.ROVER_BYTES, rover)]
    return [*found, (records.FINISH, b"")]
