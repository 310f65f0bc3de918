"""The default settings on every recorded case, beside RTKLIB at its best."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

from tinyrtk.geometry.gps_time import to_civil
from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments import rtklib
from tinyrtk_host.experiments.cases import Case, Verdict, judge, load_cases, replay
from tinyrtk_host.experiments.report import Report, recorded, table
from tinyrtk_host.plotting.figures import new_figure, tidy

_MEASURES = ["first fix, s", "scatter, mm"]
COLUMNS = ["Case", "tinyrtk", *_MEASURES, "RTKLIB 2.4.3", *_MEASURES, "Best listed RTKLIB"]
_QUICK_CASE = "sept-static-5km"
_CARRIED_REFERENCE = "lg69t-walk"  # its reference is a second antenna, carried beside the first
_WALKING_M_S = 0.5


@dataclass(frozen=True)
class _Runs:
    """One case by both programs, forward and in both directions. RTKLIB may solve nothing."""

    ours: Verdict
    ours_both: Verdict
    theirs: Verdict | None
    theirs_both: Verdict | None


def _theirs(case: Case, start_s: float, scratch: Path) -> tuple[Verdict | None, Verdict | None]:
    """At the setting that fixes most when run forward."""
    day = "{}/{}/{}".format(*to_civil(round(start_s) * 10**9))
    inputs, tried = rtklib.rinex_inputs(case, day, scratch), []
    for setting in rtklib.SETTINGS:
        with suppress(UserError):  # this setting solved no epoch
            tried.append((judge(case, rtklib.solve(case, inputs, setting, scratch)), setting))
    if not tried:
        return None, None
    forward, best = max(tried, key=lambda each: each[0].fix_percent)
    combined = rtklib.solve(case, inputs, best | {"pos1-soltype": "combined"}, scratch)
    return forward, judge(case, combined)


def _run_case(case: Case) -> _Runs:
    ours, both = (replay(case, "--direction", direction) for direction in ("forward", "both"))
    with TemporaryDirectory() as name:
        return _Runs(ours, both, *_theirs(case, ours.time_s[0], Path(name)))


def _fixes(verdict: Verdict | None) -> str:
    return verdict.fixes if verdict else "no solution"


def _cells(verdict: Verdict | None, start_s: float) -> list[str]:
    if verdict is None or not verdict.fixed.any():
        return [_fixes(verdict), "never", ""]
    scatter = "{:.0f} / {:.0f}".format(*verdict.scatter_mm) if verdict.scatter_mm else ""
    return [_fixes(verdict), f"{max(0, verdict.time_s[verdict.fixed][0] - start_s):.0f}", scatter]


def forward_row(case: Case, with_rtklib: bool) -> list[str]:
    """The case's row of the first table, as far as it is measured here."""
    ours = replay(case)
    with TemporaryDirectory() as name:
        theirs = [_theirs(case, ours.time_s[0], Path(name))[0]] if with_rtklib else []
    return [case.name, *(cell for each in (ours, *theirs) for cell in _cells(each, ours.time_s[0]))]


def _total(verdicts: list[Verdict | None]) -> str:
    mean = np.mean([each.fix_percent if each else 0 for each in verdicts])
    return f"{mean:.1f} ({sum(each.wrong for each in verdicts if each)})"


def _without_arm(verdict: Verdict) -> tuple[Verdict, Figure]:
    """Take off the reference antenna's offset, fitted as one at rest and one that turns."""
    reference_m = (verdict.local_m - verdict.error_m)[:, :2] @ [1, 1j]
    velocity = np.gradient(reference_m, verdict.time_s)
    walking = np.nan_to_num(abs(velocity)) > _WALKING_M_S
    heading = np.where(walking, velocity, 0) / np.where(walking, abs(velocity), 1)
    design = np.column_stack([~walking, walking, heading])
    offset_m = verdict.error_m[:, :2] @ [1, 1j]
    checked = verdict.fixed & np.isfinite(offset_m)
    left_m = offset_m - design @ np.linalg.lstsq(design[checked], offset_m[checked])[0]
    lift_m = (
        np.median(verdict.error_m[checked & walking, 2]) * walking
    )  # the pole is carried tilted
    error_m = np.column_stack([left_m.real, left_m.imag, verdict.error_m[:, 2] - lift_m])

    figure = new_figure(5, 3.8)
    panel = figure.subplots()
    degrees = (90 - np.angle(heading[checked & walking], deg=True)) % 360
    at_m = offset_m[checked & walking]
    dots = panel.scatter(at_m.real, at_m.imag, 8, degrees, cmap="hsv", vmin=0, vmax=360)
    figure.colorbar(dots, label="Walking direction (degrees)")
    panel.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", title="Fix minus reference")
    tidy(panel)
    return replace(verdict, error_m=error_m), figure


def _honesty(verdict: Verdict) -> list[str]:
    cells = [verdict.case.name]
    for share, excess in zip(verdict.within_bound_percent(), verdict.excess_width(), strict=True):
        cells += ["none", ""] if share is None else [f"{share:.0f}%", f"{excess:.1f}"]
    return cells


def run(full: bool) -> Report:
    cases = load_cases(recorded("cases.json"))
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(_run_case, cases.values() if full else [cases[_QUICK_CASE]]))
    rows, directions, honesty, peers, report = [], [], [], [], Report({})
    for each in runs:
        ours, name, start_s = each.ours, each.ours.case.name, each.ours.time_s[0]
        peers.append(ours.case.facts["best_peer"])
        listed = "{fix:.1f} ({wrong})".format(**peers[-1])
        rows.append([name, *_cells(ours, start_s), *_cells(each.theirs, start_s), listed])
        if min(ours.fix_percent, each.ours_both.fix_percent) < 100:
            directions.append([name, *map(_fixes, vars(each).values())])
        if name == _CARRIED_REFERENCE:
            ours, report.figures["lever_arm"] = _without_arm(ours)
        honesty.append(_honesty(ours))
    totals = [_total([getattr(each, field) for each in runs]) for field in vars(runs[0])]
    listed = f"{np.mean([peer['fix'] for peer in peers]):.1f} ({sum(p['wrong'] for p in peers)})"
    rows.append(["Mean", totals[0], "", "", totals[2], "", "", listed])
    report.tables["cases"] = table(COLUMNS, rows)
    header = ["Case", "forward", "both", "RTKLIB forward", "RTKLIB combined"]
    report.tables["directions"] = table(header, [*directions, ["Mean of all cases", *totals]])
    header = ["Case", "Float: within", "too wide by", "Fixed: within", "too wide by"]
    report.tables["honesty"] = table(header, honesty)
    report.pages = dict.fromkeys(report.tables, "figures.md")
    return report
