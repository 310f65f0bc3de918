"""Runs the engine on the simulated vehicle with two antennas, and keeps each epoch's errors."""

import copy
from dataclasses import dataclass

import numpy as np

from tinyrtk.engine import Engine
from tinyrtk.options import Options
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.simulation import Simulation, direct, presets
from tinyrtk_host.simulation.atmosphere import KLOBUCHAR
from tinyrtk_host.simulation.vehicle import attitude


def turn_deg(first_deg, second_deg):
    return (first_deg - second_deg + 180) % 360 - 180


@dataclass
class Seen:
    solution: object
    position_error_m: np.ndarray
    baseline_error_m: np.ndarray
    heading_error_deg: float | None
    pitch_error_deg: float | None

    @property
    def status(self):
        return self.solution.attitude.status


def vehicle(edit=None, length_m=1.0, **scenario):
    changes = {"epochs": 30, "systems": "GE"} | scenario
    return list(Simulation(presets.heading(length_m).varied(**changes).scenario, edit))


def base_first(steps):
    return [(role, step) for step in steps for role in ("base", "rover")]


def rover_first(steps):
    return [(role, step) for step in steps for role in ("rover", "base")]


def run(steps, order=base_first, **options):
    """No run may hold a wrong fix, or a position that claims to be more than standalone."""
    solutions = []
    options = Options(mode="moving-base", **options)
    engine = Engine(lambda s: solutions.append(copy.deepcopy(s)), options, host_kernels("double"))
    engine.set_ionosphere(KLOBUCHAR)
    for broadcast in (each for step in steps for each in step.ephemerides):
        engine.add_ephemeris(direct.to_ephemeris(broadcast))
    for role, step in order(steps):
        if observation := getattr(step, role):
            getattr(engine, f"add_{role}_epoch")(direct.to_epoch(observation))
    engine.finish()
    solved = [step for step in steps if step.rover]
    return [_seen(step, solution) for step, solution in zip(solved, solutions, strict=True)]


def _seen(step, solution):
    found = solution.attitude
    baseline_m, heading_deg, pitch_deg = attitude(step.base_truth_m, step.truth_m)
    error_m = np.array(found.baseline_um) / 1e6 - baseline_m
    assert solution.status in ("single", "none") and solution.reason
    assert found.status != "fixed" or np.linalg.norm(error_m) < 0.1, f"wrong fix at {step.index}"
    assert found.status == "fixed" or found.heading_mdeg is found.pitch_mdeg is None
    return Seen(
        solution,
        step.error_m(solution.position_um),
        error_m,
        None if found.heading_mdeg is None else turn_deg(found.heading_mdeg / 1e3, heading_deg),
        None if found.pitch_mdeg is None else found.pitch_mdeg / 1e3 - pitch_deg,
    )
