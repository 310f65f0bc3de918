"""One receiver's epochs from several RINEX files, or from files of different formats."""

import bisect
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tinyrtk import records
from tinyrtk.ephemeris import Ephemeris
from tinyrtk.epoch import HAS_PHASE, LOST_LOCK, MOST_SIGNALS, Epoch
from tinyrtk.protocols.calendar import Calendar
from tinyrtk.protocols.stream import StreamDecoder
from tinyrtk_host.coordinates import Point
from tinyrtk_host.replay.ordering import Choice, Run, in_order, sampled_codes
from tinyrtk_host.replay.receivers import (
    SAME_EPOCH_NS,
    RawReceiver,
    Receiver,
    Record,
    RinexReceiver,
    Step,
)

_SAME_PHASE_UM = 10_000
_ABOUT_THE_SKY = (records.EPHEMERIS, records.IONOSPHERE)


class _Decoded(NamedTuple):
    epoch: Record
    before: list[Record]
    done: float
    foreseen: Sequence[Record] = ()

    def unpacked(self) -> Epoch:
        return records.unpack_epoch(self.epoch[1], Epoch(MOST_SIGNALS))


class JoinedReceiver:
    """Stands in for a `Receiver`. Its steps hold decoded epochs, whatever the files' formats."""

    def __init__(self, parts: Sequence[Receiver], is_base: bool) -> None:
        self.parts = list(parts)
        self._is_base = is_base
        self._followed: list[tuple[int, Receiver]] = []  # from when each part was used

    def _in_order(self) -> list[Receiver]:
        """Not kept, because the week of a raw log may be settled later."""
        return sorted(self.parts, key=lambda part: (part.span_ns()[0], part.file.name))

    def _placed(self) -> Receiver:
        parts = self._in_order()
        return next((part for part in parts if part.position_um), parts[0])

    file = property(lambda self: self._in_order()[0].file)
    position_um = property(lambda self: self._placed().position_um)
    marker_um = property(lambda self: self._placed().marker_um)
    position_source = property(lambda self: self._placed().position_source)

    @property
    def known_time_ns(self) -> int | None:
        return min(filter(None, (part.known_time_ns for part in self.parts)), default=None)

    def span_ns(self) -> tuple[int, int]:
        firsts_ns, lasts_ns = zip(*(part.span_ns() for part in self.parts), strict=True)
        return min(firsts_ns), max(lasts_ns)

    def antenna_um(self, time_ns: int) -> Point:
        """As `RinexReceiver.antenna_um`, when all parts are RINEX."""
        later = bisect.bisect(self._followed, time_ns + SAME_EPOCH_NS, key=lambda each: each[0])
        part = self._followed[max(later - 1, 0)][1]
        assert isinstance(part, RinexReceiver)
        return part.antenna_um(time_ns)

    def steps(self, systems: str) -> Iterator[tuple[int, Step]]:
        parts = {
            Run(part.file.name, part.span_ns()[0], self._decoded(part, systems)): part
            for part in self.parts
        }
        total = sum(part.file.size for part in self.parts)
        sites = {run: _stated_site(part) if self._is_base else {} for run, part in parts.items()}
        foreseen: dict[Run[_Decoded], Sequence[Record]] = {}
        latest: dict[Run[_Decoded], Choice[_Decoded]] = {}
        taken: list[Choice[_Decoded]] = []  # the last two
        sky: list[Record] = []
        done = 0.0
        self._followed.clear()
        codes_of = None if self._is_base else lambda item: sampled_codes(item.unpacked())
        for choice in in_order(parts, codes_of):
            run, item = choice.run, choice.item
            earlier, latest[run] = latest.get(run), choice
            done += (
                (item.done - (earlier.item.done if earlier else 0)) * parts[run].file.size / total
            )
            site = [record for record in item.before if record[0] not in _ABOUT_THE_SKY]
            sites[run] |= site
            foreseen[run] = item.foreseen or foreseen.get(run, ())
            sky += [record for record in item.before if record[0] in _ABOUT_THE_SKY]
            if not choice.is_taken:
                continue
            epoch, ahead = item.epoch, item.foreseen
            if not taken or taken[-1].run is not run:
                self._followed.append((choice.time_ns, parts[run]))
                site, ahead = list(sites[run].items()), foreseen[run]
                if taken:
                    is_alike = all(
                        isinstance(parts[r], RinexReceiver) for r in (run, taken[-1].run)
                    )
                    epoch = _across_seam(taken, earlier, choice, is_alike)
            yield choice.time_ns, Step([*sky, *site, epoch], done, ahead)
            taken, sky = [*taken[-1:], choice], []

    def _decoded(self, part: Receiver, systems: str) -> Iterator[tuple[int, _Decoded]]:
        steps = part.steps(systems)
        if isinstance(part, RawReceiver):
            yield from _RawDecoder(part.span_ns()[0], self._is_base).epochs(steps)
            return
        for time_ns, step in steps:
            *before, epoch = step.records
            yield time_ns, _Decoded(epoch, before, step.done)


