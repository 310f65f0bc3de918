"""A reference station's RTCM 3 output: MSM7, its position and the ephemerides."""

from collections.abc import Sequence

from tinyrtk.signals import (
    B1I,
    BEIDOU,
    E5B,
    G1,
    G2,
    GALILEO,
    GLONASS,
    GPS,
    L1,
    L2,
    L5,
    LIGHT_M_S,
    QZSS,
    SECOND_NS,
    SYSTEM_OF,
    WEEK_S,
    satellite_prn,
)
from tinyrtk_host.simulation.bit_fields import Bits, crc24q
from tinyrtk_host.simulation.glonass import DAY_S, RTCM_LAYOUT, as_sent, channel_of
from tinyrtk_host.simulation.observations import Observation, Signal
from tinyrtk_host.simulation.orbits import TIME_ORIGIN_S, Broadcast

_MSM7 = (1077, 1097, 1127, 1117, 1087)
_MOST_CELLS = 64
_MILLISECOND_M = LIGHT_M_S / 1000
_POSITION_PERIOD_S = 10
_EPHEMERIS_PERIOD_S = 60

# For each band, the first signal number and the tracking modes that follow from it.
_SIGNAL_RUNS = {
    GPS: ((L1, 2, "CPW"), (L2, 8, "CPW"), (L2, 15, "SLX"), (L5, 22, "IQX")),
    GALILEO: ((L1, 2, "CABX"), (E5B, 14, "IQX"), (L5, 22, "IQX")),
    BEIDOU: ((B1I, 2, "IQX"), (E5B, 14, "IQX"), (L5, 22, "DPX")),
    QZSS: ((L1, 2, "C"), (L2, 15, "SLX"), (L5, 22, "IQX")),
    GLONASS: ((G1, 2, "CP"), (G2, 8, "CP")),
}
_SIGNAL_ID = {
    (system, band, mode): first + offset
    for system, runs in _SIGNAL_RUNS.items()
    for band, first, modes in runs
    for offset, mode in enumerate(modes)
}

_ORBIT = (
    "crs:{0} delta_n:16 m0:32 cuc:{0} eccentricity:32 cus:{0} sqrt_a:32 toe:{1} "
    "cic:{0} omega0:32 cis:{0} i0:32 crc:{0} perigee:32 omega_dot:24"
)
_EPHEMERIS = {
    GPS: "1019:12 prn:6 week:10 accuracy:4 1:2 i_dot:14 issue:8 toe:16 0:8 af1:16 af0:22 issue:10 "
    f"{_ORBIT.format(16, 16)} group_delay:8 health:6 0:2",
    GALILEO: "1046:12 prn:6 week:12 issue:10 accuracy:8 i_dot:14 toe:14 0:6 af1:21 af0:31 "
    f"{_ORBIT.format(16, 14)} group_delay:10 second_group_delay:10 health:2 0:1 health:2 0:3",
    BEIDOU: "1042:12 prn:6 week:13 accuracy:4 i_dot:14 issue:5 toe:17 0:11 af1:22 af0:24 issue:5 "
    f"{_ORBIT.format(18, 17)} group_delay:10 second_group_delay:10 health:1",
    QZSS: "1044:12 prn:4 toe:16 0:8 af1:16 af0:22 issue:8 "
    f"{_ORBIT.format(16, 16)} i_dot:14 2:2 week:10 accuracy:4 health:6 group_delay:8 issue:10 0:1",
}


def frame(bits: Bits) -> bytes:
    payload = bits.to_bytes()
    body = b"\xd3" + len(payload).to_bytes(2) + payload
    return body + crc24q(body).to_bytes(3)


def station_message(position_m: Sequence[float], station_id: int = 0) -> bytes:
    """Message 1005."""
    x, y, z = (round(part * 1e4) for part in position_m)
    fields = {"station": station_id, "x": x, "y": y, "z": z}
    layout = "1005:12 station:12 0:6 1:1 0:1 1:1 0:1 x:38 1:1 0:1 y:38 0:2 z:38"
    return frame(Bits().add_layout(layout, fields))


def ephemeris_message(ephemeris: Broadcast) -> bytes:
    if ephemeris.system == GLONASS:
        return frame(Bits().add_layout(RTCM_LAYOUT, as_sent(ephemeris.message_fields())))
    return frame(Bits().add_layout(_EPHEMERIS[ephemeris.system], ephemeris.message_fields()))


