"""A camera whose shutter the rover times: UBX TIM-TM2, and RINEX records with flag 5."""

import struct

import numpy as np

from tinyrtk.signals import SECOND_NS, WEEK_NS
from tinyrtk_host.simulation import ubx
from tinyrtk_host.simulation.earth import gps_date, local_axes
from tinyrtk_host.simulation.logs import _TRUTH_HEADER, _truth_line
from tinyrtk_host.simulation.scenario import Scenario
from tinyrtk_host.simulation.simulator import Step

TRUTH_NAME = "events.pos"
_FIRST_NS = 372_456_700  # after the start, so that marks fall between epochs
_PULSE_NS = 20_000_000  # the shutter pulls the line low for so long
_GNSS_TIME_FLAGS = 0b1110_1101  # running, both edges new, in GNSS time, and valid


def time_mark(falling_ns: int, count: int, flags: int = _GNSS_TIME_FLAGS) -> bytes:
    rising_week, rising_ns = divmod(falling_ns + _PULSE_NS, WEEK_NS)
    week, of_week_ns = divmod(falling_ns, WEEK_NS)
    times = (rising_week, week, *divmod(rising_ns, 1_000_000), *divmod(of_week_ns, 1_000_000))
    return ubx.frame(0x0D, 0x03, struct.pack("<BBHHHIIIII", 0, flags, count & 0xFFFF, *times, 20))


class Camera:
    def __init__(self, scenario: Scenario, period_s: float) -> None:
        self._scenario = scenario
        self._period_ns = round(period_s * SECOND_NS)
        self._count = 0

    def amend(self, step: Step, pieces: dict[str, bytes]) -> None:
        """Add the marks from this step to the next, and their true positions."""
        scenario = self._scenario
        pieces[TRUTH_NAME] = b"" if step.index else _TRUTH_HEADER.encode()
        until_ns = min(step.index + 1, scenario.epochs - 1) * scenario.interval_ms * 1_000_000
        while (elapsed_ns := _FIRST_NS + self._count * self._period_ns) < until_ns:
            self._count += 1
            time_ns = scenario.start_s * SECOND_NS + elapsed_ns
            local_m = scenario.track(np.array([elapsed_ns / SECOND_NS]))[0]
            truth_m = scenario.base_m + local_m @ local_axes(scenario.base_m)
            pieces[TRUTH_NAME] += _truth_line(Step(0, time_ns, truth_m, None, None, [])).encode()
            pieces["rover.ubx"] += time_mark(time_ns, self._count)
            if "rover.obs" in pieces:
                second = time_ns % (60 * SECOND_NS) / SECOND_NS
                record = f"> {gps_date(time_ns):%Y %m %d %H %M}{second:11.7f}  5  0\n"
                pieces["rover.obs"] += record.encode()
