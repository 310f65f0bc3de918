"""The public face of the engine: bytes in, solutions out."""

from tinyrtk.engine import Engine
from tinyrtk.kernels import choose_kernels
from tinyrtk.options import Options
from tinyrtk.protocols.calendar import Calendar
from tinyrtk.protocols.stream import StreamDecoder
from tinyrtk.solution import BASE_MSM1_TO_3

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from tinyrtk.ephemeris import Ephemeris
    from tinyrtk.epoch import Epoch
    from tinyrtk.kernels import Kernels
    from tinyrtk.solution import Solution


class Rover:
    """Calls `on_solution(solution)` once for each epoch of the rover's receiver.

    All storage is allocated here, from the capacity in `options`.
    """

    def __init__(
        self,
        on_solution: "Callable[[Solution], object]",
        options: "Options | None" = None,
        kernels: "Kernels | None" = None,
    ) -> None:
        options = options or Options()
        self.engine = Engine(on_solution, options, kernels or choose_kernels())
        self.calendar = Calendar()
        self._rover_sink = _Sink(self, False)
        self.rover_decoder = StreamDecoder(self._rover_sink, self.calendar, options.signals, False)
        self.base_decoder = StreamDecoder(_Sink(self, True), self.calendar, options.signals, True)
        own, other = self.rover_decoder.assembler.epoch, self.base_decoder.assembler.epoch
        own.want(options.systems, options.bands)
        other.want(options.systems, options.bands)
        own.shared, other.shared = other.offered, own.offered
        self.engine.front_end.base.epoch.shared = own.offered
        lags_um = self.rover_decoder.phase_lags_um, self.base_decoder.phase_lags_um
        self.engine.front_end.differences.stated_lags_um = lags_um

    def feed_rover(self, data: "bytes | bytearray | memoryview", solve: bool = True) -> None:
        """The next bytes from the rover's receiver. `solve=False` skips epochs, to catch up."""
        self._rover_sink.solve = solve
        self.rover_decoder.feed(data)

    def feed_base(self, data: "bytes | bytearray | memoryview") -> None:
        """The next bytes of corrections."""
        self.base_decoder.feed(data)
        if self.base_decoder.has_msm1_to_3:
            self.engine.front_end.base.absence = BASE_MSM1_TO_3

    def finish(self) -> None:
        """At the end of a log: solve what the decoders still hold."""
        self.base_decoder.finish()
        self.rover_decoder.finish()
        self.engine.finish()


class _Sink:
    """Passes what one decoder finds to the engine."""

    def __init__(self, rover: Rover, is_base: bool) -> None:
        self.solve = True
        self._rover = rover
        self._is_base = is_base

    def on_epoch(self, epoch: "Epoch") -> None:
        if self._is_base:
            self._rover.engine.add_base_epoch(epoch)
        else:
            self._rover.engine.add_rover_epoch(epoch, self.solve)

    def on_ephemeris(self, ephemeris: "Ephemeris") -> None:
        self._rover.engine.add_ephemeris(ephemeris)

    def on_station(self, position_um: "tuple[int, int, int]", station_id: int) -> None:
        # A rover that speaks RTCM sends its own position in the same message.
        if self._is_base:
            self._rover.engine.set_base_position(position_um, station_id)

    def on_ionosphere(self, coefficients: "Sequence[int]") -> None:
        self._rover.engine.set_ionosphere(coefficients)
