"""Ten epochs a second, with a whole update at every tenth."""

import itertools

import numpy as np
import pytest

from support.engine_run import FEW, SINGLE_BAND, new_engine, ranked, run, statuses
from tinyrtk.estimation import rtk
from tinyrtk_host.simulation import tracks

FAST = {"interval_s": 0.1, "base_every": 10}


class Carried:
    """Counts the epochs, and notes those that had no whole update."""

    def __init__(self, engine):
        self.epochs, self._numbers = [], itertools.count()
        engine.estimator.observers.add(self)

    def report(self, residuals, solution):
        next(self._numbers)

    def carry(self):
        self.epochs.append(next(self._numbers))


def watched(edit=None, options=None, **scenario):
    engine = new_engine(**options or {})
    carried = Carried(engine)
    return run(edit, engine, **FAST | scenario), carried.epochs


@pytest.mark.parametrize(
    ("options", "scenario"),
    [
        ({}, {}),
        ({}, SINGLE_BAND),
        ({"dynamics": "velocity"}, FEW),
        ({"mode": "static"}, {"track": tracks.static(), **FEW}),
    ],
)
def test_fixes_are_those_of_a_whole_update_at_every_epoch(monkeypatch, options, scenario):
    epochs, carried = watched(None, options, epochs=120, **scenario)
    monkeypatch.setattr(rtk, "WHOLE_UPDATE_MS", 0)
    wholly, none = watched(None, options, epochs=120, **scenario)
    assert len(carried) > 100 and not none
    pairs = [pair for pair in zip(epochs, wholly, strict=True) if statuses(pair) == {"fixed"}]
    apart_m = [np.linalg.norm(one.error_m - other.error_m) for one, other in pairs]
    assert len(pairs) >= 90
    assert np.sqrt(np.mean(np.square(apart_m))) < 0.003


def test_a_whole_update_comes_every_second_of_the_data():
    _, carried = watched(epochs=32, **FEW)
    assert sorted(set(range(32)) - set(carried)) == [0, 1, 11, 21, 31]
    assert watched(epochs=5, interval_s=1.0, base_every=1, **FEW)[1] == []


@pytest.mark.parametrize("cycles", [0.5, 1, -1, 1000])
@pytest.mark.parametrize("ranks", [(0,), (-1,), (1, 4), (0, 2, 3, 5)])
def test_an_unflagged_slip_brings_a_whole_update_at_once(cycles, ranks):
    names = [ranked(rank, **FEW) for rank in ranks]

    def slip(step):
        for name in names if step.index == 15 else ():
            step.rover.slip(name, cycles)

    epochs, carried = watched(slip, epochs=20, **FEW)
    assert 14 in carried and 15 not in carried
    assert all(seen.distance_m < 0.05 for seen in epochs if seen.status == "fixed")


def test_a_lost_or_flagged_phase_brings_a_whole_update_at_once():
    first, second = ranked(1, **FEW), ranked(2, **FEW)

    def edit(step):
        if step.index == 14:
            step.rover.slip(first, 0, flagged=True)
        if step.index >= 17:
            step.rover.drop(second)

    epochs, carried = watched(edit, epochs=20, **FEW)
    assert [index for index in range(12, 20) if index not in carried] == [14, 17]
    assert statuses(epochs[12:]) == {"fixed"}


def test_an_arc_that_restarts_between_whole_updates_loses_its_ambiguity():
    name = ranked(1, **FEW)

    def edit(step):
        if 14 <= step.index < 17:
            step.rover.drop(name)
        if step.index == 17:
            step.rover.slip(name, 0, flagged=True)

    epochs, carried = watched(edit, epochs=26, **FEW)
    assert 17 in carried
    assert epochs[24].restarted == {(name, 0), (name, 1)}


def test_a_sky_that_could_hide_two_slips_is_never_carried():
    def carried_with(count):
        names = tuple(ranked(rank, systems="G") for rank in range(count))
        return watched(epochs=8, systems="G", satellites=names)[1]

    assert carried_with(7) and not carried_with(5)


def test_a_fix_is_not_carried_by_phases_too_uncertain_to_show_a_slip():
    def silence(step):
        if step.index > 10:
            step.base = None

    epochs, carried = watched(silence, {"satellites": 10}, epochs=110)
    assert statuses(epochs[5:]) == {"fixed"}
    assert 15 in carried and max(carried) < 100


def test_a_rover_without_a_base_is_carried_too():
    engine = new_engine()
    carried = Carried(engine)
    epochs = run(engine=engine, with_base=False, epochs=30, interval_s=0.2)
    assert statuses(epochs) == {"single"} and len(carried.epochs) > 20
    steps_m = [epochs[index].error_m - epochs[index - 1].error_m for index in carried.epochs]
    assert np.abs(steps_m).max() < 0.03
