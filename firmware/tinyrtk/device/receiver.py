"""Finds the receiver and switches it to raw output, and again whenever that output stops."""

from binascii import unhexlify

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.device.heap import Packed, unload
from tinyrtk.device.receiver_line import Line, SetupError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from typing import Any

    from tinyrtk.device.settings import Settings

# The factory rates come first.
_USUAL_BAUDS = (115_200, 38_400, 460_800, 9_600, 230_400, 921_600, 57_600, 19_200, 4_800)
_ASKINGS = const(3)  # at a rate where something legible arrives: a full line loses answers
_RETRY_MS = const(10_000)
_RESTART_MS = const(2_000)
_WIRE_BITS = const(12)  # for each byte: ten, and a fifth to spare

# CFG-VALSET with nothing but UBX input on UART1, as from the factory. An M8 refuses it.
_UBLOX_QUESTION = b"\xb5\x62\x06\x8a\x09\x00\x00\x01\x00\x00\x01\x00\x73\x10\x01\x1f\xb0"
# The setting's value, a question, the start of its answer, and the driver's module.
_MODELS = (
    ("ublox-f9", _UBLOX_QUESTION, b"\x05\x01\x02\x00\x06\x8a", "receiver_ublox"),
    ("ublox-m8", _UBLOX_QUESTION, b"\x05\x00\x02\x00\x06\x8a", "receiver_ublox"),
    ("lc29h", b"$PAIR432,1*22\r\n", b"$PAIR001,432,", "receiver_quectel"),
    ("lg290p", b"$PQTMVERNO*58\r\n", b"$PQTMVERNO,LG", "receiver_quectel"),
    ("um980", b"\r\nVERSIONA\r\n", b"#VERSIONA,", "receiver_unicore"),
)


