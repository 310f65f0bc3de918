"""Sets the receiver up, and plays what arrives into the engine in the order of its arrival."""

import queue
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from tinyrtk import records
from tinyrtk.bits import bits_line
from tinyrtk.device.base_receiver import BaseReceiverSetup
from tinyrtk.device.capture import CaptureWriter, describe
from tinyrtk.device.receiver import ReceiverSetup
from tinyrtk.device.settings import Settings
from tinyrtk.device.status import NO_RAW_DATA, NO_RECEIVER
from tinyrtk.options import Options
from tinyrtk.rover import Rover
from tinyrtk.solution import Solution
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.corrections.arrivals import Arrival, Arrivals
from tinyrtk_host.corrections.feed import Feed
from tinyrtk_host.live.receiver_port import ReceiverPort

LATEST_S = 3.0  # an epoch that has waited longer is skipped, to catch up
_IDLE_S = 0.02
_SILENCE_S = 3
_LONGEST_INTERVAL_S = 30
_MOST_ARRIVALS = 10_000


class Session:
    """Drives the engine by records alone, as a board does, so that a capture repeats the run."""

    def __init__(
        self,
        port: ReceiverPort,
        corrections: Feed | None,
        settings: Settings,
        on_solution: Callable[[Solution], object],
        note: Callable[[str], object],
    ) -> None:
        self.port = port
        self.corrections = corrections
        self.statuses: Counter[str] = Counter()
        self.baselines: Counter[str] = Counter()  # their statuses, with a moving base
        self.busy_s = 0.0
        self._settings = settings
        self._on_solution = on_solution
        self._note = note
        self._arrivals: Arrivals = queue.Queue(_MOST_ARRIVALS)
        self._capture: CaptureWriter | None = None
        self._setup = None
        if settings["receiver"] != "none":
            self._setup = ReceiverSetup(settings, port, note)
        self._base_setup = None
        if isinstance(corrections, ReceiverPort) and settings.base_model() != "none":
            self._base_setup = BaseReceiverSetup(settings, corrections, note)
        self._heard_s = self._epoch_s = -float("inf")
        self._interval_s = 0.0

    def start(self, options: Options, record: Callable[[str], Any] | None) -> None:
        """`record` takes the lines of a capture."""
        kernels = host_kernels("double")
        self._player = records.Player(self._solved, kernels)
        self.port.start(self._arrivals)
        if self.corrections:
            self.corrections.start(self._arrivals)
        if record:
            self._capture = CaptureWriter(record, describe("computer", kernels, self._settings))
        self._play(records.OPTIONS, records.pack_options(options))

    @property
    def rover(self) -> Rover:
        return self._player.rover

    @property
    def silence(self) -> str:
        """Why no epochs come; empty while they do."""
        now_s = time.monotonic()
        if now_s - self._epoch_s < _SILENCE_S + self._interval_s:
            return ""
        return NO_RAW_DATA if now_s - self._heard_s < _SILENCE_S else NO_RECEIVER

    def step(self) -> None:
        """Waits only a moment."""
        try:
            heard, of_base = self._take(self._arrivals.get(timeout=_IDLE_S))
        except queue.Empty:
            heard = of_base = b""
        if self._base_setup:
            epochs = self.rover.base_decoder.counters.epochs
            self._base_setup.follow(bytearray(of_base), len(of_base), epochs)
        if self._setup:
            self._setup.step(bytearray(heard), len(heard), not self.silence)

    def close(self) -> None:
        self.port.close()
        if self.corrections:
            self.corrections.close()
        if self._capture:
            self._capture.close()

    def _take(self, arrival: Arrival) -> tuple[bytes, bytes]:
        """Returns what came from the rover's receiver, and from the base."""
        if isinstance(arrival.content, Exception):
            raise arrival.content
        if isinstance(arrival.content, str):
            self._note(arrival.content)
        elif arrival.sender is self.port:
            self._heard_s = time.monotonic()
            is_late = self._heard_s - arrival.time_s > LATEST_S
            kind = records.ROVER_BYTES_UNSOLVED if is_late else records.ROVER_BYTES
            self._play(kind, arrival.content)
            return arrival.content, b""
        else:
            self._play(records.BASE_BYTES, arrival.content)
            return b"", arrival.content
        return b"", b""

    def _play(self, kind: int, payload: bytes) -> None:
        since_s = time.monotonic()
        if self._capture:
            self._capture.record(kind, payload)
        self._player.play(kind, payload)
        self.busy_s += time.monotonic() - since_s

    def _solved(self, solution: Solution) -> None:
        interval_s, self._epoch_s = time.monotonic() - self._epoch_s, time.monotonic()
        self._interval_s = interval_s if interval_s <= _LONGEST_INTERVAL_S else 0
        self.statuses[solution.status] += 1
        if solution.attitude:
            self.baselines[solution.attitude.status] += 1
        if self._capture:
            self._capture.record(records.REPORT, bits_line(self.rover.engine).encode())
        self._on_solution(solution)
