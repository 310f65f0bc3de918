from support.engine_run import FEW, new_engine, ranked, run
from tinyrtk.device.satellites import satellite_rows


def test_the_elevation_mask_and_the_systems_are_honoured():
    engine = new_engine(elevation_mask_deg=35, systems="GC")
    run(engine=engine, epochs=3)
    rows = list(satellite_rows(engine))
    assert {name[0] for name, *_ in rows} == {"G", "C"}
    assert min(degrees for _, degrees, *_ in rows) >= 35


def test_a_far_better_satellite_replaces_the_worst():
    best = {ranked(rank, **FEW) for rank in range(7)}

    def hidden_at_first(step):
        if step.index < 3:
            step.rover.drop(*best)
        for signal in step.rover.signals:
            signal.strength_dbhz = 45 if signal.name in best else 32

    epochs = run(hidden_at_first, new_engine(satellites=6), epochs=12, **FEW)
    assert not best & epochs[4].followed
    assert len(best & epochs[-1].followed) == 2  # one at each review


def test_a_vanished_satellite_gives_up_its_slot():
    highest = ranked(0)

    def vanish(step):
        if step.index >= 2:
            step.rover.drop(highest)

    epochs = run(vanish, new_engine(satellites=8), epochs=15)
    assert highest in epochs[1].followed - epochs[-1].followed
    assert len(epochs[-1].followed) == 8


def test_satellites_that_cannot_be_fixed_take_no_slot_from_those_that_can():
    def half_cycles_at_the_base(step):
        for signal in step.base.signals:
            signal.half_cycle = signal.name[0] == "C"

    engine = new_engine(satellites=7)
    epochs = run(half_cycles_at_the_base, engine, epochs=2, systems="GC", bands="L1")
    assert {name[0] for name in epochs[-1].followed} == {"G"}


def test_slots_fill_over_two_epochs_and_the_filter_starts_with_all_of_them():
    engine, resets = new_engine(fills_gradually=True), []
    reset = engine.estimator.reset
    engine.estimator.reset = lambda: (resets.append(engine.solution.time_ns), reset())
    epochs = run(engine=engine, epochs=4)
    assert [len(seen.followed) for seen in epochs] == [10, 16, 16, 16]
    assert {seen.status for seen in epochs} == {"fixed"}
    assert len(set(resets)) == 2
    assert len(run(epochs=1)[0].followed) == 16


def test_a_first_epoch_that_fails_does_not_keep_the_slots_from_filling():
    engine = new_engine(fills_gradually=True)
    update = engine.estimator.update

    def only_with_all(residuals, solution):
        if all(residuals.satellite):
            update(residuals, solution)

    engine.estimator.update = only_with_all
    assert [seen.status for seen in run(engine=engine, epochs=2)] == ["none", "fixed"]
