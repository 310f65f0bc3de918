"""What GLONASS adds to GPS on one band, between like and between unlike receivers."""

from datetime import timedelta
from functools import partial

import numpy as np

from tinyrtk_host.experiments.cases import load_cases, replay
from tinyrtk_host.experiments.report import Report, recorded, table
from tinyrtk_host.experiments.trials import Trial, for_seeds, solve
from tinyrtk_host.simulation import presets

_RUNS = 30
_SYSTEMS = ("GECJ", "GECJR")


def _unlike(systems: str, epochs: int, seed: int) -> Trial:
    preset = presets.unlike_receivers()
    start = preset.scenario.start + seed * timedelta(days=1) / _RUNS
    return solve(preset.varied(seed=seed, start=start, epochs=epochs), systems=systems)


def run(full: bool) -> Report:
    rows = []
    for name in ("m8p-loop", "m8p-river") if full else ():
        case = load_cases(recorded("cases.json"))[name]
        rows.append([name, *(replay(case, "--systems", each).fixes for each in _SYSTEMS)])
    rows.append(["simulated unlike receivers"])
    for systems in _SYSTEMS:
        trials = for_seeds(
            partial(_unlike, systems, 120 if full else 15), range(_RUNS if full else 1)
        )
        fixed, wrong = np.array([t.fixed for t in trials]), np.array([t.wrong for t in trials])
        rows[-1].append(f"{100 * np.mean(fixed & ~wrong):.1f} ({wrong.sum()})")
    text = table(["Case", "Without GLONASS", "With GLONASS"], rows)
    return Report({"glonass": text}, pages={"glonass": "glonass.md"})
