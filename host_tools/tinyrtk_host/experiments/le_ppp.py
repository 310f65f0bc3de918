"""Le and Teunissen's four methods in single-frequency PPP, on a day of station ALGO."""

from itertools import islice

import numpy as np

from tinyrtk.solution import NONE
from tinyrtk_host.coordinates import geodetic, local_axes
from tinyrtk_host.experiments.report import Report, recorded, table
from tinyrtk_host.formats.solution_writers import covariance_matrix
from tinyrtk_host.methods.registry import METHODS
from tinyrtk_host.ppp.loading import load_products
from tinyrtk_host.ppp.precise_model import ENGINE_OPTIONS, PreciseModel
from tinyrtk_host.replay.logs import Logs, replay_options
from tinyrtk_host.replay.runtimes import Result, solve

ALGO_UM = (918_129_175_900, -4_346_071_374_300, 4_561_977_963_200)  # the IGS daily solution
# The paper's table 2: 95% errors north, east and up at DELF; Hatch with its best window.
PAPER_M = {
    "epoch": (0.71, 0.49, 1.10),
    "hatch": (0.59, 0.36, 0.95),
    "phase-connected": (0.49, 0.32, 0.76),
    "phase-adjusted": (0.43, 0.42, 0.74),
}


def _solve_day(name: str, epochs: int | None) -> list[Result]:
    folder, method = recorded("ppp"), METHODS[name]
    logs = Logs(folder / "algo0010.18O", needs_ephemerides=False)
    sp3, ionex, dcb, antex = (sorted(folder.glob(f"*.{e}")) for e in ("sp3", "18i", "DCB", "atx"))
    model = PreciseModel(load_products(logs, sp3, ionex, dcb=dcb, antex=antex[0])[0])
    records = logs.records(replay_options(method=method.option, **ENGINE_OPTIONS))
    return list(islice(solve(records, make_estimator=method.make_estimator, model=model), epochs))


def run(full: bool) -> Report:
    axes = local_axes(*geodetic(ALGO_UM)[:2])[[1, 0, 2]]
    rows, errors95_m = [], {}
    for name in PAPER_M:
        results = _solve_day(name, None if full else 20)
        solved = [result for result in results if result.status != NONE]
        errors_m = np.subtract([result.position_um for result in solved], ALGO_UM) @ axes.T / 1e6
        variances = [np.diag(axes @ covariance_matrix(r.covariance_m2) @ axes.T) for r in solved]
        errors95_m[name] = np.percentile(abs(errors_m), 95, axis=0)
        reported_m = 1.96 * np.sqrt(np.median(variances, axis=0))
        rows.append(
            (
                name,
                f"{len(solved) / len(results):.1%}",
                *(f"{value:.2f}" for value in errors95_m[name]),
                ", ".join(f"{value:.2f}" for value in reported_m),
                ", ".join(f"{value:.2f}" for value in PAPER_M[name]),
            )
        )
    header = ("Method", "Solved", "North", "East", "Up", "Reported", "The paper's, at DELF")
    gains = [
        (place, *(f"{gain:.0%}" for gain in 1 - np.divide(at["phase-adjusted"], at["hatch"])))
        for place, at in (("ALGO, here", errors95_m), ("DELF, in the paper", dict(PAPER_M)))
    ]
    tables = {"ppp": table(header, rows), "le_ppp": table(("Station", *header[2:5]), gains)}
    return Report(tables, pages={"ppp": "ppp.md"})
