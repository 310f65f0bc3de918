"""Plays records and reports each solution. This one module runs on MicroPython as well.

There, `serve` answers every record on standard input with its reports and then DONE.
"""

import json
import struct
import sys

from tinyrtk.records import Player, frame, read_records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tinyrtk.rover import Rover
    from tinyrtk.solution import Solution

SOLUTION = 1
DONE = 2
FLOATS = "<7d"  # the covariance and the ratio, as bytes because MicroPython prints floats inexactly
EXACT = (
    "time_ns",
    "status",
    "reason",
    "position_um",
    "velocity_mm_s",
    "satellites",
    "hdop_tenths",
    "base_age_ms",
    "baseline_mm",
    "base_station",
    "dropped_signals",
    "ratio_is_bound",
)


class Runner:
    def __init__(
        self,
        with_bits: bool,
        kernels: "Any" = None,
        prepare: "Callable[[Rover], None] | None" = None,
    ) -> None:
        self._with_bits = with_bits
        self._reports: list[bytes] = []
        self._player = Player(self.report, kernels, prepare)

    def play(self, kind: int, payload: bytes) -> list[bytes]:
        """A report for each epoch that this record completed."""
        self._reports = []
        self._player.play(kind, payload)
        return self._reports

    def report(self, solution: "Solution") -> None:
        rover = self._player.rover
        fields = {name: getattr(solution, name) for name in EXACT}
        fields["base_position_um"] = rover.engine.base_position_um
        fields["leap_seconds"] = rover.calendar.leap_seconds
        if solution.attitude:
            fields["attitude"] = solution.attitude.__dict__
        if self._with_bits:
            from tinyrtk.bits import bits_line

            fields["bits"] = bits_line(rover.engine)
        floats = list(solution.covariance_m2)
        floats.append(solution.ratio)
        self._reports.append(struct.pack(FLOATS, *floats) + json.dumps(fields).encode())


def serve(with_bits: bool) -> None:
    runner = Runner(with_bits)
    for kind, payload in read_records(sys.stdin.buffer):
        for report in runner.play(kind, payload):
            sys.stdout.buffer.write(frame(SOLUTION, report))
        sys.stdout.buffer.write(frame(DONE))
