"""Lee, Rizos and Jee: do the filters report the errors that a Monte-Carlo run finds?

The engine forms the residuals of the noise-free scenario once, and each run adds its own noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from tinyrtk.engine import Engine
from tinyrtk.estimation.residuals import Residuals
from tinyrtk.estimation.supf import SupfEstimator
from tinyrtk.options import Options
from tinyrtk.solution import Solution
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.arrays import Floats
from tinyrtk_host.experiments.report import Report, table
from tinyrtk_host.methods.epoch import EpochEstimator
from tinyrtk_host.methods.observations import Observations
from tinyrtk_host.methods.recording import snapshot
from tinyrtk_host.methods.stepwise_filter import StepwiseFilter, Weighting
from tinyrtk_host.methods.white_noise import WhiteNoise
from tinyrtk_host.plotting.figures import new_figure, tidy
from tinyrtk_host.simulation import IDEAL, direct, presets

CODE_M, PHASE_M = 1.5, 0.015
RUNS, DURATION_S = 100, 3600
OPTIONS = Options(satellites=7, bands=1)
# The paper gives none. This is the track's own: 13.6 m/s in two axes every 200 s.
ACCELERATION_M2_S3 = 0.5


@dataclass(frozen=True)
class Trials:
    """Observations are indexed by epoch, signal and run."""

    interval_s: int
    residuals: list[Residuals]
    seen: list[Observations]
    anchor_m: Floats
    truth_m: Floats  # from each epoch's anchor
    code_m: Floats
    phase_m: Floats


@dataclass(frozen=True)
class Sigmas:
    """In three dimensions, at each epoch."""

    true_m: Floats
    reported_m: Floats

    @property
    def ratio(self) -> float:
        return float(np.mean(self.reported_m / self.true_m))


def make_trials(interval_s: int, seed: int = 1) -> Trials:
    epochs = DURATION_S // interval_s
    simulation = presets.lee().varied(errors=IDEAL, epochs=epochs, interval_s=interval_s)
    engine = Engine(lambda _: None, OPTIONS, host_kernels(), EpochEstimator())
    steps = [(snapshot(engine.residuals), s.truth_m) for s in direct.feed(simulation, engine)]
    residuals = [each for each, _ in steps]
    anchor_m = np.array([each.anchor_um for each in residuals]) / 1e6
    noise = np.random.default_rng(seed).normal(size=(2, epochs, OPTIONS.satellites, RUNS))
    return Trials(
        interval_s,
        residuals,
        [Observations.read(each, WhiteNoise(CODE_M, PHASE_M)) for each in residuals],
        anchor_m,
        np.array([truth_m for _, truth_m in steps]) - anchor_m,
        np.array([each.code_um for each in residuals])[..., None] / 1e6 + CODE_M * noise[0],
        np.array([each.phase_um for each in residuals])[..., None] / 1e6 + PHASE_M * noise[1],
    )


def measure(trials: Trials, estimates: Iterator[tuple[Floats, Floats]]) -> Sigmas:
    """From each epoch's state, with a column for each run, and its covariance."""
    squares = [
        (np.sum((state[:3] - truth_m[:, None]) ** 2) / RUNS, np.trace(covariance[:3, :3]))
        for truth_m, (state, covariance) in zip(trials.truth_m, estimates, strict=True)
    ]
    return Sigmas(*np.sqrt(squares).T)


def stepwise(
    trials: Trials, weighting: Weighting, phase_m: float
) -> Iterator[tuple[Floats, Floats]]:
    solver = StepwiseFilter(weighting)
    for epoch, seen in enumerate(trials.seen):
        signals, goes_on = seen.signal, seen.same_arc
        phases_m, variance = trials.phase_m[epoch, signals], np.full(len(signals), phase_m**2)
        if epoch:
            kept = (values[goes_on] for values in (seen.rows, phases_m, variance, 0 * variance))
            solver.propagate(signals[goes_on], *kept)
        solver.correct(seen.rows, trials.code_m[epoch, signals], np.eye(len(signals)) / CODE_M**2)
        solver.remember(signals, seen.rows, phases_m, variance)
        yield solver.state, solver.covariance


