"""Plays records and gives out each epoch's numbers as bytes. It runs on MicroPython as well.

A quantity leaves in small pieces as soon as it exists, so a board needs little heap for this.
"""

import gc
import sys
from array import array
from binascii import a2b_base64, b2a_base64

from tinyrtk.bits import bits_line
from tinyrtk.kernels import choose_kernels
from tinyrtk.records import OPTIONS, Player

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tinyrtk.rover import Rover
    from tinyrtk.solution import Solution

MARK = "@"  # starts each piece, which tells it from anything else that a board prints
LAST = "bits"  # the piece that ends an epoch
READY = "ready"


class Probe:
    """`emit(quantity, data)` takes the pieces; `prepare` is called with each fresh Rover."""

    def __init__(
        self,
        emit: "Callable[[str, bytes], None]",
        kernels: "Any",
        prepare: "Callable[[Rover], None] | None" = None,
    ) -> None:
        self._emit = emit
        self._kernels = kernels
        self._prepare = prepare
        self.player = Player(self._report, kernels, self._attach)

    def _attach(self, rover: "Rover") -> None:
        if self._prepare:
            self._prepare(rover)
        if hasattr(rover.engine.estimator, "observers"):
            rover.engine.estimator.observers.add(self)

    def covariance(self, is_fixed: bool, covariance_m2: "list[float]") -> None:
        """The solution's covariance is this one, widened for what the filter cannot see."""
        cells = self._kernels.vector(6)
        for index in range(6):
            cells[index] = covariance_m2[index]
        self._emit("formal", bytes(cells))

    def search(self, bound: float, node_limit: int) -> None:
        """An epoch may search several times, and each result overwrites the last."""
        search = self.player.rover.engine.estimator.fixer.candidates.search
        self._emit("candidates", bytes(array("i", search.best)))
        self._emit("candidates", bytes(array("i", search.second)))
        norms = self._kernels.vector(2)
        norms[0], norms[1] = search.best_norm, search.second_norm
        self._emit("norms", bytes(norms))

    def keep(self) -> None:
        core = self.player.rover.engine.estimator.fixer.conditioned.core
        self._emit("fixed", bytes(core.state[: core.size]))

    def carry(self) -> None:
        self._emit("fixed", bytes(self.player.rover.engine.estimator.carried.core.state))

    def _report(self, solution: "Solution") -> None:
        emit, engine = self._emit, self.player.rover.engine
        if hasattr(engine.estimator, "filter"):
            core = engine.estimator.filter.core
            emit("state", bytes(core.state[: core.size]))
            for row in range(core.size):
                start = row * core.stride
                emit("factor", bytes(core.triangle.cells[start + row : start + core.size]))
        else:
            for buffer in engine.estimator.state_buffers():
                emit("buffers", bytes(buffer))
        details = (solution.hdop_tenths, solution.base_age_ms, solution.baseline_mm)
        numbers = list(solution.velocity_mm_s) + list(details)
        emit("details", " ".join([str(number) for number in numbers]).encode())
        emit(LAST, bits_line(engine).encode())


def _print(quantity: str, data: bytes) -> None:
    print(MARK + quantity, b2a_base64(data).decode(), end="")


class Server:
    """The probe on MicroPython. A record arrives as base64, a long one in several parts."""

    def __init__(self, kernels_name: "str | None") -> None:
        kernels = choose_kernels(kernels_name)
        self._probe = Probe(_print, kernels)
        self._payload = b""
        _print(READY, (kernels.name + " " + str(kernels.bits)).encode())

    def add(self, text: str) -> None:
        self._payload += a2b_base64(text)

    def play(self, kind: int, text: str) -> None:
        payload, self._payload = self._payload + a2b_base64(text), b""
        if kind == OPTIONS:
            self._probe.player.rover = None  # type: ignore[assignment]
            gc.collect()  # two engines do not fit in a board's heap
        self._probe.player.play(kind, payload)
        _print(READY, b"")

    def serve(self) -> None:
        """Play a line of standard input at a time."""
        while line := sys.stdin.readline():
            kind, _, text = line.partition(" ")
            self.play(int(kind), text)
