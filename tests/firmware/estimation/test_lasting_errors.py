"""Long runs with slow multipath and unlike antennas, in which nothing may get worse."""

import functools

import numpy as np
import pytest

from support.engine_run import new_engine, run
from tinyrtk.signals import L1
from tinyrtk_host.simulation import Errors, tracks

SLOW = Errors(phase_multipath_m=0.003, code_multipath_m=0.4, multipath_time_s=400)


def unlike_antennas(step):
    """The rover's pattern differs by a few millimetres with elevation, and by band."""
    for signal in step.rover.signals:
        elevation = np.radians(signal.elevation_deg)
        first = signal.band == L1
        signal.phase_m += (0.004 if first else -0.003) * np.sin((3 if first else 2) * elevation)


def test_the_fourth_hour_is_as_good_as_the_first():
    """Any two hours have unlike skies, so the same hour is solved as a run's fourth and first."""
    scene = {"track": tracks.static((140, 0, 0)), "systems": "GE", "errors": SLOW}
    scene |= {"interval_s": 60, "epochs": 240}
    whole = run(unlike_antennas, new_engine(satellites=12), **scene)

    def late_start(step):
        unlike_antennas(step)
        if step.index < 180:
            step.rover.drop()

    fresh = run(late_start, new_engine(satellites=12), **scene)
    assert {seen.status for seen in whole[2:] + fresh[182:]} == {"fixed"}
    fourth_m, first_m = (
        np.sqrt(np.mean([seen.distance_m**2 for seen in epochs[182:]])) for epochs in (whole, fresh)
    )
    assert fourth_m <= first_m < 0.02


@functools.cache
def fixed_percent(systems, bands, half_cycle=""):
    """Every choice of signals is cut from the same logs, so that their errors are the same."""

    def edit(step):
        unlike_antennas(step)
        for name in step.rover.names():
            if name[0] not in systems:
                step.rover.drop(name)
        for signal in step.base.signals:
            signal.half_cycle = signal.name[0] in half_cycle

    scene = {"track": tracks.static((140, 0, 0)), "errors": SLOW, "interval_s": 10, "epochs": 25}
    runs = [
        run(edit, new_engine(bands=bands), seed=seed, systems="GEC", **scene) for seed in (1, 2)
    ]
    return 100 * np.mean([seen.status == "fixed" for epochs in runs for seen in epochs])


@pytest.mark.parametrize(
    ("less", "more"),
    [
        (("G", 1), ("G", 2)),
        (("G", 1), ("GE", 1)),
        (("G", 1), ("GC", 1, "C")),
        (("G", 2), ("GC", 2, "C")),
        (("GE", 1), ("GEC", 2)),
    ],
    ids=str,
)
def test_more_signals_cost_no_fixes(less, more):
    assert fixed_percent(*less) > 20
    assert fixed_percent(*more) >= fixed_percent(*less) - 2
