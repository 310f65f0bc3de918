"""Counts of what passes by while a log is read."""

from array import array
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from tinyrtk.ephemeris import TOE, Ephemeris
from tinyrtk.epoch import HAS_PHASE, Epoch
from tinyrtk.protocols.framing import NMEA, RTCM, UBX
from tinyrtk.signals import BAND_NAMES, SECOND_NS, SYSTEM_LETTERS, SYSTEM_OF, WEEK_NS
from tinyrtk_host.formats.systems import SYSTEM_NAMES
from tinyrtk_host.times import gps_datetime

GAP_INTERVALS = 1.5
_UBX_NAMES = {
    0x0107: "NAV-PVT",
    0x0210: "RXM-RAW",
    0x0211: "RXM-SFRB",
    0x0213: "RXM-SFRBX",
    0x0215: "RXM-RAWX",
}
# Each system has its own names for the frequencies that they share.
_OWN_BAND_NAMES = {"EL1": "E1", "EL5": "E5a", "CL1": "B1C", "CL5": "B2a", "CE5b": "B2"}


def message_name(frame: memoryview) -> str:
    """The protocol, a space and the message type of a good frame."""
    if frame[0] == UBX:
        return "UBX " + _UBX_NAMES.get(frame[2] << 8 | frame[3], f"{frame[2]:02X}-{frame[3]:02X}")
    if frame[0] == RTCM:
        return f"RTCM {frame[3] << 4 | frame[4] >> 4 if len(frame) > 7 else 0}"
    if frame[0] == NMEA:
        kind = bytes(frame[3:6])
        return "NMEA " + (kind.decode() if kind.isalpha() and frame[1] != ord("P") else "other")
    return f"NovAtel {frame[4] | frame[5] << 8}"


class Tally:
    def __init__(self) -> None:
        self.signals: Counter[tuple[int, int, int]] = Counter()  # by system, band and mode
        self.satellites: set[int] = set()
        self.phases = 0
        self.most_satellites = 0  # in one epoch
        self.ephemerides: set[tuple[int, int, int, int]] = set()
        self.times_ns = array("q")

    def on_epoch(self, epoch: Epoch) -> None:
        satellites = epoch.satellite[: epoch.count]
        systems = (SYSTEM_OF[satellite] for satellite in satellites)
        self.signals.update(zip(systems, epoch.band, epoch.mode, strict=False))
        self.phases += sum(flags & HAS_PHASE > 0 for flags in epoch.flags[: epoch.count])
        self.satellites.update(satellites)
        self.most_satellites = max(self.most_satellites, len(set(satellites)))

    def on_ephemeris(self, ephemeris: Ephemeris) -> None:
        key = (ephemeris.satellite, ephemeris.message, ephemeris.issue, ephemeris.values[TOE])
        self.ephemerides.add(key)

    def timing(self, has_week: bool, same_within_ms: int = 0) -> dict[str, Any]:
        times_ns = np.unique(np.array(self.times_ns, dtype=np.int64))
        steps_ms = np.rint(np.diff(times_ns) / 1e6)
        steps_ms = steps_ms[steps_ms > same_within_ms]
        interval_ms = float(np.sort(steps_ms)[(len(steps_ms) - 1) // 2]) if len(steps_ms) else 0
        gaps_ms = steps_ms[steps_ms > GAP_INTERVALS * interval_ms]
        ends_ns = [int(times_ns[0]), int(times_ns[-1])] if len(times_ns) else []
        first, last = _iso(ends_ns if has_week else [])
        return {
            "epochs": len(steps_ms) + bool(ends_ns),
            "first_time": first,
            "last_time": last,
            "first_second_of_week": round(ends_ns[0] % WEEK_NS / 1e9, 3) if ends_ns else None,
            "span_s": round((ends_ns[1] - ends_ns[0]) / 1e9, 3) if ends_ns else 0,
            "interval_s": interval_ms / 1000 or None,
            "gaps": len(gaps_ms),
            "longest_gap_s": float(gaps_ms.max(initial=0)) / 1000,
        }

    def contents(self) -> dict[str, Any]:
        systems = {}
        for system, letter in enumerate(SYSTEM_LETTERS):
            signals = {
                _signal_name(letter, band, mode): count
                for (own, band, mode), count in sorted(self.signals.items())
                if own == system
            }
            ephemerides = [key[0] for key in self.ephemerides if SYSTEM_OF[key[0]] == system]
            if signals or ephemerides:
                systems[SYSTEM_NAMES[letter]] = {
                    "satellites": sum(
                        SYSTEM_OF[satellite] == system for satellite in self.satellites
                    ),
                    "signals": signals,
                    "ephemerides": len(ephemerides),
                    "satellites_with_ephemeris": len(set(ephemerides)),
                }
        times_ns = sorted(key[3] * SECOND_NS for key in self.ephemerides)
        first, last = _iso(times_ns[:1] + times_ns[-1:])
        return {
            "systems": systems,
            "most_satellites": self.most_satellites,
            "has_phase": self.phases > 0,
            "ephemerides": len(self.ephemerides),
            "first_ephemeris_time": first,
            "last_ephemeris_time": last,
        }


def _signal_name(letter: str, band: int, mode: int) -> str:
    return f"{_OWN_BAND_NAMES.get(letter + BAND_NAMES[band], BAND_NAMES[band])}/{mode:c}"


def _iso(times_ns: Iterable[int]) -> list[str | None]:
    texts = (gps_datetime(time_ns).isoformat(timespec="milliseconds") for time_ns in times_ns)
    return [*texts] or [None, None]
