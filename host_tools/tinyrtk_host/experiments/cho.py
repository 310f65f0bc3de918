"""Cho, Lee and Park: the static recursion equals the batch solution at the cost of one epoch."""

from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from tinyrtk_host.arrays import Floats
from tinyrtk_host.benchmark.recursion import (
    OPTIONS,
    PLAIN_M,
    Source,
    cost_over_epoch,
    simulated,
    timed,
    two_filters,
)
from tinyrtk_host.coordinates import parse_xyz
from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments.cases import load_cases
from tinyrtk_host.experiments.report import Report, recorded, table
from tinyrtk_host.methods.all_epochs import solve_all_epochs
from tinyrtk_host.methods.recording import EpochRecord, Recorder
from tinyrtk_host.plotting.figures import new_figure, tidy
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.runtimes import solve


def mosaic(epochs: int) -> Source:
    case = load_cases(recorded("cases.json"))["mosaic-1m"]
    logs = Logs(
        case.path("rover"),
        case.path("base"),
        case.nav,
        parse_xyz([str(part) for part in case.facts["base_xyz"]]),
    )

    def play(recorder: Recorder) -> object:
        return list(
            islice(solve(logs.records(OPTIONS), make_estimator=lambda: recorder.estimator), epochs)
        )

    return Source("mosaic-1m", np.array(case.facts["truth"]), play)


def three_methods(records: list[EpochRecord]) -> dict[str, Floats]:
    def by_batch(index: int) -> Floats:
        return solve_all_epochs(records[: index + 1], OPTIONS).position_m

    return timed({"batch": by_batch}, len(records)) | two_filters(records, PLAIN_M)


def largest_difference_mm(results: dict[str, Floats]) -> float:
    apart_m = results["recursive"][:, :3] - results["batch"][:, :3]
    return 1000 * float(np.linalg.norm(apart_m, axis=1).max())


def last_difference_mm(
    source: Source, precision: str, plain_m: tuple[float, float] | None
) -> float:
    records = source.records(precision, plain_m)
    return solve_all_epochs(records, OPTIONS).distance_mm(records[-1])


def _draw(source: Source, results: dict[str, Floats]) -> Figure:
    figure = new_figure(10, 3.8)
    error, cost = figure.subplots(1, 2)
    styles = {"epoch": ("0.6", "-", 1), "batch": ("#56B4E9", "-", 3), "recursive": ("k", "--", 1.2)}
    for name, rows in results.items():
        style = dict(zip(("color", "linestyle", "linewidth"), styles[name], strict=True))
        epochs = np.arange(1, len(rows) + 1)
        error.plot(
            epochs, np.linalg.norm(rows[:, :3] - source.truth_m, axis=1), label=name, **style
        )
        cost.plot(epochs, rows[:, 3], **style)
    error.set(xlabel="epoch", ylabel="3-D error of the float position (m)", ylim=0)
    cost.set(xlabel="epoch", ylabel="CPU time for the epoch (ms)", yscale="log")
    error.legend(frameon=False, title=source.name)
    tidy(error)
    tidy(cost)
    return figure


def run(full: bool) -> Report:
    try:
        source = mosaic(300) if full else simulated(20)
    except UserError:
        source = simulated(300)
    records = source.records("double", PLAIN_M)
    results = three_methods(records)
    error_m = {
        name: np.linalg.norm(rows[-1, :3] - source.truth_m) for name, rows in results.items()
    }
    single_mm = last_difference_mm(source, "single", PLAIN_M)
    default_mm = last_difference_mm(source, "double", None)
    rows = [
        (
            "Recursive from batch, worst epoch",
            f"{largest_difference_mm(results):.3f} mm",
            "equal to 0.1 mm",
        ),
        ("The same in single precision, last epoch", f"{single_mm:.3f} mm", ""),
        ("The same with the default noise model, last epoch", f"{default_mm:.3f} mm", ""),
        *((f"Error at the last epoch, {name}", f"{m:.3f} m", "") for name, m in error_m.items()),
        ("Cost of recursive over epoch", f"{cost_over_epoch(results, 'recursive'):.2f}", "1.04"),
        ("Cost of batch over epoch", f"{cost_over_epoch(results, 'batch'):.0f}", "5,700"),
    ]
    header = (f"{source.name}, {len(results['batch'])} epochs", "tinyrtk", "Paper")
    return Report({"cho": table(header, rows)}, {"cho": _draw(source, results)})
