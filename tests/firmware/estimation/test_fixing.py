from support.engine_run import FEW, SINGLE_BAND, new_engine, ranked, run, statuses
from tinyrtk_host.simulation import Errors


def test_a_weak_float_solution_is_not_searched():
    engine = new_engine()
    six = tuple(ranked(rank, systems="G") for rank in range(6))
    epochs = run(engine=engine, epochs=2, satellites=six, bands="L1", errors=Errors(code_m=1.5))
    assert {seen.reason for seen in epochs} == {"weak-float"}
    assert engine.estimator.fixer.candidates.search.nodes == 0


def test_held_integers_carry_a_sky_too_poor_to_fix_from_scratch():
    five = [ranked(rank, systems="G") for rank in (0, 2, 3, 4, 5)]

    def narrow_from(start):
        def edit(step):
            if step.index >= start:
                step.rover.drop(*(name for name in step.rover.names() if name not in five))

        return edit

    assert statuses(run(narrow_from(25), epochs=45, **SINGLE_BAND)[25:]) == {"fixed"}
    assert statuses(run(narrow_from(0), epochs=45, **SINGLE_BAND)) == {"float"}


def test_a_slowly_drifting_phase_neither_ends_the_fix_nor_drags_it():
    drifting = ranked(3, **FEW)

    def drift(step):
        if 20 <= step.index < 45:
            step.rover.slip(drifting, 0.02)

    epochs = run(drift, epochs=60, **SINGLE_BAND)
    assert sum(seen.status == "fixed" for seen in epochs[20:]) >= 36
    assert max(seen.distance_m for seen in epochs[20:] if seen.status == "fixed") < 0.04


def test_right_integers_in_poor_geometry_are_not_called_fixed():
    highest = tuple(ranked(rank, **FEW) for rank in range(5))

    def chimney(step):
        if step.index >= 10:
            step.rover.drop(*(name for name in step.rover.names() if name not in highest))

    epochs = run(chimney, epochs=14, **FEW)
    assert (epochs[9].status, epochs[-1].status) == ("fixed", "float")
    assert epochs[-1].reason == "imprecise"
