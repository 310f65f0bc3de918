"""Hsieh and Wu: how soon cold starts fix at 29 km and 55 km, and how often wrongly."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from tinyrtk_host.experiments.medium_baseline.model import ionosphere_sigma_m
from tinyrtk_host.experiments.report import Report, table
from tinyrtk_host.experiments.smoothed_code import SmoothedSimulation
from tinyrtk_host.experiments.trials import Trial, for_seeds, percent, solve
from tinyrtk_host.plotting.figures import new_figure, tidy
from tinyrtk_host.simulation import Simulation, presets

AFTER_EPOCHS = (2, 6, 30)
QUIET_MM_KM = 0.3
# Each trial has another sky. The step shares no factor with the minutes of a day.
_START_STEP = timedelta(minutes=7 * 61)
_RMS_OBLIQUITY = 1.6  # of the satellites above 15 degrees
_PAPER = {29: "90% after 2", 55: "70% after 2, 90% within 6"}


@dataclass(frozen=True)
class Case:
    baseline_km: int
    systems: str = "G"
    strong: bool = False  # an ionosphere as large as the paper's equation 2 allows for
    quiet: bool = False

    def simulation(self, seed: int) -> Simulation:
        preset = SmoothedSimulation(presets.hsieh(self.baseline_km).scenario)
        errors = preset.scenario.errors
        if self.strong:
            errors = replace(errors, ionosphere_mm_km=self.equation_2_mm_km)
        elif self.quiet:
            errors = replace(errors, ionosphere_mm_km=QUIET_MM_KM)
        start = preset.scenario.start + seed * _START_STEP
        return preset.varied(seed=seed, start=start, systems=self.systems, errors=errors)

    def trial(self, epochs: int, seed: int) -> Trial:
        return solve(self.simulation(seed).varied(epochs=epochs))

    @property
    def equation_2_mm_km(self) -> float:
        """The simulator's gradient that gives double differences of that equation's size."""
        vertical_m = ionosphere_sigma_m(self.baseline_km) / 2**0.5 / _RMS_OBLIQUITY
        return 1000 * vertical_m / self.baseline_km

    @property
    def label(self) -> str:
        return f"{self.baseline_km} km, {'GPS' if self.systems == 'G' else 'all systems'}"


def _row(case: Case, trials: list[Trial], after_epochs: tuple[int, ...]) -> list[str]:
    fixed, wrong = np.array([t.fixed for t in trials]), np.array([t.wrong for t in trials])
    shares = [
        " / ".join(percent(flags[:, count - 1])[:-1] for flags in (fixed & ~wrong, wrong, ~fixed))
        for count in after_epochs
    ]
    gradient = case.simulation(0).scenario.errors.ionosphere_mm_km
    paper = _PAPER[case.baseline_km] if case.systems == "G" else ""
    return [
        case.label,
        f"{gradient:.1f}",
        str(len(trials)),
        *shares,
        f"{wrong.sum()} of {fixed.sum()}" if fixed.any() else "no fixes",
        paper,
    ]


def _figure(results: dict[Case, list[Trial]]) -> Figure:
    figure = new_figure(9, 3)
    panels = figure.subplots(1, 3, sharey=True)
    for case, trials in results.items():
        correct = 100 * np.mean([each.fixed & ~each.wrong for each in trials], axis=0)
        panels[1 + case.strong - case.quiet].plot(
            np.arange(1, len(correct) + 1),
            correct,
            "--" if case.systems == "G" else "-",
            color="#0072b2" if case.baseline_km == 29 else "#d55e00",
            label=case.label,
        )
    for panel, title in zip(panels, ("Quiet", "Ordinary", "Strong"), strict=True):
        panel.set(title=f"{title} ionosphere", xlabel="Epochs since the cold start", ylim=(-2, 102))
        tidy(panel)
    panels[0].set_ylabel("Fixed correctly (%)")
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=4, frameon=False)
    return figure


def run(full: bool, trials: int = 20) -> Report:
    trials, after_epochs = (trials, AFTER_EPOCHS) if full else (1, AFTER_EPOCHS[:2])
    cases = [
        Case(baseline_km, systems, strong, quiet)
        for strong, quiet in ((False, True), (False, False), (True, False))
        for systems in ("G", "GECJ")
        for baseline_km in _PAPER
    ]
    results = {
        case: for_seeds(partial(case.trial, after_epochs[-1]), range(trials)) for case in cases
    }
    header = ["Case", "Ionosphere (mm/km)", "Trials", *(f"After {count}" for count in after_epochs)]
    rows = [_row(case, found, after_epochs) for case, found in results.items()]
    text = table([*header, "Wrong fixes", "Paper"], rows)
    return Report({"hsieh": text}, {"hsieh": _figure(results)})
