"""The status sentence, and the measurement of time in it."""

from tinyrtk.compat import const
from tinyrtk.device import clock
from tinyrtk.protocols.nmea import fields, prepare, sentence
from tinyrtk.solution import NONE, SINGLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from tinyrtk.device.hardware import Hardware
    from tinyrtk.device.heap import Collector
    from tinyrtk.device.ntrip import NtripClient
    from tinyrtk.device.receiver import ReceiverSetup
    from tinyrtk.device.runner import Runner
    from tinyrtk.device.settings import Settings

    class Watched(Protocol):
        """The parts of the main loop's `Device` that say how it is doing."""

        hardware: Hardware
        settings: Settings
        runner: Runner
        receiver: ReceiverSetup | None
        ntrip: NtripClient | None
        meter: "Meter"
        restarts: int
        silence: str


_VERSION = const(1)
_HIGHEST_RATIO = const(999)
NO_RECEIVER = "no-receiver"
NO_RAW_DATA = "no-raw-data"


def decimal(scaled: int, places: int) -> str:
    whole, fraction = divmod(abs(scaled), 10**places)
    return "%s%d.%s" % ("-" if scaled < 0 else "", whole, str(10**places + fraction)[1:])


class Meter:
    """Working time from one status sentence to the next."""

    def __init__(self) -> None:
        self.busy_us = self.epoch_us = self.load_percent = 0
        self.since_ms = clock.ticks_ms()

    def close_period(self, collector: "Collector") -> None:
        """The heap is looked after here, just after the output, when the next epoch is furthest."""
        start_us = clock.ticks_us()
        collector.after_epoch()
        self.epoch_us = self.busy_us + clock.since_us(start_us)
        self.load_percent = min(self.epoch_us // (10 * clock.since_ms(self.since_ms) + 1), 100)
        self.busy_us = 0
        self.since_ms = clock.ticks_ms()


def status_sentence(device: "Watched") -> str:
    heading = ""
    if device.silence:
        solved, crowded_out = ",none,%s,0,,," % device.silence, 0
    else:
        solution = device.runner.rover.engine.reported
        prepare(solution, device.runner.rover.calendar.leap_seconds)
        crowded_out = solution.dropped_signals
        has_base = solution.status not in (NONE, SINGLE)
        if solution.attitude:
            from tinyrtk.protocols.nmea_heading import attitude_fields

            heading = "," + ",".join(attitude_fields(solution.attitude))
            has_base = solution.attitude.status != NONE
        solved = "%s,%s,%s,%d,%s,%s,%s" % (
            fields.time.decode(),
            solution.status,
            solution.reason,
            solution.satellites,
            decimal(int(min(solution.ratio, _HIGHEST_RATIO) * 10), 1) if solution.ratio else "",
            decimal(solution.base_age_ms // 100, 1) if has_base or solution.base_age_ms else "",
            decimal(solution.baseline_mm, 3) if has_base else "",
        )
    meter = device.meter
    free_bytes = device.runner.collector.free_bytes
    cost = "%s,%d,%d" % (decimal(meter.epoch_us // 100, 1), meter.load_percent, free_bytes)
    faults = device.runner.totals() + (device.hardware.overruns(), device.restarts)
    link = device.ntrip.state if device.ntrip else device.settings["corrections"]
    return sentence(
        "PTRTK,%d,%s,%s,%s,%s,%d%s"
        % (_VERSION, solved, cost, "%d,%d,%d,%d,%d" % faults, link, crowded_out, heading)
    )
