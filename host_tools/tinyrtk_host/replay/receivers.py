"""One receiver's observations as timed groups of records, from RINEX or from a raw log."""

import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from tinyrtk import records
from tinyrtk.epoch import LAST_RTCM_STATION, MOVING_STATION
from tinyrtk_host.coordinates import Point
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.raw_log import MSM1_TO_3, RawLog
from tinyrtk_host.formats.rinex_observations import ObservationReader
from tinyrtk_host.formats.rinex_text import Identity
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.replay.ephemerides import EphemerisPool

SAME_EPOCH_NS = 20_000_000
Record = tuple[int, bytes]
Item = TypeVar("Item")


class Step(NamedTuple):
    """The records that bring the engine up to one epoch."""

    records: Iterable[Record]
    done: float  # the share of the file that has been read
    foreseen: Sequence[Record] = ()  # what the log tells only later, but holds from this epoch


class RinexReceiver:
    position_source = "the RINEX header (APPROX POSITION XYZ)"

    def __init__(self, file: PlainFile, identity: Identity, is_base: bool) -> None:
        self.file = file
        self._identity = identity
        self._is_base = is_base
        reader = ObservationReader(file, identity)
        first = next(reader.epochs(), None)
        if first is None:
            raise reader.nothing_usable()
        self.known_time_ns: int | None = first.time_ns
        self.marker_um = reader.header.marker_um
        self.position_um = reader.header.antenna_position_um()
        self._span_ns = (first.time_ns, max(first.time_ns, reader.last_time_ns() or 1 << 62))
        self._antennas = [(0, reader.header.antenna_um)]

    def span_ns(self) -> tuple[int, int]:
        return self._span_ns

    def antenna_um(self, time_ns: int) -> Point:
        """East, north and up from the marker, at a time that `steps` has reached."""
        later = bisect.bisect(self._antennas, time_ns + SAME_EPOCH_NS, key=lambda each: each[0])
        return self._antennas[later - 1][1]

    def steps(self, systems: str) -> Iterator[tuple[int, Step]]:
        reader = ObservationReader(self.file, self._identity, systems)
        header, size = reader.header, self.file.size
        kind = records.BASE_EPOCH if self._is_base else records.ROVER_EPOCH
        site = (header.statements, header.antenna_um)
        del self._antennas[1:]
        for epoch in reader.epochs():
            if self._is_base:
                first_site = LAST_RTCM_STATION + 1
                epoch.station = MOVING_STATION if header.is_moving else first_site + header.sites
            group = [(kind, records.pack_epoch(epoch))]
            if (header.statements, header.antenna_um) != site:
                site = (header.statements, header.antenna_um)
                self._antennas.append((epoch.time_ns, header.antenna_um))
                if self._is_base and (position_um := header.antenna_position_um()):
                    group.insert(0, (records.BASE_POSITION, records.pack_position(position_um)))
            yield epoch.time_ns, Step(group, reader.lines.position / size)


class RawReceiver:
    position_source = "RTCM 1005/1006 in the base log"
    marker_um = None

    def __init__(
        self,
        file: PlainFile,
        hint_ns: int | None,
        is_base: bool,
        on_progress: Callable[[int], object],
    ) -> None:
        self.file = file
        self._is_base = is_base
        self._on_progress = on_progress
        self.scout(hint_ns)
        self.log.require_frames()
        if self.log.week_was_revised:
            self.scout(self.log.known_time_ns)
        if self.log.has_msm1_to_3 and not self.log.counters.epochs:
            raise UserError(f"{file.name} holds only {MSM1_TO_3}")
        if not self.log.counters.epochs:
            raise UserError(
                f"{file.name} holds no observations that tinyrtk uses: log UBX "
                "RXM-RAWX or RTCM 3 MSM; `tinyrtk inspect` says what it does hold"
            )
        if self.log.has_msm1_to_3:
            file.warn("msm", f"also has {MSM1_TO_3}")
        self.position_um = self.log.history.positions().get(1)  # of the first epoch

    def scout(self, hint_ns: int | None) -> None:
        self.first_ephemerides = EphemerisPool()
        self.log = RawLog(
            self.file,
            hint_ns,
            self._is_base,
            on_ephemeris=self.first_ephemerides.add_first,
            on_progress=self._on_progress,
        )

    @property
    def known_time_ns(self) -> int | None:
        return self.log.known_time_ns

    def span_ns(self) -> tuple[int, int]:
        cuts = steadied(self.log.cuts())
        first_ns = last_ns = next(cuts)[0]
        for time_ns, _ in cuts:
            last_ns = max(last_ns, time_ns)
        return first_ns, last_ns

    def steps(self, systems: str) -> Iterator[tuple[int, Step]]:
        kind = records.BASE_BYTES if self._is_base else records.ROVER_BYTES
        start, positions_um = 0, self.log.history.positions()
        for number, (time_ns, end) in enumerate(self.log.cuts(), 1):
            if number == self.log.epochs:
                end = self.log.size
            group = ((kind, piece) for piece in self.log.read(start, end))
            foreseen = []
            if position_um := positions_um.get(number):
                foreseen.append((records.BASE_POSITION, records.pack_position(position_um)))
            yield time_ns, Step(group, end / self.log.size, foreseen)
            start = end


Receiver = RinexReceiver | RawReceiver


def steadied(timed: Iterator[tuple[int, Item]]) -> Iterator[tuple[int, Item]]:
    """No time later than the next one, so that one wild tag cannot hold up a merge."""
    held = next(timed, None)
    if held is not None:
        for following in timed:
            yield min(held[0], following[0]), held[1]
            held = following
        yield held
