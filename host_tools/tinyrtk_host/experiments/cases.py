"""The recorded base and rover pairs, and how a solution of one is judged."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from tinyrtk.solution import FIXED, FLOAT
from tinyrtk_host.arrays import Floats
from tinyrtk_host.coordinates import geodetic, local_axes
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.solution_reader import read_solutions
from tinyrtk_host.formats.solution_series import COVARIANCE_CELLS

POINT_LIMITS_M = (0.10, 0.20)  # horizontally and vertically, beyond which a fix is wrong
TRACK_LIMITS_M = (0.15, 0.30)
_TRUTH_M = 0.01  # what the truth itself may be off by
_CIRCLE_95, _INTERVAL_95 = 1.73, 1.96  # times the horizontal and the vertical deviation


@dataclass(frozen=True)
class Case:
    name: str
    folder: Path
    facts: dict[str, Any]

    def path(self, key: str) -> Path:
        return self.folder / self.facts[key]

    @property
    def nav(self) -> list[Path]:
        return [self.folder / name for name in self.facts["nav"]]

    def log_arguments(self) -> list[str]:
        words = ["--rover", self.path("rover"), "--base", self.path("base")]
        words += [word for path in self.nav for word in ("--nav", path)]
        if span := self.facts.get("span"):
            words += ["--start", span[0], "--end", span[1]]
        return [str(word) for word in (*words, "--base-xyz", *self.facts["base_xyz"])]


def load_cases(list_path: Path) -> dict[str, Case]:
    listed = json.loads(list_path.read_text(encoding="utf-8"))
    return {name: Case(name, list_path.parent, facts) for name, facts in listed.items()}


@dataclass(frozen=True)
class Verdict:
    """One entry for each solved epoch. Errors are NaN where there is no reference."""

    case: Case
    time_s: Floats
    status: np.ndarray
    local_m: Floats  # east, north and up of the base
    error_m: Floats
    sigma_m: Floats

    @property
    def fixed(self) -> np.ndarray:
        return self.status == FIXED

    @property
    def horizontal_m(self) -> Floats:
        return np.hypot(*self.error_m[:, :2].T)

    @property
    def wrong(self) -> int:
        usual_m = TRACK_LIMITS_M if "track" in self.case.facts else POINT_LIMITS_M
        level_m, height_m = self.case.facts.get("limits_m", usual_m)
        is_far = (self.horizontal_m > level_m) | (abs(self.error_m[:, 2]) > height_m)
        return int(np.sum(self.fixed & is_far))

    @property
    def fix_percent(self) -> float:
        """Of the rover's epochs: fixed, and not shown to be wrong."""
        return min(100, 100 * (int(self.fixed.sum()) - self.wrong) / self.case.facts["epochs"])

    @property
    def fixes(self) -> str:
        return f"{self.fix_percent:.1f} ({self.wrong})"

    @property
    def scatter_mm(self) -> tuple[float, float] | None:
        """The 95% distance of a static case's fixes from their median: level, and in height."""
        if "track" in self.case.facts or not self.fixed.any():
            return None
        apart_mm = 1000 * (self.local_m[self.fixed] - np.median(self.local_m[self.fixed], axis=0))
        sizes_mm = np.hypot(*apart_mm[:, :2].T), abs(apart_mm[:, 2])
        level_mm, height_mm = np.percentile(sizes_mm, 95, axis=1, method="lower")
        return float(level_mm), float(height_mm)

    def _shares_of_bound(self, status: str, truth_m: float) -> Floats:
        """Each error over its reported 95% bound, horizontally and vertically."""
        level_m = _CIRCLE_95 * np.hypot(*self.sigma_m[:, :2].T) + truth_m
        height_m = _INTERVAL_95 * self.sigma_m[:, 2] + truth_m
        shares = np.array([self.horizontal_m / level_m, abs(self.error_m[:, 2]) / height_m])
        return shares[:, (self.status == status) & np.isfinite(self.horizontal_m)]

    def within_bound_percent(self) -> list[float | None]:
        """How often the reported 95% bounds both hold: of float epochs, and of fixed ones."""
        shares = [self._shares_of_bound(status, _TRUTH_M).max(0) for status in (FLOAT, FIXED)]
        return [100 * float(np.mean(each <= 1)) if len(each) else None for each in shares]

    def excess_width(self) -> list[float | None]:
        """By what factor the bounds could shrink and still hold 95% of the time; as above."""
        shares = [self._shares_of_bound(status, 0).max(0) for status in (FLOAT, FIXED)]
        return [1 / float(np.percentile(each, 95)) if len(each) else None for each in shares]


def judge(case: Case, solution_path: Path) -> Verdict:
    solutions = list(read_solutions(solution_path))
    tenths = [round(each.time_ns / 1e8) for each in solutions]
    position_m = np.array([each.position_um for each in solutions]).reshape(-1, 3) / 1e6
    truth_m = case.facts.get("truth")
    if truth_m is None:
        track = read_solutions(case.path("track"))
        known_um = {round(each.time_ns / 1e8): each.position_um for each in track}
        truth_m = np.array([known_um.get(time, [np.nan] * 3) for time in tenths]) / 1e6
    base_m = np.array(case.facts["base_xyz"])
    axes = local_axes(*geodetic([round(part * 1e6) for part in base_m])[:2])
    covariances = np.array([each.covariance_m2 for each in solutions])[:, COVARIANCE_CELLS]
    return Verdict(
        case,
        np.array(tenths) / 10,
        np.array([each.status for each in solutions]),
        (position_m - base_m) @ axes.T,
        (position_m - truth_m) @ axes.T,
        np.sqrt(abs(np.einsum("ij,njk,ik->ni", axes, covariances, axes))),
    )


def replay(case: Case, *flags: str) -> Verdict:
    """Judges what `tinyrtk replay` writes with these flags."""
    with TemporaryDirectory() as scratch:
        output = Path(scratch, "tinyrtk.pos")
        command = [sys.executable, "-m", "tinyrtk_host", "replay", *case.log_arguments(), *flags]
        command += ["--format", "xyz", "-o", str(output)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise UserError(done.stderr.strip())
        return judge(case, output)
