"""Which sentences go out, and where: the console, a UART and the network."""

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.device.sentences import epoch_sentences
from tinyrtk.device.status import status_sentence
from tinyrtk.solution import Solution

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from tinyrtk.device.console import Console
    from tinyrtk.device.nmea_server import NmeaServer
    from tinyrtk.device.status import Watched
    from tinyrtk.device.wifi import Wifi

    class Connected(Watched, Protocol):
        """With the ways out."""

        console: Console

        def wifi(self) -> Wifi: ...


_SKY_MS = const(900)  # GSV is long and changes slowly, so it goes out about once a second


class Output:
    def __init__(self, device: "Connected") -> None:
        self.server: NmeaServer | None = None
        self.separation_mm: int | None = 0  # None while it is awaited from the receiver
        self.unsent = ""  # for the UART and the network, which take an epoch's in one piece
        self._device = device
        self._names: list[str] = []
        self._sky_ms = clock.ticks_ms() - _SKY_MS

    def choose_sentences(self) -> None:
        self._names = self._device.settings["nmea_sentences"].split()

    def choose_altitude(self) -> None:
        settings, runner = self._device.settings, self._device.runner
        runner.watch_rover(None)
        self.separation_mm = 0
        if settings["altitude"] == "ellipsoid":
            return
        if settings["geoid_separation_m"]:
            from tinyrtk.device.coordinates import parse_separation_mm

            self.separation_mm = parse_separation_mm(settings["geoid_separation_m"])
            return
        from tinyrtk.device.geoid import separation_mm

        def listen(frame: memoryview) -> None:
            found_mm = separation_mm(frame)
            if found_mm is not None:
                self.separation_mm = found_mm

        self.separation_mm = None
        runner.watch_rover(listen)
        self._device.console.say("altitude: " + self.describe_altitude())

    def describe_altitude(self) -> str:
        if self.separation_mm is None:
            return "empty until the receiver gives a geoid separation; or set geoid_separation_m"
        if self._device.settings["altitude"] == "ellipsoid":
            return "above the ellipsoid"
        return "above sea level, with a geoid separation of %d mm" % self.separation_mm

    def start_server(self) -> None:
        self.close()
        device = self._device
        if device.settings["nmea_tcp_port"]:
            from tinyrtk.device.nmea_server import NmeaServer

            port = device.settings["nmea_tcp_port"]
            self.server = NmeaServer(port, device.wifi(), device.console.say)

    def close(self) -> None:
        if self.server:
            self.server.close()
        self.server = None

    def step(self) -> None:
        self._device.hardware.output.flush()
        if self.server:
            self.server.step()

    def send_solution(self, solution: Solution) -> None:
        device, names = self._device, self._names
        if "GSV" in names:
            if clock.since_ms(self._sky_ms) < _SKY_MS:
                names = [name for name in names if name != "GSV"]
            else:
                self._sky_ms = clock.ticks_ms()
        rover = device.runner.rover
        self.unsent = epoch_sentences(
            names, rover.engine, rover.calendar.leap_seconds, self.separation_mm, solution
        )
        self._to_console(self.unsent)

    def send_status(self) -> None:
        """Ends an epoch's output, or a second's with no epoch."""
        device, status = self._device, ""
        if "PTRTK" in self._names:
            status = status_sentence(device)
            self._to_console(status)
        elif device.silence:
            self.send_solution(Solution())  # or a reader would keep the last fix
        text, self.unsent = self.unsent, ""
        if device.settings["nmea_uart"] == "on":
            device.hardware.skipped += not device.hardware.output.write((text + status).encode())
        if self.server:
            self.server.send((text + status).encode())

    def _to_console(self, text: str) -> None:
        if self._device.settings["nmea_console"] != "off":
            self._device.console.write(text)
