"""The firmware's recursion against one least-squares solution of all epochs."""

import pytest

from tinyrtk.engine import Engine
from tinyrtk.options import Options
from tinyrtk.signals import satellite_name
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.methods.all_epochs import AllEpochs, solve_all_epochs
from tinyrtk_host.methods.recording import Recorder, float_estimator
from tinyrtk_host.simulation import Scenario, Simulation, direct, tracks

EPOCHS = 30
PLAIN_M = (0.5, 0.004)


def eventful_run(options, precision="double", plain_m=None, with_base=True):
    """A satellite rises, the reference goes and comes back, a phase slips and a code is wild."""
    recorder, names = Recorder(float_estimator(options, precision, plain_m)), []
    engine = Engine(lambda _: None, options, host_kernels(precision), recorder.estimator)

    def edit(step):
        names[:] = names or step.rover.names()
        if step.index < 6:
            step.rover.drop(names[3])
        if 10 <= step.index < 18:
            # The highest, and the first, whose ambiguity is the datum of its group.
            step.rover.drop(names[0], satellite_name(recorder.records[0].residuals.satellite[0]))
        if step.index == 20:
            step.rover.select(names[2])[0].code_m += 40
        if step.index == 22:
            step.rover.slip(names[1], 5)

    track = tracks.static() if options.mode == "static" else tracks.drive()
    scenario = Scenario(epochs=EPOCHS, track=track, systems="GE", interval_s=5)
    for _ in direct.feed(Simulation(scenario, edit), engine, with_base):
        pass
    assert len(recorder.records) == EPOCHS
    assert (
        recorder.records[9].residuals.satellite[0] not in recorder.records[10].residuals.satellite
    )
    assert (recorder.records[22].restarted & (recorder.records[22].phase_sigma_m > 0)).any()
    return recorder.records


@pytest.mark.parametrize("plain_m", [PLAIN_M, None], ids=["the papers' model", "the default model"])
@pytest.mark.parametrize(
    ("mode", "dynamics", "with_base"),
    [
        ("static", "free", True),
        ("kinematic", "free", True),
        ("kinematic", "velocity", True),
        ("kinematic", "free", False),
    ],
)
def test_the_recursion_equals_the_batch_solution(mode, dynamics, with_base, plain_m):
    options = Options(mode=mode, dynamics=dynamics, satellites=12)
    problem = AllEpochs(options)
    for epoch, record in enumerate(eventful_run(options, "double", plain_m, with_base)):
        problem.add(record)
        if plain_m or epoch % 5 == 4:
            answer = problem.solve()
            assert answer.distance_mm(record) < 0.1
            spread_m2 = answer.covariance_m2[:3].sum()
            assert record.covariance_m2 == pytest.approx(answer.covariance_m2, abs=1e-4 * spread_m2)


@pytest.mark.parametrize("mode", ["static", "kinematic"])
def test_single_precision_stays_within_five_millimetres(mode):
    options = Options(mode=mode, satellites=12)
    records = eventful_run(options, "single")
    assert solve_all_epochs(records, options).distance_mm(records[-1]) < 5


def test_a_lost_epoch_or_a_needless_restart_would_show():
    options = Options(mode="static", satellites=12)
    records = eventful_run(options, plain_m=PLAIN_M)
    assert solve_all_epochs(records[:3] + records[4:], options).distance_mm(records[-1]) > 0.1
    records[10].restarted[:] = True
    assert solve_all_epochs(records, options).distance_mm(records[-1]) > 0.1
