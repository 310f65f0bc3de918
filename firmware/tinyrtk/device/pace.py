"""Notices a board that keeps losing epochs, and says what would help."""

from tinyrtk.compat import const
from tinyrtk.device import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.device.status import Watched

# One backlog, as after a save or a cold start, is over sooner than this.
_LASTING_MS = const(10_000)
_FEWEST_LOSSES = const(3)
_RECOVERED_MS = const(60_000)


class Pace:
    def __init__(self) -> None:
        self._lost = self._first_ms = self._last_ms = 0
        self.forget()

    def forget(self) -> None:
        self.is_behind = False
        self._losses = 0

    def falls_behind(self, lost: int) -> bool:
        """Takes the count of dropped epochs and overruns; true once, when it keeps growing."""
        if self._losses and clock.since_ms(self._last_ms) > _RECOVERED_MS:
            self.forget()
        if lost == self._lost:
            return False
        self._lost, self._last_ms = lost, clock.ticks_ms()
        if not self._losses:
            self._first_ms = self._last_ms
        self._losses += 1
        if self.is_behind or self._losses < _FEWEST_LOSSES:
            return False
        self.is_behind = clock.since_ms(self._first_ms) >= _LASTING_MS
        return self.is_behind


def advice(device: "Watched") -> str:
    """The changes that apply, the least harmful first."""
    engine = device.runner.rover.engine
    options, rate_hz = engine.options, device.receiver.rate_hz if device.receiver else 0
    cures = (
        (device.runner.capture, "capture off"),
        (rate_hz > 1, "set receiver_rate_hz below %d" % rate_hz),
        (not rate_hz, "slow the receiver down"),
        (engine.kernels.name == "portable", "flash an image with ulab and deploy again"),
        (options.satellites > 5, "set satellites below %d" % options.satellites),
        (options.bands > 1, "set bands 1"),
        (options.method != "supf", "set method supf"),
    )
    listed = "; ".join([cure for applies, cure in cures if applies]) or "use a faster board"
    epoch_ms = device.meter.epoch_us // 1_000
    return "cannot keep up, at %d ms a solved epoch. Try one of: %s" % (epoch_ms, listed)