def observation_messages(observation: Observation, station_id: int = 0) -> bytes:
    """One MSM7 for each system, or more where its cells do not fit in one."""
    batches = []
    for system in range(len(_MSM7)):
        cells = {
            (satellite_prn(signal.satellite), _SIGNAL_ID[system, signal.band, signal.mode]): signal
            for signal in observation.signals
            if SYSTEM_OF[signal.satellite] == system
        }
        prns = sorted({prn for prn, _ in cells})
        room = _MOST_CELLS // max(len({number for _, number in cells}), 1)
        for first in range(0, len(prns), room):
            chosen = prns[first : first + room]
            batches.append((system, {k: cells[k] for k in sorted(cells) if k[0] in chosen}))
    messages = []
    for index, (system, cells) in enumerate(batches or [(GPS, {})]):
        of_week_ms = observation.time_ns // 1_000_000 - 1000 * TIME_ORIGIN_S[system]
        bits = Bits().add(_MSM7[system], 12).add(station_id, 12)
        tag = of_week_ms % (1000 * WEEK_S)
        if system == GLONASS:  # the day of the week, and the time of day
            tag = tag // (1000 * DAY_S) << 27 | tag % (1000 * DAY_S)
        bits.add(tag, 30).add(index + 1 < len(batches), 1).add(0, 18)
        messages.append(frame(_add_cells(bits, cells)))
    return b"".join(messages)


def _add_cells(bits: Bits, cells: dict[tuple[int, int], Signal]) -> Bits:
    leaders = {prn: signal for (prn, _), signal in reversed(cells.items())}
    prns, numbers = sorted(leaders), sorted({number for _, number in cells})
    bits.add(sum(1 << 64 - prn for prn in prns), 64).add(sum(1 << 32 - n for n in numbers), 32)
    bits.add_each(((prn, number) in cells for prn in prns for number in numbers), 1)

    rough = {prn: round(leaders[prn].code_m / _MILLISECOND_M * 1024) for prn in prns}
    rough_rate = {prn: round(leaders[prn].rate_m_s) for prn in prns}
    bits.add_each((value >> 10 for value in rough.values()), 8)
    firsts = (leaders[prn] for prn in prns)
    bits.add_each((channel_of(s.satellite) + 7 if s.band in (G1, G2) else 0 for s in firsts), 4)
    bits.add_each(rough.values(), 10).add_each(rough_rate.values(), 14)

    rows = [(s, rough[prn] * _MILLISECOND_M / 1024) for (prn, _), s in cells.items()]
    bits.add_each((_fine(s.has_code, s.code_m - near_m, 29, 20) for s, near_m in rows), 20)
    bits.add_each((_fine(s.has_phase, s.phase_m - near_m, 31, 24) for s, near_m in rows), 24)
    bits.add_each((_lock_indicator(s.lock_s) for s, _ in rows), 10)
    bits.add_each((s.half_cycle for s, _ in rows), 1)
    bits.add_each((round(16 * s.strength_dbhz) for s, _ in rows), 10)
    rates = (round(1e4 * (s.rate_m_s - rough_rate[prn])) for (prn, _), s in cells.items())
    return bits.add_each(rates, 15)


def _fine(valid: bool, offset_m: float, fraction_bits: int, width: int) -> int:
    """The most negative value means "none", also for what is too far from the rough range."""
    value, invalid = round(offset_m / _MILLISECOND_M * (1 << fraction_bits)), 1 << width - 1
    return value if valid and abs(value) < invalid else invalid


def _lock_indicator(lock_s: float) -> int:
    """DF407: milliseconds, with a step that doubles every 32 values from 64 on."""
    lock_ms = round(lock_s * 1000)
    shift = max(lock_ms.bit_length() - 6, 0)
    return min(32 * shift + (lock_ms >> shift), 704)


class RtcmEncoder:
    """An ephemeris goes out when it is new, and again every minute while its satellite is up."""

    def __init__(self, position_m: Sequence[float] | None, station_id: int = 0) -> None:
        self.position_m = position_m  # None for a rover
        self.station_id = station_id
        self._position_due_s = 0
        self._ephemerides: dict[int, bytes] = {}
        self._ephemeris_due_s: dict[int, int] = {}

    def encode(
        self, time_ns: int, observation: Observation | None, ephemerides: list[Broadcast]
    ) -> bytes:
        for ephemeris in ephemerides:
            self._ephemerides[ephemeris.satellite] = ephemeris_message(ephemeris)
            self._ephemeris_due_s[ephemeris.satellite] = 0
        if observation is None:
            return b""
        now_s = time_ns // SECOND_NS
        messages = []
        if self.position_m is not None and now_s >= self._position_due_s:
            self._position_due_s = now_s + _POSITION_PERIOD_S
            messages.append(station_message(self.position_m, self.station_id))
        for satellite in (signal.satellite for signal in observation.signals):
            if now_s >= self._ephemeris_due_s.get(satellite, now_s + 1):
                # Each satellite has its own second of the minute, which spreads the load.
                wait_s = _EPHEMERIS_PERIOD_S - (now_s - 7 * satellite) % _EPHEMERIS_PERIOD_S
                self._ephemeris_due_s[satellite] = now_s + wait_s
                messages.append(self._ephemerides[satellite])
        return b"".join(messages) + observation_messages(observation, self.station_id)
