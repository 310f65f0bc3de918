import numpy as np
import pytest

from support.engine_run import FEW, new_engine, ranked, run
from tinyrtk.estimation.code_memory import CodeMemory
from tinyrtk.kernels import choose_kernels
from tinyrtk_host.simulation import Errors, tracks


def learnt(edit=None, epochs=40, **scenario):
    engine = new_engine()
    run(edit, engine, epochs=epochs, **FEW, **scenario)
    return engine.estimator.errors


@pytest.mark.parametrize(("code_m", "phase_m"), [(0.15, 0.0015), (1.2, 0.004)])
def test_code_and_phase_variances_are_learnt(code_m, phase_m):
    errors = Errors(code_m, phase_m, code_multipath_m=0, phase_multipath_m=0)
    noise = learnt(errors=errors)
    assert noise.code.sigma == pytest.approx(2**0.5 * code_m * 1e3, rel=0.25)
    assert noise.phase.sigma == pytest.approx(2**0.5 * phase_m * 1e6, rel=0.25)


def test_the_ionosphere_is_learnt():
    scene = {"track": tracks.static((20_000, 0, 0)), "interval_s": 30, "epochs": 60}
    quiet, active = (
        learnt(errors=Errors(ionosphere_mm_km=size), **scene).atmosphere for size in (0.4, 4)
    )
    assert max(quiet.ionosphere.sigma, quiet.activity.sigma) < 900
    assert active.ionosphere.sigma > 2_500
    assert active.activity.sigma > 2 * quiet.activity.sigma


def test_a_few_false_codes_widen_their_own_weights_and_not_the_others():
    false = [ranked(rank, **FEW) for rank in (2, 5)]

    def reflect(step):
        for name in false:
            for signal in step.rover.select(name):
                signal.code_m += 70

    clean, spoilt = learnt(), learnt(reflect)
    assert spoilt.code.sigma < 1.4 * clean.code.sigma
    assert sum(sigma > 30 * np.median(clean.code_um) for sigma in spoilt.code_um) == 4


@pytest.mark.parametrize("white_share", [0.05, 0.7])
def test_the_weights_of_code_add_up_to_the_information_in_its_mean(white_share):
    random, signals, epochs, memory_ms = np.random.default_rng(0), 60, 50, 100_000
    memory = CodeMemory(signals, choose_kernels("portable"))
    lasting = random.normal(size=signals) * (1 - white_share) ** 0.5
    for _ in range(20):
        for signal, value in enumerate(lasting + random.normal(size=signals) * white_share**0.5):
            memory.note(signal, round(64 * value))
    weights = [(16 / memory.inflation(1000, memory_ms, epoch > 0)) ** 2 for epoch in range(epochs)]
    variance = white_share / epochs + (1 - white_share) / (1 + 1000 * epochs / memory_ms)
    assert sum(weights) == pytest.approx(1 / variance, rel=0.3)
