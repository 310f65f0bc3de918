"""The methods that smooth code and fix no integers, on recorded cases."""

import numpy as np

from tinyrtk_host.arrays import Floats
from tinyrtk_host.experiments.cases import load_cases, replay
from tinyrtk_host.experiments.report import Report, recorded, table

_METHODS = ("epoch", "hatch", "supf")
_CASES = (
    "sept-static-5km",
    "mosaic-1m",
    "gsi-0759-3040",
    "f9p-static",
    "m8p-static",
    "m8p-static-cors",
    "oem719-static",
    "pasa-scoa-22km",
    "m8p-loop",
    "lg69t-walk",
    "sept-moving-5km",
)


def _rms(local_m: Floats, error_m: Floats) -> str:
    """In three dimensions, over the epochs that have a reference."""
    return f"{np.sqrt(3 * np.mean(local_m[np.isfinite(error_m[:, 0])] ** 2)):.2f}"


def run(full: bool) -> Report:
    cases, rows = load_cases(recorded("cases.json")), []
    for name in _CASES if full else _CASES[:1]:
        verdicts = [replay(cases[name], "--method", method) for method in _METHODS]
        errors = [_rms(each.error_m, each.error_m) for each in verdicts]
        rows.append([name, *errors, _rms(verdicts[-1].sigma_m, verdicts[-1].error_m)])
    header = ["Case", *(f"`{method}`" for method in _METHODS), f"`{_METHODS[-1]}` reports"]
    return Report({"smoothing": table(header, rows)}, pages={"smoothing": "methods.md"})
