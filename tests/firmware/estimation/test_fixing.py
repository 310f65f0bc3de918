import numpy as np

from support.engine_run import FEW, SINGLE_BAND, new_engine, ranked, run, statuses
from tinyrtk.estimation import candidates, fixing
from tinyrtk.signals import satellite_name
from tinyrtk_host.simulation import Errors, tracks


def test_a_weak_float_solution_is_not_searched():
    engine = new_engine()
    six = tuple(ranked(rank, systems="G") for rank in range(6))
    epochs = run(engine=engine, epochs=2, satellites=six, bands="L1", errors=Errors(code_m=1.5))
    assert {seen.reason for seen in epochs} == {"weak-float"}
    assert engine.estimator.fixer.candidates.search.nodes == 0


def test_a_ratio_is_marked_as_a_bound_only_where_no_second_candidate_was_found(monkeypatch):
    def first_epoch():
        engine = new_engine()
        run(engine=engine, epochs=1, **FEW)
        return engine.solution

    monkeypatch.setattr(candidates, "SEARCH_NODES", 1_000_000)
    exact = first_epoch()
    monkeypatch.setattr(candidates, "SEARCH_NODES", 40)
    bounded = first_epoch()
    assert (exact.ratio_is_bound, bounded.ratio_is_bound) == (False, True)
    assert 1 < bounded.ratio < exact.ratio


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


def planted(engine, shift_m):
    """Put the integers in place that best hide a shift of the position."""
    held, residuals = engine.estimator.fixer.held, engine.residuals
    cycles = np.reshape(residuals.gradient_ppm, (-1, 3)) @ shift_m / 190_294
    for signal in range(0, len(held.cycles), 2):
        held.cycles[signal] += round(cycles[signal // 2])


def test_a_wrong_set_fails_the_tests_of_its_residuals():
    engine = new_engine()

    def plant(step):
        if step.index == 25:
            planted(engine, [0.6, -0.5, 0.6])

    assert run(plant, engine, epochs=35, **SINGLE_BAND)[-1].status == "fixed"


def test_a_wrong_set_that_fits_the_phases_is_refuted_by_the_float_solution():
    engine = new_engine()
    five = [ranked(rank, systems="G") for rank in (0, 2, 3, 4, 5)]
    scene = {"interval_s": 2, "bands": "L1", "errors": Errors(code_m=0.1, code_multipath_m=0.1)}

    def plant(step):
        if step.index >= 20:
            step.rover.drop(*(name for name in step.rover.names() if name not in five))
        if step.index == 22:
            residuals = engine.residuals
            slots = [s for s in range(16) if engine.estimator.fixer.held.is_held[2 * s]]
            gradients = np.reshape(residuals.gradient_ppm, (-1, 3))[slots] / 190_294
            # Of many shifts that the float position half allows, the nearest to whole cycles.
            cells = [0.0] * 6
            engine.estimator.filter.core.position_covariance(cells)
            root_m = np.linalg.cholesky(np.take(cells, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]))
            ways = np.random.default_rng(0).normal(size=(20_000, 3))
            shifts_m = 3.7 * ways / np.linalg.norm(ways, axis=1)[:, None] @ root_m.T
            cycles = shifts_m @ (gradients[1:] - gradients[0]).T
            misses = abs(cycles - cycles.round()).max(1)
            for slot, step_cycles in zip(slots[1:], cycles[misses.argmin()].round(), strict=True):
                engine.estimator.fixer.held.cycles[2 * slot] += int(step_cycles)

    epochs = run(plant, engine, epochs=26, systems="G", **scene)  # it fails on any wrong fix
    assert epochs[21].status == "fixed"


def test_one_phase_that_misses_its_integer_is_released_and_the_rest_stay_fixed():
    engine, name = new_engine(), ranked(3, **FEW)

    def miscount(step):
        if step.index == 10:
            slot = [satellite_name(each) for each in engine.residuals.satellite].index(name)
            engine.estimator.fixer.held.cycles[2 * slot] += 1

    epochs = run(miscount, engine, epochs=14, **SINGLE_BAND)
    assert (name, 0) in (epochs[9].fixed & epochs[-1].fixed) - epochs[10].fixed
    assert statuses(epochs[9:]) == {"fixed"}
    assert epochs[10].distance_m < 0.03


def test_a_phase_that_creeps_a_whole_cycle_away_does_not_keep_its_old_integer():
    engine, name = new_engine(), ranked(3, **FEW)

    def creep(step):
        if 5 <= step.index < 45:
            step.rover.slip(name, 0.025)

    epochs = run(creep, engine, epochs=50, interval_s=10, **SINGLE_BAND)
    assert (name, 0) in epochs[4].fixed - epochs[30].fixed
    assert statuses(epochs[4:]) == {"fixed"}


def test_a_phase_that_is_half_a_cycle_off_with_no_flag_is_left_out():
    name = ranked(3, **FEW)
    epochs = run(lambda step: step.index or step.rover.slip(name, 0.5), epochs=18, **SINGLE_BAND)
    assert epochs[-1].status == "fixed"
    assert (name, 0) not in epochs[-1].fixed


def test_a_float_solution_that_has_gone_astray_starts_afresh():
    engine = new_engine()

    def false_move(step):
        if step.index == 25:  # to the phases, the antenna has jumped by metres
            gradients = np.reshape(engine.residuals.gradient_ppm, (-1, 3))
            for slot, satellite in enumerate(engine.residuals.satellite):
                if satellite:
                    cycles = gradients[slot] @ [1.5, -1, 2] / 190_294
                    engine.estimator.filter.core.state[
                        engine.estimator.filter.ambiguity[2 * slot]
                    ] += cycles

    assert statuses(run(false_move, engine, epochs=42, **SINGLE_BAND)[-5:]) == {"fixed"}


def test_a_quiet_ionosphere_is_fixed_through_at_once_and_a_storm_is_not():
    scene = {"track": tracks.static((30_000, 0, 0)), "systems": "G", "interval_s": 30, "epochs": 4}

    def fixes(level_mm_km):
        errors = Errors(ionosphere_mm_km=level_mm_km, troposphere_mm_km=0.05)
        return [run(seed=seed, errors=errors, **scene)[-1].status == "fixed" for seed in range(6)]

    assert sum(fixes(0.2)) >= 5
    assert sum(fixes(6)) <= 1


def test_static_mode_averages_the_lasting_errors_away():
    scene = {"track": tracks.static(), "interval_s": 30, "epochs": 60, "systems": "G"}
    moving, still = (run(engine=new_engine(mode=mode), **scene) for mode in ("kinematic", "static"))
    scatter_m = [np.std([seen.error_m for seen in each[30:]], axis=0) for each in (moving, still)]
    assert np.linalg.norm(scatter_m[1]) < np.linalg.norm(scatter_m[0]) / 4
    assert still[-1].distance_m < still[-1].sigma_m < moving[-1].sigma_m


def test_on_one_band_a_narrow_win_through_a_quiet_ionosphere_waits_to_be_confirmed(monkeypatch):
    errors = Errors(ionosphere_mm_km=0.1, troposphere_mm_km=0.02)
    scene = {"track": tracks.static((20_000, 0, 0)), "errors": errors, "interval_s": 10}

    def floats():
        runs = [run(seed=seed, epochs=8, **scene, **SINGLE_BAND) for seed in range(1, 7)]
        return sum(seen.status != "fixed" for epochs in runs for seen in epochs)

    waiting = floats()
    monkeypatch.setattr(fixing, "is_confirmed", lambda evidence: True)
    assert floats() < waiting < 24
