"""Errors that are too large for a machine word, or that a word would take for none."""

import pytest

from support.engine_run import FEW, new_engine, ranked, restarts, run, statuses
from tinyrtk.estimation.residuals import CODE
from tinyrtk.signals import L2, satellite_name

WORD_M = 2**32 / 1e6


def followed(engine, slot):
    return satellite_name(engine.residuals.satellite[slot])


@pytest.mark.parametrize("slot", [0, 3])  # the others are counted from the first signal
@pytest.mark.parametrize("error_m", [WORD_M, -WORD_M / 4, 700])
def test_a_gross_code_of_the_base_costs_only_its_own_signal(slot, error_m):
    engine = new_engine()

    def spoil(step):
        if step.index == 5:
            step.base.select(followed(engine, slot))[0].code_m += error_m

    epochs = run(spoil, engine, epochs=6, **FEW)
    flags = engine.residuals.flags[: 2 * len(epochs[-1].followed)]
    assert [signal for signal, found in enumerate(flags) if not found & CODE] == [2 * slot]
    assert epochs[-1].status == "fixed"


def test_a_phase_that_jumps_by_a_whole_word_starts_a_new_arc():
    name = ranked(0, systems="G")

    def jump(step):
        for signal in step.rover.select(name, band=L2) if step.index == 5 else ():
            signal.phase_m += WORD_M

    epochs = run(jump, epochs=6, **FEW)
    assert restarts(epochs) == {5: {(name, 1)}}
    assert statuses(epochs[3:]) == {"fixed"}
