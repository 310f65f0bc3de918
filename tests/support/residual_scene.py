"""Residuals made straight from a known track and a toy sky, for testing estimators alone."""

from dataclasses import dataclass, field

import numpy as np

from tinyrtk.estimation.residuals import CODE, NEW_ARC, PHASE, TRACKED, Residuals
from tinyrtk.solution import Solution

ORIGIN_UM = np.array([6_378_137_000_000, 0, 0])  # where up is the x axis
WAVELENGTHS_UM = (190_294, 244_210)


@dataclass
class Scene:
    """Spans and faults are given in epochs. Slots from `second_system` on have another bias."""

    epochs: int = 120
    slots: int = 9
    bands: int = 1
    interval_s: float = 1.0
    speed_m_s: float = 5.0
    code_m: float = 0.5
    phase_m: float = 0.003
    seed: int = 1
    differential: bool = True
    second_system: int = 99
    turn_rad_s: float = 1.5e-4
    absent: dict = field(default_factory=dict)  # slot: epochs
    no_phase: dict = field(default_factory=dict)  # slot: epochs
    slips: dict = field(default_factory=dict)  # (epoch, slot): cycles, not flagged
    outliers: dict = field(default_factory=dict)  # (epoch, slot): metres
    clock_steps: dict = field(default_factory=dict)  # epoch: (metres in code alone, flagged)

    def truth_m(self, epoch):
        angle = self.speed_m_s * self.interval_s * epoch / 200
        return 200 * np.array([0.02 * np.sin(3 * angle), np.sin(angle), 1 - np.cos(angle)])

    def lines_of_sight(self, epoch):
        slot, turn = np.arange(self.slots), self.turn_rad_s * self.interval_s * epoch
        azimuth = 2.4 * slot + turn * (-1.0) ** slot
        elevation = 0.85 + 0.55 * np.sin(1.3 * slot + turn)
        flat = np.cos(elevation)
        return np.column_stack([np.sin(elevation), flat * np.sin(azimuth), flat * np.cos(azimuth)])

    def __iter__(self):
        random = np.random.default_rng(self.seed)
        residuals = Residuals(self.slots, self.bands)
        residuals.differential = self.differential
        residuals.up_ppm[0] = 1_000_000
        cycles, code_step_m = np.zeros((self.slots, self.bands)), 0
        for epoch in range(self.epochs):
            residuals.interval_ms = round(self.interval_s * 1000) if epoch else 0
            residuals.time_ns += residuals.interval_ms * 1_000_000
            anchor_m = np.round(self.truth_m(epoch) + random.uniform(-10, 10, 3), 3)
            residuals.anchor_um[:] = (ORIGIN_UM + np.round(anchor_m * 1e6).astype(int)).tolist()
            step_m, residuals.clock_stepped = self.clock_steps.get(epoch, (0, False))
            code_step_m += step_m
            sights = np.round(self.lines_of_sight(epoch), 6)
            ranges_m = sights @ (anchor_m - self.truth_m(epoch)) + random.uniform(-20, 20)
            noise = random.normal(size=(self.slots, self.bands, 2))
            for slot in range(self.slots):
                cycles[slot, 0] += self.slips.get((epoch, slot), 0)
                self._fill_slot(residuals, epoch, slot, sights[slot])
                for band in range(self.bands):
                    signal = slot * self.bands + band
                    if residuals.flags[signal] & NEW_ARC:
                        cycles[slot, band] = (7 * epoch + 11 * signal) % 41 - 20
                    code_m = ranges_m[slot] + code_step_m + 3.7 * residuals.group[signal]
                    code_m += self.code_m * noise[slot, band, 0]
                    code_m += self.outliers.get((epoch, slot), 0)
                    phase_m = ranges_m[slot] + self.phase_m * noise[slot, band, 1]
                    residuals.code_um[signal] = round(code_m * 1e6)
                    residuals.phase_um[signal] = round(
                        phase_m * 1e6 + cycles[slot, band] * WAVELENGTHS_UM[band]
                    )
            yield residuals

    def _fill_slot(self, residuals, epoch, slot, sight):
        present = epoch not in self.absent.get(slot, ())
        has_phase = present and epoch not in self.no_phase.get(slot, ())
        system = int(slot >= self.second_system)
        residuals.satellite[slot] = (64 * system + slot + 1) * present
        residuals.sine_elevation_ppm[slot] = round(sight[0] * 1e6)
        residuals.wet_mapping_ppm[slot] = round(1e6 / sight[0])
        for axis in range(3):
            residuals.gradient_ppm[3 * slot + axis] = round(-sight[axis] * 1e6)
        for band in range(self.bands):
            signal = slot * self.bands + band
            new_arc = 0 if residuals.flags[signal] & PHASE else NEW_ARC
            residuals.flags[signal] = CODE * present | (PHASE | TRACKED | new_arc) * has_phase
            residuals.group[signal] = 1 + 2 * system + band
            residuals.strength_dbhz[signal] = 45
            residuals.wavelength_um[signal] = WAVELENGTHS_UM[band]
            residuals.ionosphere_ppm[signal] = (1_000_000, 1_646_944)[band]


@dataclass
class Run:
    """Errors and covariances by epoch, which are NaN where there was no position."""

    error_m: np.ndarray
    covariance_m2: np.ndarray
    outcomes: list

    @property
    def distance_m(self):
        return np.linalg.norm(self.error_m, axis=1)

    @property
    def sigma_m(self):
        return np.sqrt(self.covariance_m2[:, :3].sum(axis=1))


def run_scene(estimator, scene):
    solution = Solution()
    run = Run(np.full((scene.epochs, 3), np.nan), np.full((scene.epochs, 6), np.nan), [])
    for epoch, residuals in enumerate(scene):
        estimator.update(residuals, solution)
        run.outcomes.append((solution.status, solution.reason))
        if solution.status != "none":
            run.error_m[epoch] = (solution.position_um - ORIGIN_UM) / 1e6 - scene.truth_m(epoch)
            run.covariance_m2[epoch] = solution.covariance_m2
    return run
