"""Collects what the probe says, and lays it out."""

import json
import math
from statistics import fmean
from typing import Any

from tinyrtk.solution import FIXED
from tinyrtk_host.benchmark.probe import STAGES
from tinyrtk_host.benchmark.workload import Workload

LEAST_FIXED_PERCENT = 90
_WRONG_M = 0.15
_KB = 1_024
_FACTS = ("runtime", "machine", "kernels", "float_bits", "workload", "capacity", "bits")


class Figures:
    def __init__(self, workload: Workload, truth_m: list[list[float]]) -> None:
        self.facts: dict[str, Any] = {"workload": workload.describe(), "capacity": workload.options}
        self.times_us: list[list[int]] = []
        self.allocated_bytes: list[list[int]] = []
        self.heap_bytes: list[int] = []
        self.fixed = 0
        self._truth_m = truth_m

    def take(self, line: str) -> None:
        if not line.startswith('{"'):
            return
        said = json.loads(line)
        if "time_us" in said:
            truth_m = self._truth_m[len(self.times_us)]
            error_m = math.dist([part / 1e6 for part in said["at_um"]], truth_m)
            self.fixed += said["status"] == FIXED and error_m < _WRONG_M
            self.times_us.append(said["time_us"])
        elif "heap" in said:
            self.heap_bytes.append(said["heap"])
            if said["allocated"]:
                self.allocated_bytes.append([*said["allocated"][:-1], 0])  # collecting only frees
        elif "overflowed" in said:  # the pass starts again
            self.heap_bytes.clear()
            self.facts |= said
        else:
            self.facts |= said

    @property
    def fixed_percent(self) -> float:
        return 100 * self.fixed / len(self._truth_m)

    def as_dict(self) -> dict[str, Any]:
        """Memory figures are None where they could not be measured."""
        weighed = len(self.allocated_bytes) == len(self._truth_m)

        def row(part: slice) -> dict[str, float | None]:
            times_ms = [sum(stages[part]) / 1_000 for stages in self.times_us]
            allocated = [sum(stages[part]) for stages in self.allocated_bytes]
            return {
                "mean_ms": round(fmean(times_ms), 3),
                "worst_ms": max(times_ms),
                "allocated_bytes": round(fmean(allocated)) if weighed else None,
            }

        totals_us = [sum(stages) for stages in self.times_us]
        return {
            "version": 1,
            **{name: self.facts[name] for name in _FACTS},
            "epochs": len(self.times_us),
            "fixed_percent": round(self.fixed_percent, 1),
            "stages": {name: row(slice(at, at + 1)) for at, name in enumerate(STAGES)},
            "epoch": row(slice(None)),
            "worst_epoch": totals_us.index(max(totals_us)) + 1,
            "live_heap_bytes": max(self.heap_bytes, default=None),
        }

    def lines(self) -> list[str]:
        told = self.as_dict()
        runtime = told["runtime"].rpartition("; ")[2]
        if "MicroPython" not in runtime:
            runtime = "CPython " + runtime.split()[0]
        lines = [
            f"runtime   {runtime}, {told['machine']}",
            f"kernels   {told['kernels']}, {told['float_bits']}-bit floats",
            f"workload  {told['workload']}",
            "capacity  " + ", ".join(f"{name} {size}" for name, size in told["capacity"].items()),
            "",
            f"{'stage':<16}{'mean ms':>10}{'worst ms':>10}{'KB allocated':>14}",
        ]
        for name, row in (*told["stages"].items(), ("whole epoch", told["epoch"])):
            allocated = _kilobytes(row["allocated_bytes"])
            lines.append(
                f"{name:<16}{row['mean_ms']:>10.2f}{row['worst_ms']:>10.2f}{allocated:>14}"
            )
        lines += [
            "",
            f"worst     epoch {told['worst_epoch']} of {told['epochs']}, from a cold start",
            f"fixed     {told['fixed_percent']}% of epochs, within {_WRONG_M} m of the truth",
        ]
        if self.heap_bytes:
            lines.append(f"live heap {_kilobytes(max(self.heap_bytes))} KB, code and buffers")
        return lines + [f"note      {note}" for note in self._notes()]

    def _notes(self) -> list[str]:
        notes = []
        if not self.heap_bytes:
            notes.append("memory is measured on MicroPython only")
        if self.facts.get("overflowed"):
            notes.append("one stage allocates more than the free heap, so bytes were not counted")
        if self.facts["machine"].startswith("mps"):
            notes.append("under qemu -icount shift=0, one ms is a million instructions")
        return notes


def _kilobytes(count: int | None) -> str:
    return "-" if count is None else f"{count / _KB:.1f}"
