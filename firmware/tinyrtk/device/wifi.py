"""Keeps the board on the network that the settings name, in steps that never wait."""

import errno

from tinyrtk.compat import const
from tinyrtk.device import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from tinyrtk.device.settings import Settings

_LEAVE_MS = const(2_000)
_JOIN_MS = const(20_000)

CONNECTING = "connecting"
NO_RADIO = "no-radio"
NO_WIFI = "no-wifi"
ADVICE = {
    NO_RADIO: "this board or its MicroPython image has no Wi-Fi",
    NO_WIFI: "cannot join the network; check wifi_name and wifi_password",
}


class Wifi:
    def __init__(self, settings: "Settings") -> None:
        self._settings = settings
        try:
            import network

            self.wlan: Any = network.WLAN(network.STA_IF)
        except (ImportError, AttributeError):  # a Teensy has the module, for Ethernet alone
            self.wlan = None
        self.rejoin()

    def rejoin(self) -> None:
        """After a change of name or password."""
        self._steps = self._run()

    def problem(self) -> str:
        """Takes a step, and says why there is no network; nothing if there is."""
        if not self.wlan:
            return NO_RADIO
        try:
            return next(self._steps)
        except StopIteration:  # an unexpected exception ended it, and has been reported
            self.rejoin()
            return NO_WIFI

    def _run(self) -> "Iterator[str]":
        wlan, state = self.wlan, CONNECTING
        while not self._settings["wifi_name"]:  # boot.py may have joined a network
            yield "" if wlan.isconnected() else NO_WIFI
        while True:
            since_ms = clock.ticks_ms()
            try:
                wlan.active(True)
                wlan.disconnect()  # an ESP32 refuses to connect while it is still trying
                # The drivers report the old link as up until they have left it.
                while wlan.isconnected() and clock.since_ms(since_ms) < _LEAVE_MS:
                    yield state
                wlan.connect(self._settings["wifi_name"], self._settings["wifi_password"])
            except OSError:
                state = NO_WIFI
            while not wlan.isconnected() and clock.since_ms(since_ms) < _JOIN_MS:
                yield state
            state = CONNECTING if wlan.isconnected() else NO_WIFI
            while wlan.isconnected():
                yield ""
            yield state


def without_waiting(transfer: "Any", *arguments: "Any") -> "Any":
    """What a call on a non-blocking socket returns, or None if it would have to wait."""
    try:
        return transfer(*arguments)
    except OSError as problem:
        if problem.args[0] != errno.EAGAIN:
            raise
        return None
