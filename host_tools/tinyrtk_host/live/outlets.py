"""Where each solution goes: a file, TCP clients, the caster and the monitor's view."""

import copy
import time
from collections.abc import Callable
from typing import Any

from tinyrtk.bits import bits_line
from tinyrtk.device.satellites import satellite_rows
from tinyrtk.device.sentences import epoch_sentences
from tinyrtk.protocols import nmea
from tinyrtk.protocols.nmea_heading import attitude_fields
from tinyrtk.solution import NONE, SINGLE, Solution
from tinyrtk_host.formats.solution_writers import BitsWriter, Writer
from tinyrtk_host.geoid import Geoid
from tinyrtk_host.live.server import NmeaServer
from tinyrtk_host.live.session import Session
from tinyrtk_host.monitor.state import ATTITUDE_FIELDS, BoardState, Satellite

_SERVED = ("GGA", "RMC", "VTG", "GSA", "GSV", "GST", "ZDA")
_SILENT_STATUS_S = 1


class Outlets:
    def __init__(
        self,
        state: BoardState,
        writer: Writer | None,
        server: NmeaServer | None,
        geoid: Geoid | None,
        on_change: Callable[[str], object],
    ) -> None:
        self._state = state
        self._writer = writer
        self._server = server
        self._geoid = geoid
        self._on_change = on_change
        self._status = ""
        self._since_s, self._busy_s = time.monotonic(), 0.0

    def take(self, session: Session, solution: Solution) -> None:
        engine, leap_seconds = session.rover.engine, session.rover.calendar.leap_seconds
        if self._writer:
            row: Any = copy.copy(solution)
            row.leap_seconds, row.base_position_um = leap_seconds, engine.base_position_um
            row.bits = bits_line(engine) if isinstance(self._writer, BitsWriter) else ""
            self._writer.write(row)
            self._writer.stream.flush()
        separation_mm = 0
        if self._geoid and solution.status != NONE:
            separation_mm = round(1000 * self._geoid.separation_m(solution.position_um))
        if self._server:
            names = _SERVED + (("HDT", "THS") if solution.attitude else ())
            self._server.send(epoch_sentences(names, engine, leap_seconds, separation_mm))
        gga = nmea.gga(solution, leap_seconds, separation_mm)
        if session.corrections and solution.status != NONE:
            session.corrections.gga = gga
        self._state.take(gga.strip())
        self._state.take(nmea.gst(solution, leap_seconds).strip())
        self._state.satellites = sorted(map(Satellite._make, satellite_rows(engine)))
        has_base = solution.status not in (NONE, SINGLE)
        attitude = {}
        if solution.attitude:
            attitude = dict(zip(ATTITUDE_FIELDS, attitude_fields(solution.attitude), strict=True))
            has_base = solution.attitude.status != NONE
        self._report(
            session,
            solution.status,
            solution.reason,
            time=gga.split(",")[1],
            satellites=str(solution.satellites),
            ratio=f"{min(solution.ratio, 999):.1f}" if solution.ratio else "",
            base_age_s=f"{solution.base_age_ms / 1000:.1f}" if has_base else "",
            baseline_m=f"{solution.baseline_mm / 1000:.3f}" if has_base else "",
            **attitude,
        )

    def step(self, session: Session) -> None:
        if self._server:
            self._server.step()
        if session.silence and time.monotonic() - self._since_s > _SILENT_STATUS_S:
            self._state.satellites = []
            self._report(session, NONE, session.silence)

    def _report(self, session: Session, status: str, reason: str, **fields: str) -> None:
        rover, now_s = session.rover, time.monotonic()
        busy_s, period_s = session.busy_s - self._busy_s, max(now_s - self._since_s, 1e-3)
        self._since_s, self._busy_s = now_s, session.busy_s
        fields |= {
            "status": status,
            "reason": reason,
            "epoch_ms": f"{1000 * busy_s:.1f}",
            "load_percent": f"{min(100 * busy_s / period_s, 100):.0f}",
            "dropped": str(rover.engine.dropped_epochs),
            "rover_corrupt": str(rover.rover_decoder.counters.corrupt),
            "base_corrupt": str(rover.base_decoder.counters.corrupt),
            "link": session.corrections.state if session.corrections else "",
        }
        self._state.take_status(fields)
        # The reasons for a float come and go by the second; the others name something to mend.
        shown = f"{status} ({reason})" if status in (NONE, SINGLE) else status
        if fields.get("baseline_status", NONE) != NONE:
            shown = f"{status}, baseline {fields['baseline_status']}"
        if shown != self._status:
            self._status = shown
            self._on_change("solution: " + shown)
