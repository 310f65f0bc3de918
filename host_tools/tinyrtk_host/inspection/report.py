"""Reads one log to its end and describes it as plain data."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from tinyrtk.ephemeris import Ephemeris
from tinyrtk.epoch import MOST_SIGNALS, Epoch
from tinyrtk.protocols.calendar import Calendar
from tinyrtk.protocols.stream import StreamDecoder
from tinyrtk_host.coordinates import Point, geodetic
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.raw_log import MSM1_TO_3, RawLog
from tinyrtk_host.formats.recognition import OBSERVATIONS, Recognised
from tinyrtk_host.formats.rinex_navigation import NavigationReader
from tinyrtk_host.formats.rinex_observations import ObservationReader
from tinyrtk_host.formats.rinex_text import Identity
from tinyrtk_host.formats.systems import SKIPPED_NAMES
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.inspection.advice import missing_for_rtk
from tinyrtk_host.inspection.tallies import Tally, message_name

REPORT_VERSION = 1
_SAME_INSTANT_MS = 25  # one receiver tags an epoch differently in each protocol
_PROTOCOLS = {"UBX": "UBX", "RTCM": "RTCM 3", "NovAtel": "NovAtel", "NMEA": "NMEA"}

Report = dict[str, Any]
Progress = Callable[[int], object]


def describe(
    log: Recognised, hint_ns: int | None = None, on_progress: Progress = lambda count: None
) -> Report:
    """UserError if the log holds nothing that could go into a solution."""
    file = log.file
    report: Report = {
        "format_version": REPORT_VERSION,
        "file": file.name,
        "format": "",
        "packing": [layer for layer in file.layers if layer != "pipe"],
        "bytes": file.size,
        "base_position": None,
        "antenna_east_north_up_m": None,
        "skipped_systems": [],
        "messages": {},
        "corrupt_frames": 0,
        "skipped_signals": 0,
    }
    if log.identity is None:
        report |= _raw(file, hint_ns, on_progress)
    elif log.kind == OBSERVATIONS:
        report |= _observations(file, log.identity, on_progress)
    else:
        report |= _navigation(file, log.identity)
    report["missing"] = missing_for_rtk(report)
    report["warnings"] = [text.removeprefix(f"{file.name}: ") for text in file.warnings.values()]
    if not (report["epochs"] or report["ephemerides"] or report["base_position"]):
        if "msm" in file.warnings:
            raise UserError(f"{file.name} holds only {MSM1_TO_3}")
        cure = report["missing"][0]["cure"]
        raise UserError(
            f"{file.name} is {report['format']} with no GPS, Galileo, BeiDou or QZSS "
            f"observation or ephemeris: {cure}"
        )
    return report


def _position(position_um: Point | None, source: str, moves: bool = False) -> Report | None:
    if position_um is None:
        return None
    return {
        "xyz_m": [round(part / 1e6, 4) for part in position_um],
        "llh": list(geodetic(position_um)),
        "source": source,
        "changes": moves,
    }


def _skipped(letters: set[str]) -> list[str]:
    return sorted(SKIPPED_NAMES[letter] for letter in letters)


def _observations(file: PlainFile, identity: Identity, on_progress: Progress) -> Report:
    tally, reader = Tally(), ObservationReader(file, identity)
    position_um, antenna_um = reader.header.antenna_position_um(), reader.header.antenna_um
    done = 0
    for epoch in reader.epochs():
        tally.on_epoch(epoch)
        tally.times_ns.append(epoch.time_ns)
        on_progress(reader.lines.position - done)
        done = reader.lines.position
    if not tally.times_ns:
        raise reader.nothing_usable()
    moves = position_um != reader.header.antenna_position_um()
    return {
        "format": f"RINEX {identity.version:.2f} observations",
        **tally.timing(True),
        **tally.contents(),
        "base_position": _position(position_um, "RINEX header", moves),
        "antenna_east_north_up_m": [part / 1e6 for part in antenna_um],
        "skipped_systems": _skipped(reader.other_systems),
        "corrupt_frames": reader.damaged,
    }


def _navigation(file: PlainFile, identity: Identity) -> Report:
    tally, reader = Tally(), NavigationReader(file, identity)
    for ephemeris in reader.ephemerides():
        tally.on_ephemeris(ephemeris)
    if reader.damaged and not tally.ephemerides:
        raise reader.nothing_usable()
    return {
        "format": f"RINEX {identity.version:.2f} navigation",
        **tally.timing(True),
        **tally.contents(),
        "skipped_systems": _skipped(reader.other_systems),
        "corrupt_frames": reader.damaged,
    }


def _raw(file: PlainFile, hint_ns: int | None, on_progress: Progress) -> Report:
    tally = Tally()
    messages: Counter[str] = Counter()
    log = RawLog(
        file,
        hint_ns,
        on_epoch=tally.on_epoch,
        on_ephemeris=tally.on_ephemeris,
        on_frame=lambda frame: messages.update([message_name(frame)]),
        on_progress=on_progress,
    )
    log.require_frames()
    if log.has_msm1_to_3:
        file.warn("msm", f"has {MSM1_TO_3}")
    has_week = log.known_time_ns is not None
    if has_week and not log.has_era:
        log.warn_of_assumed_era()
    protocols = [name for key, name in _PROTOCOLS.items() if any(key in each for each in messages)]
    is_mixed = len(set(protocols) - {"NMEA"}) > 1
    if (is_mixed or log.week_was_revised) and log.counters.epochs:
        tally.times_ns.extend(
            _EveryProtocol(file, log.known_time_ns or next(log.cuts())[0]).times_ns
        )
    else:
        tally.times_ns.extend(time_ns for time_ns, _ in log.cuts())
    return {
        "format": " + ".join(protocols),
        **tally.timing(has_week, _SAME_INSTANT_MS if is_mixed else 0),
        **tally.contents(),
        "base_position": _position(log.station_um, "RTCM 1005/1006", log.station_moves),
        "messages": dict(sorted(messages.items())),
        "corrupt_frames": log.counters.corrupt,
        "skipped_signals": log.counters.skipped_signals,
    }


class _EveryProtocol:
    """The times of all epochs in a stream, of which a decoder follows one protocol at a time."""

    def __init__(self, file: PlainFile, start_ns: int) -> None:
        self.times_ns = Tally().times_ns
        self._calendar = Calendar()
        self._calendar.hint(start_ns)
        self._decoders: dict[int, StreamDecoder] = {}
        RawLog(file, start_ns, on_frame=self._route)
        for decoder in self._decoders.values():
            decoder.finish()

    def _route(self, frame: memoryview) -> None:
        if frame[0] not in self._decoders:
            self._decoders[frame[0]] = StreamDecoder(self, self._calendar, MOST_SIGNALS, False)
        self._decoders[frame[0]].feed(frame)

    def on_epoch(self, epoch: Epoch) -> None:
        self.times_ns.append(epoch.time_ns)

    def on_ephemeris(self, ephemeris: Ephemeris) -> None:
        pass

    def on_station(self, position_um: Point, station_id: int) -> None:
        pass

    def on_ionosphere(self, coefficients: Sequence[int]) -> None:
        pass