class ReceiverSetup:
    """`port` has set_baud, write and waiting, and `is_usb` if it is the receiver's own USB.

    The search starts at `baud`, if the port has been moved there from the setting's rate.
    """

    def __init__(
        self, settings: "Settings", port: "Any", say: "Callable[[str], object]", baud: int = 0
    ) -> None:
        self.state = "setting up"
        self.rate_hz = 0  # until a receiver has agreed to one
        self.wanted_hz = settings["receiver_rate_hz"]
        self._settings = settings
        self._say = say
        self._line = Line(port, baud or settings["receiver_baud"])
        self._has_epochs = False
        self._has_stored = False
        self._steps = self._run()

    def step(self, buffer: bytearray, count: int, has_epochs: bool) -> None:
        """`buffer` starts with `count` new bytes from the receiver."""
        self._has_epochs = has_epochs
        self._line.hear(buffer, count)
        if next(self._steps, True):  # an unexpected exception ended it, and has been reported
            self._steps = self._run(wait_first=True)

    def _run(self, wait_first: bool = False) -> "Iterator[None]":
        while True:
            # A receiver that restarts forgets what it was told.
            since_ms = clock.ticks_ms()
            while wait_first and clock.since_ms(since_ms) < _RETRY_MS:
                if self._has_epochs:
                    since_ms = clock.ticks_ms()
                yield
            wait_first = True
            try:
                state = yield from self._set_up()
            except SetupError as problem:
                state = problem.args[0]
            if state != self.state:
                self.state = state
                self._say("receiver: " + state)

    def _set_up(self) -> "Generator[None, Any, str]":
        settings, line = self._settings, self._line
        if settings["receiver"] == "custom":
            data = unhexlify(settings["receiver_bytes"])
            if not data:
                return "nothing to send; set receiver_bytes"
            yield from line.send(data)
            return "sent %d custom bytes; no acknowledgement is checked" % len(data)
        model = yield from self._find()
        driver = self._driver(model)
        # Once only, so that a receiver which forgets is not restarted for ever.
        if (yield from driver.prepare(not self._has_stored)):
            self._has_stored = True
            yield from line.pause(_RESTART_MS)
            yield from self._find()
        self.wanted_hz = wanted_hz = settings["receiver_rate_hz"]
        rates_hz = [each for each in driver.rates_hz if each <= wanted_hz]
        note = "" if rates_hz[-1] == wanted_hz else "; it has no rate of %d Hz" % wanted_hz
        place = "on USB"
        if not line.is_usb():
            note += yield from self._move(driver, rates_hz[-1])
            place = "at %d baud" % line.baud
            carried = [each for each in rates_hz if _needed_baud(driver, each) <= line.baud]
            if carried != rates_hz:
                need = (rates_hz[-1], _needed_baud(driver, rates_hz[-1]))
                note += "; too slow for %d Hz, which can take %d baud" % need
                rates_hz = carried or rates_hz[:1]
        self.rate_hz = yield from driver.start(rates_hz[-1])
        return "%s acknowledged %s, %d Hz%s%s" % (model[0], place, self.rate_hz, driver.note, note)

    def _find(self) -> "Generator[None, Any, Any]":
        """The row of the model that answers, with the line left at its rate."""
        line, home_baud = self._line, self._settings["receiver_baud"]
        tried = []
        for baud in (line.baud, home_baud) + _USUAL_BAUDS:
            if baud not in tried:
                tried.append(baud)
                line.set_baud(baud)
                for _ in range(_ASKINGS):
                    model = yield from self._identify()
                    if model:
                        return model
                    if not line.is_legible:
                        break
                else:
                    return (yield from self._unblock())
        line.set_baud(home_baud)
        raise SetupError(
            "no acknowledgement at %d baud or any usual rate; check the wires" % home_baud
        )

    def _unblock(self) -> "Generator[None, Any, Any]":
        """Messages come but no answer. A u-blox whose slow line is full still obeys."""
        line, baud = self._line, self._line.baud
        if baud < _USUAL_BAUDS[0] and self._settings["receiver"][:5] in ("auto", "ublox"):
            for model in _MODELS[:2]:
                yield from self._driver(model).move(_USUAL_BAUDS[0])
            line.set_baud(_USUAL_BAUDS[0])
            model = yield from self._identify_after_move()
            if model:
                return model
            line.set_baud(baud)
        raise SetupError(
            "no acknowledgement, but %s arrive at %d baud; check the wire to its RX, and the model"
            % ("raw data" if self._has_epochs else "messages", baud)
        )

    def _driver(self, model: "Any") -> "Any":
        name = "tinyrtk.device." + model[3]
        with Packed():
            module = __import__(name, None, None, ["DRIVERS"])
        # Its code leaves the heap with the driver, and does not lie where the next engine must.
        unload(name)
        settings = self._settings
        needs_geoid = settings["altitude"] == "sea-level" and not settings["geoid_separation_m"]
        return module.DRIVERS[model[0]](self._line, settings["systems"], needs_geoid)

    def _identify_after_move(self) -> "Generator[None, Any, Any]":
        """What was queued at the old rate leaves first."""
        for _ in range(_ASKINGS):
            model = yield from self._identify()
            if model:
                return model

    def _identify(self) -> "Generator[None, Any, Any]":
        chosen = self._settings["receiver"]
        # Both generations of u-blox are told apart whichever was named.
        models = [each for each in _MODELS if chosen == "auto" or each[0][:5] == chosen[:5]]
        questions = [each[1] for each in models if each[0] != "ublox-m8"]

        def answering(heard: bytes) -> "Any":
            for model in models:
                if model[2] in heard:
                    return model

        return (yield from self._line.ask(questions, answering))

    def _move(self, driver: "Any", rate_hz: int) -> "Generator[None, Any, str]":
        """Brings both ends to a rate that carries the data; returns what the user should know."""
        line, settings = self._line, self._settings
        wanted, needed = settings["receiver_baud"], _needed_baud(driver, rate_hz)
        enough = [each for each in driver.bauds if each >= max(wanted, needed)]
        old, new = line.baud, enough[0] if enough else driver.bauds[-1]
        is_chosen = "receiver_baud" in settings.chosen
        if old > new and not is_chosen:
            return ""
        if old != new:
            yield from driver.move(new)
            line.set_baud(new)
            if not (yield from self._identify_after_move()):
                line.baud = old  # the search starts there
                yield from self._find()
        if line.baud != new:
            return "; it did not move to %d baud%s" % (new, driver.move_advice)
        if new == wanted:
            return ""
        return ("; %d baud is too slow" if wanted < needed else "; it has no %d baud") % wanted


def _needed_baud(driver: "Any", rate_hz: int) -> int:
    return _WIRE_BITS * (driver.epoch_bytes * rate_hz + driver.navigation_bytes_s)
