"""The firmware on CPython, with the reference beside it: what all else is compared with."""

from collections.abc import Callable

from tinyrtk.engine import Engine
from tinyrtk.rover import Rover
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.parity import probe
from tinyrtk_host.parity.lockstep import Lockstep
from tinyrtk_host.parity.snapshot import REALS, Collector, Snapshot


class Desktop:
    def __init__(
        self, precision: str, on_epoch: Callable[[Engine], object] = lambda _: None
    ) -> None:
        self._on_epoch = on_epoch
        self._real = REALS[precision]
        self._collector = Collector()
        self._lockstep: Lockstep | None = None
        self._references: list[Snapshot | None] = []
        self._probe = probe.Probe(self._emit, host_kernels(precision), self._attach)

    def play(self, kind: int, payload: bytes) -> list[tuple[Snapshot, Snapshot | None]]:
        """The firmware's and the reference's numbers, for each epoch that this record completed.

        A method without the float filter has no reference.
        """
        self._references = []
        self._probe.player.play(kind, payload)
        return list(zip(self._collector.take(), self._references, strict=True))

    def _attach(self, rover: Rover) -> None:
        has_filter = hasattr(rover.engine.estimator, "filter")
        self._lockstep = Lockstep(rover.engine, self._real) if has_filter else None

    def _emit(self, quantity: str, data: bytes) -> None:
        self._collector.add(quantity, data)
        if quantity == probe.LAST:
            self._references.append(self._lockstep.finish_epoch() if self._lockstep else None)
            self._on_epoch(self._probe.player.rover.engine)
