"""The float filter against plain least squares, which shares none of its algebra."""

from tinyrtk import solution as states
from tinyrtk.records import Player
from tinyrtk.rover import Rover
from tinyrtk.solution import Solution
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.methods.all_epochs import solve_all_epochs
from tinyrtk_host.methods.recording import EpochRecord, Recorder, float_estimator
from tinyrtk_host.parity.comparison import FIRMWARE, DifferenceError, epoch_name

NAME = "batch solution by numpy.linalg"
TOLERANCE_MM = 0.1
# The system gains up to a hundred unknowns with each epoch, so only a log's start is solved.
CHECKED_SOLUTIONS = (1, 2, 5, 10, 20)


class BatchCheck:
    _recorder: Recorder

    def __init__(self) -> None:
        self.checks = 0
        self._largest_mm = 0.0
        self._epochs = self._solutions = self._last_checked = 0
        self._player = Player(self._check, host_kernels("double"), self._attach)

    def play(self, kind: int, payload: bytes) -> None:
        if self._solutions < CHECKED_SOLUTIONS[-1]:
            self._player.play(kind, payload)

    def summary(self) -> str:
        return (
            f"{NAME}: within {self._largest_mm:.4f} mm, of {TOLERANCE_MM} mm allowed\n"
            f"    float position, at {self.checks} of the first {self._last_checked} epochs"
        )

    def _attach(self, rover: Rover) -> None:
        rover.engine.estimator = float_estimator(rover.engine.options)
        self._recorder = Recorder(rover.engine.estimator)

    def _check(self, solution: Solution) -> None:
        self._epochs += 1
        if solution.status == states.NONE:
            return
        self._solutions += 1
        if self._solutions in CHECKED_SOLUTIONS:
            self._compare(self._recorder.records, solution.time_ns)

    def _compare(self, records: list[EpochRecord], time_ns: int) -> None:
        answer = solve_all_epochs(records, self._player.rover.engine.options)
        distance_mm = answer.distance_mm(records[-1])
        if not distance_mm <= TOLERANCE_MM:
            raise DifferenceError(
                epoch_name(self._epochs, time_ns),
                f"float position, {distance_mm:.3f} mm apart with {TOLERANCE_MM} mm allowed",
                [
                    (FIRMWARE, " ".join(f"{um / 1e6:.6f}" for um in records[-1].position_um)),
                    (NAME, " ".join(f"{metres:.6f}" for metres in answer.position_m)),
                ],
            )
        self._largest_mm = max(self._largest_mm, distance_mm)
        self.checks, self._last_checked = self.checks + 1, self._epochs