def _stated_site(part: Receiver) -> dict[int, bytes]:
    """A RINEX header has no record of its own among the steps."""
    if isinstance(part, RinexReceiver) and part.position_um:
        return {records.BASE_POSITION: records.pack_position(part.position_um)}
    return {}


def _across_seam(
    taken: list[Choice[_Decoded]],
    earlier: Choice[_Decoded] | None,
    choice: Choice[_Decoded],
    is_alike: bool,
) -> Record:
    """The first epoch from another part, with a loss of lock wherever the phase may not go on.

    `earlier` is that part's own epoch before it.
    """
    last, epoch = taken[-1], choice.item.unpacked()
    unbroken = set()
    if earlier and abs(earlier.time_ns - last.time_ns) <= SAME_EPOCH_NS:
        old_um, new_um = _phases_um(last.item.unpacked()), _phases_um(earlier.item.unpacked())
        unbroken = {
            key for key in old_um.keys() & new_um if abs(old_um[key] - new_um[key]) < _SAME_PHASE_UM
        }
    elif is_alike and earlier is None:
        interval_ns = last.time_ns - taken[0].time_ns
        if 2 * (choice.time_ns - last.time_ns) < 3 * interval_ns:
            return choice.item.epoch  # no epoch is missing, so the file's own flags tell all
    for index in range(epoch.count):
        if (epoch.satellite[index], epoch.band[index]) not in unbroken:
            epoch.flags[index] |= LOST_LOCK
    return choice.item.epoch[0], records.pack_epoch(epoch)


def _phases_um(epoch: Epoch) -> dict[tuple[int, int], int]:
    return {
        (epoch.satellite[index], epoch.band[index]): epoch.phase_um[index]
        for index in range(epoch.count)
        if epoch.flags[index] & HAS_PHASE
    }


class _RawDecoder:
    """Turns a raw log's bytes into the records of what they hold."""

    def __init__(self, start_ns: int, is_base: bool) -> None:
        calendar = Calendar()
        calendar.hint(start_ns)
        self._decoder = StreamDecoder(self, calendar, MOST_SIGNALS, is_base)
        self._is_base = is_base
        self._before: list[Record] = []
        self._found: list[tuple[int, _Decoded]] = []
        self._foreseen: list[Record] = []
        self._done = 0.0

    def epochs(self, steps: Iterator[tuple[int, Step]]) -> Iterator[tuple[int, _Decoded]]:
        for _, step in steps:
            self._done = step.done
            self._foreseen += step.foreseen
            for _, data in step.records:
                self._decoder.feed(data)
            yield from self._found
            self._found = []
        self._decoder.finish()
        yield from self._found

    def on_epoch(self, epoch: Epoch) -> None:
        kind = records.BASE_EPOCH if self._is_base else records.ROVER_EPOCH
        decoded = _Decoded(
            (kind, records.pack_epoch(epoch)), self._before, self._done, self._foreseen
        )
        self._found.append((epoch.time_ns, decoded))
        self._before, self._foreseen = [], []

    def on_ephemeris(self, ephemeris: Ephemeris) -> None:
        self._before.append((records.EPHEMERIS, records.pack_ephemeris(ephemeris)))

    def on_station(self, position_um: Point, station_id: int) -> None:
        if self._is_base:
            self._before.append(
                (records.BASE_POSITION, records.pack_position(position_um, station_id))
            )

    def on_ionosphere(self, coefficients: Sequence[int]) -> None:
        self._before.append((records.IONOSPHERE, records.pack_ionosphere(coefficients)))
