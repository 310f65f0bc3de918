"""What a `StreamDecoder` calls. Only type checkers read this module."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from tinyrtk.ephemeris import Ephemeris
    from tinyrtk.epoch import Epoch

    class Sink(Protocol):
        """Epochs and ephemerides are reused after the call, so a sink copies what it keeps."""

        def on_epoch(self, __epoch: Epoch) -> None: ...

        def on_ephemeris(self, __ephemeris: Ephemeris) -> None: ...

        def on_station(self, __position_um: tuple[int, int, int], __station_id: int) -> None:
            """The antenna reference point in a 1005 or 1006, which a rover may send too."""

        def on_ionosphere(self, __coefficients: tuple[int, ...]) -> None:
            """The eight GPS Klobuchar coefficients, in the units that they are sent in."""
