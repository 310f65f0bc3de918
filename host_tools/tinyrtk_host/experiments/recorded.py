"""The default settings on every recorded case, beside RTKLIB at its best."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

from tinyrtk.geometry.gps_time import to_civil
from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments import rtklib
from tinyrtk_host.experiments.cases import TRACK_LIMITS_M, Case, Verdict, judge, load_cases
from tinyrtk_host.experiments.report import Report, recorded, table
from tinyrtk_host.plotting.figures import new_figure, tidy

_QUICK_CASE = "sept-static-5km"
_CARRIED_REFERENCE = "lg69t-walk"  # its reference is a second antenna, carried beside the first
_WALKING_M_S = 0.5


def _ours(case: Case, scratch: Path) -> Verdict:
    output = scratch / "tinyrtk.pos"
    command = [sys.executable, "-m", "tinyrtk_host", "replay", *case.log_arguments()]
    subprocess.run([*command, "--format", "xyz", "-o", output], capture_output=True, check=True)
    return judge(case, output)


def _theirs(case: Case, start_s: float, scratch: Path) -> Verdict | None:
    day = "{}/{}/{}".format(*to_civil(round(start_s) * 10**9))
    inputs, verdicts = rtklib.rinex_inputs(case, day, scratch), []
    for setting in rtklib.SETTINGS:
        try:
            verdicts.append(judge(case, rtklib.solve(case, inputs, setting, scratch)))
        except UserError:  # this setting solved no epoch
            continue
    return max(verdicts, key=lambda each: each.fix_percent, default=None)


def _cells(verdict: Verdict | None, start_s: float) -> list[str]:
    if verdict is None:
        return ["no solution", "", ""]
    fixed_s = verdict.time_s[verdict.fixed]
    return [
        f"{verdict.fix_percent:.1f} ({verdict.wrong})",
        f"{fixed_s[0] - start_s:.0f}" if len(fixed_s) else "never",
        f"{np.nanpercentile(verdict.horizontal_m, 95):.3f}",
    ]


def _lever_arm(verdict: Verdict) -> tuple[str, Figure]:
    """Fit the offset from the reference as a constant plus an arm that turns with the walker."""
    velocity = np.gradient(verdict.local_m[:, :2], verdict.time_s, axis=0) @ [1, 1j]
    offset_m = verdict.error_m[:, :2] @ [1, 1j]
    checked = verdict.fixed & np.isfinite(offset_m)
    walking = checked & (abs(velocity) > _WALKING_M_S)
    walking[1:-1] &= verdict.fixed[:-2] & verdict.fixed[2:]
    heading = velocity[walking] / abs(velocity[walking])
    design = np.column_stack([np.ones_like(heading), heading])
    (centre_m, arm_m), *_ = np.linalg.lstsq(design, offset_m[walking])
    left_m = abs(offset_m[walking] - design @ [centre_m, arm_m])
    off_circle = abs(abs(offset_m - centre_m) - abs(arm_m)) > TRACK_LIMITS_M[0]
    off_height = abs(verdict.error_m[:, 2]) > TRACK_LIMITS_M[1]
    rows: list[list[object]] = [
        ["Fixes with a reference", checked.sum()],
        ["Counted as wrong", verdict.wrong],
        ["Length of the fitted arm", f"{abs(arm_m):.2f} m"],
        ["Median offset while walking", f"{np.median(abs(offset_m[walking])):.2f} m"],
        ["The same with the arm taken off", f"{np.median(left_m):.2f} m"],
        ["Fixes still beyond the limits", np.sum(checked & (off_circle | off_height))],
    ]
    figure = new_figure(5, 3.8)
    panel = figure.subplots()
    degrees = (90 - np.angle(heading, deg=True)) % 360
    at_m = offset_m[walking]
    dots = panel.scatter(at_m.real, at_m.imag, 8, degrees, cmap="hsv", vmin=0, vmax=360)
    figure.colorbar(dots, label="Walking direction (degrees)")
    panel.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", title="Fix minus reference")
    tidy(panel)
    return table([verdict.case.name, ""], rows), figure


def run(full: bool) -> Report:
    cases = load_cases(recorded("cases.json"))
    rows, honesty, shares, report = [], [], [], Report({})
    for case in cases.values() if full else [cases[_QUICK_CASE]]:
        with TemporaryDirectory() as scratch:
            ours = _ours(case, Path(scratch))
            start_s = ours.time_s[0]
            theirs = _theirs(case, start_s, Path(scratch))
        peer = case.facts["best_peer"]
        shares.append([ours.fix_percent, theirs.fix_percent if theirs else 0, peer["fix"]])
        best = f"{peer['fix']:.1f} ({peer['wrong']})"
        rows.append([case.name, *_cells(ours, start_s), *_cells(theirs, start_s), best])
        if "truth" in case.facts:
            shown = ["none" if s is None else f"{s:.0f}%" for s in ours.within_bound_percent()]
            honesty.append([case.name, *shown])
        if case.name == _CARRIED_REFERENCE:
            report.tables["lever_arm"], report.figures["lever_arm"] = _lever_arm(ours)
    own, rerun, listed = (f"{mean:.1f}" for mean in np.mean(shares, axis=0))
    rows.append(["Mean", own, "", "", rerun, "", "", listed])
    measures = ["first fix, s", "95%, m"]
    header = ["Case", "tinyrtk", *measures, "RTKLIB 2.4.3", *measures, "Best listed RTKLIB"]
    report.tables["cases"] = table(header, rows)
    report.tables["honesty"] = table(["Case", "Float epochs", "Fixed epochs"], honesty)
    report.pages = dict.fromkeys(report.tables, "figures.md")
    return report
