"""A u-blox receiver's output: RXM-RAWX, and RXM-SFRBX at the pace of the satellites."""

import struct
from itertools import accumulate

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
    QZSS,
    SECOND_NS,
    SYSTEM_OF,
    WEEK_NS,
    satellite_prn,
)
from tinyrtk_host.simulation.glonass import channel_of, string_words
from tinyrtk_host.simulation.navigation_words import (
    FRAME_S,
    IONOSPHERE_FRAME,
    PAGE_S,
    page_words,
)
from tinyrtk_host.simulation.observations import Observation, Signal
from tinyrtk_host.simulation.orbits import Broadcast, system_time
from tinyrtk_host.simulation.scenario import LEAP_SECONDS

_GNSS_ID = (0, 2, 3, 5, 6)
_SIGNAL_ID = {
    GPS: {(L1, "C"): 0, (L2, "L"): 3, (L2, "S"): 4, (L5, "I"): 6, (L5, "Q"): 7},
    GALILEO: {
        (L1, "C"): 0,
        (L1, "B"): 1,
        (L5, "I"): 3,
        (L5, "Q"): 4,
        (E5B, "I"): 5,
        (E5B, "Q"): 6,
    },
    BEIDOU: {(B1I, "I"): 0, (E5B, "I"): 2, (L5, "P"): 7, (L5, "D"): 8},
    QZSS: {(L1, "C"): 0, (L2, "S"): 4, (L2, "L"): 5, (L5, "I"): 8, (L5, "Q"): 9},
    GLONASS: {(G1, "C"): 0, (G2, "C"): 2},
}
_LONGEST_LOCK_MS = 64_500
_MEASUREMENT = struct.Struct("<ddfBBBBHBBBBBx")


def frame(message_class: int, message_id: int, payload: bytes) -> bytes:
    body = struct.pack("<BBH", message_class, message_id, len(payload)) + payload
    return b"\xb5\x62" + body + bytes((sum(body) & 255, sum(accumulate(body)) & 255))


def _measurement(signal: Signal) -> bytes:
    system, wavelength_m = SYSTEM_OF[signal.satellite], signal.wavelength_m
    status = signal.has_code | signal.has_phase << 1
    status |= (not signal.half_cycle) << 2 | signal.half_subtracted << 3
    return _MEASUREMENT.pack(
        signal.code_m,
        signal.phase_m / wavelength_m,
        -signal.rate_m_s / wavelength_m,
        _GNSS_ID[system],
        satellite_prn(signal.satellite),
        _SIGNAL_ID[system][signal.band, signal.mode],
        channel_of(signal.satellite) + 7 if system == GLONASS else 0,
        min(round(signal.lock_s * 1000), _LONGEST_LOCK_MS),
        round(signal.strength_dbhz),
        5,  # the receiver's own estimates: 0.32 m of code,
        1,  # 0.004 cycle of phase
        6,  # and 0.128 Hz of Doppler
        status,
    )


def rawx(observation: Observation) -> bytes:
    week, of_week_ns = divmod(observation.time_ns, WEEK_NS)
    count = len(observation.signals)
    header = struct.pack("<dHbBBBxx", of_week_ns / SECOND_NS, week, LEAP_SECONDS, count, 1, 1)
    return frame(0x02, 0x15, header + b"".join(map(_measurement, observation.signals)))


def sfrbx(satellite: int, fields: dict[str, int], start_s: int) -> bytes:
    system = SYSTEM_OF[satellite]
    words = (
        string_words(fields, start_s) if system == GLONASS else page_words(system, fields, start_s)
    )
    if system == GALILEO:
        words.append(0)  # u-blox 8 sends a ninth word, and RTKLIB 2.4.3 reads no page without it
    source = (_GNSS_ID[system], fields["prn"], system == GALILEO, fields.get("frequency", 0))
    header = bytes((*source, len(words), 0, 2, 0))
    return frame(0x02, 0x13, header + struct.pack(f"<{len(words)}I", *words))


class UbxEncoder:
    """The stream opens with a whole frame from each satellite, as if it had been running."""

    def __init__(self) -> None:
        self._newest: dict[int, dict[str, int]] = {}
        self._on_air: dict[int, dict[str, int]] = {}  # changes only between frames
        self._sent_until_s: int | None = None

    def encode(
        self, time_ns: int, observation: Observation | None, ephemerides: list[Broadcast]
    ) -> bytes:
        for ephemeris in ephemerides:
            self._newest[ephemeris.satellite] = ephemeris.message_fields()
        now_s = time_ns // SECOND_NS
        since_s, self._sent_until_s = self._sent_until_s, now_s
        if since_s is None:
            pages = self._opening(now_s)
        else:
            heard = dict.fromkeys(s.satellite for s in observation.signals) if observation else {}
            ends_s = range(since_s + 1, now_s + 1)
            pages = [self._page(satellite, end_s) for end_s in ends_s for satellite in heard]
        return b"".join(pages) + (rawx(observation) if observation else b"")

    def _opening(self, now_s: int) -> list[bytes]:
        pages: list[bytes] = []
        for satellite, fields in self._newest.items():
            system = SYSTEM_OF[satellite]
            frame_s = now_s - system_time(system, now_s)[1] % FRAME_S - FRAME_S
            if system == GPS and not pages:
                frames_ago = (system_time(GPS, frame_s)[1] // FRAME_S - IONOSPHERE_FRAME) % 25
                pages.append(sfrbx(satellite, fields, frame_s - FRAME_S * frames_ago + 18))
            starts_s = range(frame_s, frame_s + FRAME_S, PAGE_S[system])
            pages += [sfrbx(satellite, fields, start_s) for start_s in starts_s]
        return pages

    def _page(self, satellite: int, end_s: int) -> bytes:
        system = SYSTEM_OF[satellite]
        start_s = end_s - PAGE_S[system]
        into_frame_s = system_time(system, start_s)[1] % FRAME_S
        if into_frame_s % PAGE_S[system] or satellite not in self._newest:
            return b""
        if into_frame_s == 0 or satellite not in self._on_air:
            self._on_air[satellite] = self._newest[satellite]
        return sfrbx(satellite, self._on_air[satellite], start_s)