def _constant_velocity(trials: Trials) -> Iterator[tuple[Floats, Floats]]:
    """A Kalman filter on code alone, differenced so that it needs no model of the clock."""
    t = trials.interval_s
    transition = np.kron([[1, t], [0, 1]], np.eye(3))
    noise = ACCELERATION_M2_S3 * np.kron([[t**3 / 3, t**2 / 2], [t**2 / 2, t]], np.eye(3))
    state, covariance = np.zeros((6, RUNS)), 1e4 * np.eye(6)
    for epoch, seen in enumerate(trials.seen):
        if epoch:
            state, covariance = transition @ state, transition @ covariance @ transition.T + noise
            state[:3] -= (trials.anchor_m[epoch] - trials.anchor_m[epoch - 1])[:, None]
        differences = np.diff(np.eye(len(seen.signal)), axis=0)
        design = np.pad(differences @ seen.rows[:, :3], ((0, 0), (0, 3)))
        code = CODE_M**2 * differences @ differences.T
        gain = np.linalg.solve(design @ covariance @ design.T + code, design @ covariance).T
        state = state + gain @ (differences @ trials.code_m[epoch, seen.signal] - design @ state)
        keep = np.eye(6) - gain @ design
        covariance = keep @ covariance @ keep.T + gain @ code @ gain.T
        yield state, covariance


def _firmware_supf(trials: Trials) -> Iterator[tuple[Floats, Floats]]:
    """The board's code as it ships, its tests for slips and outliers included."""
    kernels, solution = host_kernels(), Solution()
    filters = [SupfEstimator(OPTIONS, kernels, WhiteNoise(CODE_M, PHASE_M)) for _ in range(RUNS)]
    for epoch, original in enumerate(trials.residuals):
        residuals, rows = snapshot(original), []
        codes_um, phases_um = (
            np.rint(values_m[epoch].T * 1e6).astype(int).tolist()
            for values_m in (trials.code_m, trials.phase_m)
        )
        for estimator, code_um, phase_um in zip(filters, codes_um, phases_um, strict=True):
            residuals.code_um, residuals.phase_um = code_um, phase_um
            estimator.update(residuals, solution)
            rows.append(solution.position_um + solution.covariance_m2[:3])
        columns = np.array(rows).T
        yield columns[:3] / 1e6 - trials.anchor_m[epoch, :, None], np.diag(columns[3:].mean(axis=1))


def monte_carlo(trials: Trials) -> dict[str, Sigmas]:
    estimates = {
        "Constant velocity": _constant_velocity(trials),
        "Carrier noise neglected": stepwise(trials, Weighting.UNBIASED, 1e-9),
        "SOPF": stepwise(trials, Weighting.OPTIMAL, PHASE_M),
        "SUPF": _firmware_supf(trials),
    }
    return {name: measure(trials, each) for name, each in estimates.items()}


def _draw(results: dict[str, Sigmas], interval_s: int) -> Figure:
    figure = new_figure(10, 6)
    for axes, (name, sigmas) in zip(figure.subplots(2, 2).flat, results.items(), strict=True):
        seconds = np.arange(len(sigmas.true_m)) * interval_s
        axes.plot(seconds, sigmas.true_m, color="#56B4E9", linewidth=1, label="Monte Carlo")
        axes.plot(seconds, sigmas.reported_m, "k--", linewidth=1.2, label="reported")
        for outage_s in presets.LEE_OUTAGES_S:
            axes.axvline(outage_s, color="0.6", linewidth=0.8, linestyle=":")
        top_m = 0.3 if name != "Constant velocity" else None
        axes.set(title=name, xlabel="seconds", ylabel="3-D sigma (m)", ylim=(0, top_m))
        tidy(axes)
    figure.axes[1].legend(frameon=False)
    return figure


def run(full: bool) -> Report:
    trials = make_trials(1 if full else 60)
    results = monte_carlo(trials)
    verdicts = ("large errors in turns", "optimistic", "consistent", "consistent")
    rows = []
    for (name, sigmas), verdict in zip(results.items(), verdicts, strict=True):
        ratios = sigmas.reported_m / sigmas.true_m
        figures = (sigmas.true_m.mean(), sigmas.reported_m.mean(), sigmas.ratio)
        late = ratios[len(ratios) * 3 // 4 :].mean()
        rows.append((name, *(f"{figure:.3f}" for figure in (*figures, late)), verdict))
    header = ("Filter", "Monte-Carlo sigma (m)", "Reported sigma (m)", "Reported over Monte Carlo")
    text = table((*header, "In the last quarter", "Paper"), rows)
    return Report({"lee": text}, {"lee": _draw(results, trials.interval_s)})
