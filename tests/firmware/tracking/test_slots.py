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
