"""Sets up the second receiver of a moving base, on the base's UART."""

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.device.receiver import ReceiverSetup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tinyrtk.device.settings import Settings

_SILENCE_MS = const(3_000)


class _AsReceiver:
    """The settings under the names that the rover's receiver has for them."""

    def __init__(self, settings: "Settings") -> None:
        self._settings = settings

    @property
    def chosen(self) -> "tuple[str, ...]":
        return ("receiver_baud",) if "base_baud" in self._settings.chosen else ()

    def __getitem__(self, name: str) -> "Any":
        settings = self._settings
        if name == "receiver":
            return settings.base_model()
        if name == "altitude":
            return "ellipsoid"  # only the rover's geoid is listened to
        return settings["base_baud" if name == "receiver_baud" else name]


class BaseReceiverSetup(ReceiverSetup):
    def __init__(
        self, settings: "Settings", port: "Any", say: "Callable[[str], object]", baud: int = 0
    ) -> None:
        renamed: Any = _AsReceiver(settings)
        super().__init__(renamed, port, lambda text: say("base " + text), baud)
        self._epochs = 0
        self._epoch_ms: int | None = None

    def follow(self, buffer: bytearray, count: int, epochs: int) -> None:
        """As `step`, given how many epochs the base's stream has had."""
        if epochs > self._epochs:
            self._epoch_ms = clock.ticks_ms()
        elif self._epoch_ms is not None and clock.since_ms(self._epoch_ms) > _SILENCE_MS:
            self._epoch_ms = None
        self._epochs = epochs
        self.step(buffer, count, self._epoch_ms is not None)
