"""Le and Teunissen: the phase-adjusted recursion is the least-squares solution of all epochs."""

from tinyrtk.engine import Engine
from tinyrtk.options import Options
from tinyrtk_host.arithmetic import PRECISIONS, host_kernels
from tinyrtk_host.experiments.report import Report, table
from tinyrtk_host.methods.all_epochs import solve_all_epochs
from tinyrtk_host.methods.recording import Recorder, float_estimator
from tinyrtk_host.simulation import Scenario, Simulation, direct

OPTIONS = Options(method="phase-adjusted", bands=1)
MODELS = {"the paper's": (1.0, 0.01), "default": None}


def difference(epochs: int, with_base: bool, model: str, precision: str) -> tuple[float, int]:
    """Millimetres between the two solutions at the last epoch, and the batch's unknowns."""
    simulation = Simulation(Scenario(epochs=epochs, interval_s=30, systems="G", bands="L1"))
    recorder = Recorder(float_estimator(OPTIONS, precision, MODELS[model]))
    engine = Engine(lambda _: None, OPTIONS, host_kernels(precision), recorder.estimator)
    for _ in direct.feed(simulation, engine, with_base):
        pass
    answer = solve_all_epochs(recorder.records, OPTIONS)
    return answer.distance_mm(recorder.records[-1]), answer.unknowns


def run(full: bool) -> Report:
    rows = []
    for with_base in (False, True):
        for model in MODELS:
            found = [difference(120 if full else 15, with_base, model, p) for p in PRECISIONS]
            cells = (f"{distance_mm:.3f} mm" for distance_mm, _ in found)
            rows.append(("yes" if with_base else "no", model, f"{found[0][1]:,}", *cells))
    header = ("Base", "Noise model", "Unknowns", "Apart, double", "Apart, single")
    return Report({"le": table(header, rows)})
