"""A simulation as the firmware's own objects, with no encoding: the fast way into an engine."""

import math
from collections.abc import Iterator
from typing import Any

from tinyrtk import ephemeris as layout
from tinyrtk.ephemeris import Ephemeris
from tinyrtk.epoch import (
    HALF_CYCLE,
    HALF_SUBTRACTED,
    HAS_CODE,
    HAS_PHASE,
    LOCK_UNBOUNDED_MS,
    LOST_LOCK,
    MOST_SIGNALS,
    Epoch,
)
from tinyrtk.signals import GLONASS
from tinyrtk_host.simulation.atmosphere import KLOBUCHAR
from tinyrtk_host.simulation.observations import Observation
from tinyrtk_host.simulation.orbits import Broadcast
from tinyrtk_host.simulation.simulator import Simulation, Step

_MESSAGES = (layout.LNAV, layout.INAV, layout.BEIDOU_NAV, layout.LNAV, layout.GLONASS_NAV)
_UNITS = {
    **dict.fromkeys(("m0", "omega0", "i0", "perigee"), math.pi * 2**-31),
    **dict.fromkeys(("delta_n", "omega_dot", "i_dot"), math.pi * 2**-43),
    **dict.fromkeys(("cuc", "cus", "cic", "cis"), 2**-31),
    **dict.fromkeys(("crc", "crs"), 2**-6),
    **dict.fromkeys(("group_delay", "second_group_delay"), 1e-12),
    "af0": 2**-34,
    "af1": 2**-50,
    "sqrt_a": 2**-19,
    "eccentricity": 2**-33,
}


def to_ephemeris(broadcast: Broadcast) -> Ephemeris:
    ephemeris = Ephemeris()
    ephemeris.satellite = broadcast.satellite
    ephemeris.message = _MESSAGES[broadcast.system]
    ephemeris.issue = broadcast.issue
    ephemeris.healthy = broadcast.healthy
    ephemeris.values[layout.TOE] = ephemeris.values[layout.TOC] = broadcast.toe_s
    for name, unit in _UNITS.items():
        ephemeris.values[getattr(layout, name.upper())] = round(getattr(broadcast, name) / unit)
    if broadcast.system == GLONASS:
        fields = broadcast.message_fields()
        state = [fields[axis + kind] for kind in ("", "_rate", "_pull") for axis in "xyz"]
        for index in range(layout.POSITION, layout.GROUP_DELAY):
            ephemeris.values[index] = state.pop(0) if state else 0
        ephemeris.values[layout.CHANNEL] = fields["frequency"] - 7
    return ephemeris


def to_epoch(observation: Observation, epoch: Epoch | None = None) -> Epoch:
    """Refill `epoch`, or a new one."""
    epoch = epoch or Epoch(MOST_SIGNALS)
    epoch.start(observation.time_ns)
    for signal in observation.signals:
        flags = HAS_CODE * signal.has_code | HAS_PHASE * signal.has_phase
        flags |= LOST_LOCK * signal.lost_lock | HALF_CYCLE * signal.half_cycle
        flags |= HALF_SUBTRACTED * signal.half_subtracted
        index = epoch.add(signal.satellite, signal.band, ord(signal.mode), flags)
        if index >= 0:
            epoch.code_um[index] = round(signal.code_m * 1e6)
            epoch.phase_um[index] = round(signal.phase_m * 1e6)
            epoch.strength_dbhz[index] = round(signal.strength_dbhz)
            lock_ms = min(round(signal.lock_s * 1000), LOCK_UNBOUNDED_MS)
            epoch.lock_ms[index] = epoch.lock_limit_ms[index] = lock_ms
    return epoch


def feed(simulation: Simulation, engine: Any, with_base: bool = True) -> Iterator[Step]:
    """Give an engine one step at a time; when a step is yielded, `engine.solution` is its own."""
    epoch = Epoch(engine.options.signals)
    engine.set_ionosphere(KLOBUCHAR)
    if with_base and not simulation.scenario.base_track:
        engine.set_base_position(simulation.scenario.base_um)
    for step in simulation:
        for broadcast in step.ephemerides:
            engine.add_ephemeris(to_ephemeris(broadcast))
        if with_base and step.base:
            engine.add_base_epoch(to_epoch(step.base, epoch))
        if step.rover:
            engine.add_rover_epoch(to_epoch(step.rover, epoch))
        yield step
