"""The heading from a moving base: its accuracy, and what a known length gains."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from datetime import timedelta
from functools import partial

import numpy as np

from tinyrtk.engine import Engine
from tinyrtk.options import Options
from tinyrtk.solution import FIXED, NONE, Attitude
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.arrays import Floats
from tinyrtk_host.experiments.cases import load_cases
from tinyrtk_host.experiments.report import Report, recorded, table
from tinyrtk_host.experiments.trials import for_seeds, is_far
from tinyrtk_host.replay.logs import Logs, replay_options
from tinyrtk_host.replay.runtimes import solve
from tinyrtk_host.simulation import Errors, Simulation, direct, presets
from tinyrtk_host.simulation.vehicle import attitude

_LENGTH_MM = 1_000
_COLD_STARTS = 40
_ROUGH = replace(Errors(), code_m=0.4, phase_m=0.002, code_multipath_m=0.8, phase_multipath_m=0.003)
_SKIES = {
    "GPS L1, runs of 40 s": {"systems": "G", "epochs": 40},
    "GPS and Galileo L1, noisy, runs of 60 s": {"systems": "GE", "epochs": 60, "errors": _ROUGH},
}
# What was found, and the true baseline, heading and pitch.
Epoch = tuple[Attitude, tuple[Floats, float, float]]


def _simulated(simulation: Simulation, length_mm: int | None = None) -> Iterator[Epoch]:
    options = Options(mode="moving-base", baseline_length_mm=length_mm)
    engine = Engine(lambda _: None, options, host_kernels())
    for step in direct.feed(simulation, engine):
        assert engine.reported.attitude and step.base_truth_m is not None
        yield deepcopy(engine.reported.attitude), attitude(step.base_truth_m, step.truth_m)


def _recorded(name: str) -> Iterator[Epoch]:
    case = load_cases(recorded("cases.json"))[name]
    truth = attitude(np.array(case.facts["base_xyz"]), np.array(case.facts["truth"]))
    logs = Logs(case.path("rover"), case.path("base"), case.nav, moving_base=True)
    for result in solve(logs.records(replay_options(mode="moving-base"))):
        yield result.attitude or Attitude(), truth


def _accuracy(label: str, epochs: list[Epoch]) -> list[str]:
    rows = [
        (
            abs((found.heading_mdeg / 1e3 - heading_deg + 180) % 360 - 180),
            abs((found.pitch_mdeg or 0) / 1e3 - pitch_deg),
            1.96 * (found.heading_sigma_mdeg or 0) / 1e3,
            np.linalg.norm(np.divide(found.baseline_um, 1e3) - 1e3 * baseline_m),
        )
        for found, (baseline_m, heading_deg, pitch_deg) in epochs
        if found.heading_mdeg is not None
    ]
    heading_deg, pitch_deg, reported_deg, error_mm = np.array(rows).T
    angles_deg = (
        np.percentile(heading_deg, 95),
        np.median(reported_deg),
        np.percentile(pitch_deg, 95),
    )
    return [
        label,
        f"{np.linalg.norm(epochs[0][1][0]):.1f} m",
        f"{len(rows)} of {sum(found.status != NONE for found, _ in epochs)}",
        *(f"{angle:.2f}°" for angle in angles_deg),
        f"{error_mm.max():.0f} mm",
    ]


def _cold_start(sky: str, length_mm: int | None, seed: int) -> tuple[int, float, int]:
    """The wait in seconds, the share of fixed epochs and the number of wrong fixes."""
    preset = presets.heading(_LENGTH_MM / 1e3)
    start = preset.scenario.start + seed * timedelta(days=1) / _COLD_STARTS
    simulation = preset.varied(seed=seed, start=start, bands="L1", **_SKIES[sky])
    epochs = list(_simulated(simulation, length_mm))
    fixed = np.array([found.status == FIXED for found, _ in epochs])
    error_m = np.array([np.divide(found.baseline_um, 1e6) - true[0] for found, true in epochs])
    wait_s = int(np.argmax(np.append(fixed, True)))
    return wait_s, float(fixed.mean()), int(np.sum(fixed & is_far(error_m)))


def run(full: bool) -> Report:
    vehicle = presets.heading().varied(epochs=300 if full else 3)
    accuracy = [_accuracy("simulated vehicle", list(_simulated(vehicle)))]
    for name in ("mosaic-1m", "m8p-static") if full else ():
        accuracy.append(_accuracy(name, list(_recorded(name))))
    waits = []
    for sky in list(_SKIES)[: None if full else 1]:
        for length_mm in (None, _LENGTH_MM):
            seeds = range(_COLD_STARTS if full else 1)
            wait_s, share, wrong = np.transpose(
                for_seeds(partial(_cold_start, sky, length_mm), seeds)
            )
            cells = f"{wait_s.mean():.1f} s", f"{share.mean():.0%}", f"{wrong.sum():.0f}"
            waits.append([sky, "known" if length_mm else "unknown", *cells])
    errors = [
        "Heading error, 95%",
        "Reported 95% bound",
        "Pitch error, 95%",
        "Worst baseline error",
    ]
    tables = {
        "heading": table(["Run", "Baseline", "Fixed epochs", *errors], accuracy),
        "length": table(["Signals", "Length", "Mean wait", "Fixed epochs", "Wrong fixes"], waits),
    }
    return Report(tables, pages=dict.fromkeys(tables, "heading.md"))
