"""RINEX 3.04 observation and navigation text."""

from collections.abc import Sequence

from tinyrtk.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    GPS,
    SECOND_NS,
    SYSTEM_LETTERS,
    SYSTEM_OF,
    WEEK_S,
    satellite_name,
    satellite_number,
)
from tinyrtk_host.simulation.atmosphere import KLOBUCHAR, KLOBUCHAR_UNITS
from tinyrtk_host.simulation.earth import gps_date
from tinyrtk_host.simulation.glonass import channel_of
from tinyrtk_host.simulation.observations import Observation, Signal
from tinyrtk_host.simulation.orbits import TIME_ORIGIN_S, Broadcast, system_time
from tinyrtk_host.simulation.scenario import LEAP_SECONDS, SIGNAL_PLANS, Scenario

_BAND_DIGITS = "12265712"
_INAV_SOURCES = 0b10_0000_0001  # read on E1-B, with the clock for E1 and E5b
_GALILEO_UNHEALTHY = 0b110_000_110


def _header(kind: str, scenario: Scenario, lines: list[tuple[str, str]]) -> str:
    opening = [
        (f"{3.04:9.2f}{'':11}{kind:20}M", "RINEX VERSION / TYPE"),
        (f"{'tinyrtk simulate':40}{scenario.start:%Y%m%d %H%M%S} GPS", "PGM / RUN BY / DATE"),
    ]
    lines = [*opening, *lines, (f"{LEAP_SECONDS:6}", "LEAP SECONDS"), ("", "END OF HEADER")]
    return "".join(f"{text:60}{label}\n" for text, label in lines)


def observation_header(scenario: Scenario, marker: str, position_m: Sequence[float]) -> str:
    lines = [
        (marker, "MARKER NAME"),
        ("", "OBSERVER / AGENCY"),
        (f"{'':20}SIMULATED", "REC # / TYPE / VERS"),
        ("", "ANT # / TYPE"),
        ("".join(f"{part:14.4f}" for part in position_m), "APPROX POSITION XYZ"),
        (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
    ]
    shifts = []
    for system, letter in enumerate(SYSTEM_LETTERS):
        if letter in scenario.systems:
            signals = [plan[system] for plan in SIGNAL_PLANS[scenario.bands]]
            codes = [_BAND_DIGITS[band] + mode for band, mode in signals]
            types = [kind + code for code in codes for kind in "CLDS"]
            lines.append((f"{letter}{len(types):5} {' '.join(types)}", "SYS / # / OBS TYPES"))
            shifts += [(f"{letter} L{code} {0:8.5f}", "SYS / PHASE SHIFT") for code in codes]
    if "R" in scenario.systems:
        shifts += _glonass_lines()
    *minute, second = scenario.start.timetuple()[:6]
    first = "".join(f"{part:6}" for part in minute) + f"{second:13.7f}     GPS"
    return _header("OBSERVATION DATA", scenario, [*lines, (first, "TIME OF FIRST OBS"), *shifts])


def _glonass_lines() -> list[tuple[str, str]]:
    slots = [f"R{n:02} {channel_of(satellite_number(GLONASS, n)):2}" for n in range(1, 25)]
    rows = [f"{'' if at else len(slots):3} {' '.join(slots[at : at + 8])}" for at in (0, 8, 16)]
    return [*((row, "GLONASS SLOT / FRQ #") for row in rows), ("", "GLONASS COD/PHS/BIS")]


def _signal_fields(signal: Signal) -> str:
    loss = signal.lost_lock | signal.half_cycle << 1
    code = f"{signal.code_m:14.3f}" if signal.has_code else ""
    phase = f"{signal.phase_m / signal.wavelength_m:14.3f}{loss or ' '}" if signal.has_phase else ""
    doppler_hz = -signal.rate_m_s / signal.wavelength_m
    return f"{code:16}{phase:16}{doppler_hz:14.3f}  {signal.strength_dbhz:14.3f}  "


def observation_record(scenario: Scenario, observation: Observation) -> str:
    """The header fixes the tracking modes, so a signal in another one is a ValueError."""
    plans = SIGNAL_PLANS[scenario.bands]
    rows: dict[int, list[str]] = {}
    for signal in observation.signals:
        column = [plan[SYSTEM_OF[signal.satellite]] for plan in plans].index(
            (signal.band, signal.mode)
        )
        rows.setdefault(signal.satellite, [" " * 64] * len(plans))[column] = _signal_fields(signal)
    second = observation.time_ns % (60 * SECOND_NS) / SECOND_NS
    lines = [f"> {gps_date(observation.time_ns):%Y %m %d %H %M}{second:11.7f}  0{len(rows):3}"]
    lines += [satellite_name(satellite) + "".join(row).rstrip() for satellite, row in rows.items()]
    return "\n".join(lines) + "\n"


def navigation_header(scenario: Scenario) -> str:
    values = [f"{n * unit:12.4E}" for n, unit in zip(KLOBUCHAR, KLOBUCHAR_UNITS, strict=True)]
    lines = [("GPSA " + "".join(values[:4])), ("GPSB " + "".join(values[4:]))]
    return _header("N: GNSS NAV DATA", scenario, [(line, "IONOSPHERIC CORR") for line in lines])


def _record(satellite: int, clock_s: int, rows: Sequence[tuple[float, ...]]) -> str:
    lines = ("".join(f"{value:19.12E}" for value in row) for row in rows)
    opening = f"{satellite_name(satellite)} {gps_date(clock_s * SECOND_NS):%Y %m %d %H %M %S}"
    return opening + "\n    ".join(lines) + "\n"


def _glonass_record(e: Broadcast, sent_ns: int) -> str:
    fields = e.message_fields()
    rows: list[tuple[float, ...]] = [(e.af0, e.af1, (sent_ns // SECOND_NS - LEAP_SECONDS) % WEEK_S)]
    for axis, last in zip("xyz", (fields["faulty"], channel_of(e.satellite), 0), strict=True):
        rows.append((fields[axis] / 2**11, fields[axis + "_rate"] / 2**20, 0, last))
    return _record(e.satellite, e.toe_s - LEAP_SECONDS, rows)


def navigation_record(e: Broadcast, sent_ns: int) -> str:
    if e.system == GLONASS:
        return _glonass_record(e, sent_ns)
    week, toe = system_time(e.system, e.toe_s)
    sent = toe + sent_ns // SECOND_NS - e.toe_s
    closing: list[tuple[float, ...]]
    if e.system == GALILEO:
        health = 0 if e.healthy else _GALILEO_UNHEALTHY
        closing = [(e.i_dot, _INAV_SOURCES, e.toe_s // WEEK_S, 0)]
        closing += [(3.12, health, e.group_delay, e.second_group_delay), (sent,)]
    elif e.system == BEIDOU:
        closing = [(e.i_dot, 0, week, 0)]
        closing += [(2, not e.healthy, e.group_delay, e.second_group_delay), (sent, e.issue)]
    else:
        closing = [(e.i_dot, 1 if e.system == GPS else 2, week, 0)]
        closing += [(2, 0 if e.healthy else 63, e.group_delay, e.issue)]
        closing += [(sent, 4 if e.system == GPS else 0)]
    rows = [
        (e.af0, e.af1, 0),
        (e.issue, e.crs, e.delta_n, e.m0),
        (e.cuc, e.eccentricity, e.cus, e.sqrt_a),
        (toe, e.cic, e.omega0, e.cis),
        (e.i0, e.crc, e.perigee, e.omega_dot),
        *closing,
    ]
    return _record(e.satellite, e.toe_s - TIME_ORIGIN_S[e.system] % WEEK_S, rows)
