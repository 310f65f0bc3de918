"""Puts the parts of a receiver's raw log together as the one stream that it sent."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from tinyrtk.epoch import MOST_SIGNALS, Epoch
from tinyrtk.protocols.calendar import Calendar
from tinyrtk.protocols.framing import NMEA, RTCM
from tinyrtk.protocols.stream import StreamDecoder
from tinyrtk.signals import SYSTEM_OF, WEEK_NS
from tinyrtk_host.coordinates import Point
from tinyrtk_host.formats.unpacking import PlainFile, excerpt
from tinyrtk_host.replay.ordering import Codes, Run, in_order, sampled_codes
from tinyrtk_host.spool import Spool
from tinyrtk_host.times import ERA_NS, nearest, without_wild_times

Span = tuple[PlainFile, int, int]


class _Entry(NamedTuple):
    """An epoch, whose bytes are those since the epoch before."""

    time_ns: int
    systems: frozenset[int]
    codes: Codes
    end: int
    station: tuple[int, int] | None  # where the last message with the antenna's position lies


class Index:
    """Where each epoch of a span of a raw file ends, to the byte."""

    def __init__(self, span: Span, is_base: bool, on_progress: Callable[[int], object]) -> None:
        self.file, self.start, self.end = span
        self.entries: Spool[_Entry] = Spool()
        self.protocol = 0  # of the last epoch, if there is one
        self.known_time_ns: int | None = None  # near the start, if the span itself tells the week
        self._previous_ns: int | None = None
        self._elapsed_ns = 0
        self.extents: dict[int, tuple[int, int]] = {}  # of each protocol's frames
        self._frame = (self.start, self.start)
        self._frame_protocol = self._framed_bytes = 0
        self.station: tuple[int, int] | None = None
        self._closed: list[_Entry] = []  # by the frame that was decoded last
        self._filling = (0, 0)  # the time and the signals of the newest epoch
        self._filled_end = self.start  # of the last frame that added to it
        calendar = Calendar()
        self._decoder = StreamDecoder(self, calendar, MOST_SIGNALS, is_base)
        self._decoder.on_frame = self._note_frame
        for chunk in self.file.chunks(self.start, self.end):
            self._decoder.feed(chunk)
            on_progress(len(chunk))
        self._settle()
        self._decoder.finish()
        self._settle()
        self.known_time_ns = self.known_time_ns or calendar.time_ns

    def _note_frame(self, frame: memoryview) -> None:
        self._settle()
        start = self.start + self._framed_bytes + self._decoder.counters.noise_bytes
        self._framed_bytes += len(frame)
        self._frame = (start, start + len(frame))
        if frame[0] != NMEA:
            self._frame_protocol = frame[0]
            self.extents[frame[0]] = (self.extents.get(frame[0], self._frame)[0], self._frame[1])

    def _settle(self) -> None:
        """An epoch whose last message is missing is closed by the first of the next."""
        assembler = self._decoder.assembler
        for entry in self._closed:
            is_own = entry is self._closed[-1] and not assembler.is_open
            self.entries.append(entry._replace(end=self._frame[1] if is_own else self._filled_end))
        self._closed.clear()
        filling = (assembler.epoch.time_ns, assembler.epoch.count)
        if filling != self._filling:
            self._filling, self._filled_end = filling, self._frame[1]

    def on_epoch(self, epoch: Epoch) -> None:
        systems = frozenset(SYSTEM_OF[satellite] for satellite in epoch.satellite[: epoch.count])
        codes = sampled_codes(epoch)
        self._closed.append(_Entry(epoch.time_ns, systems, codes, 0, self.station))
        self.protocol = self._frame_protocol
        self._elapsed_ns += nearest(epoch.time_ns - (self._previous_ns or epoch.time_ns), 0)
        self._previous_ns = epoch.time_ns
        if epoch.has_week:
            self.known_time_ns = epoch.time_ns - self._elapsed_ns

    def on_station(self, position_um: Point, station_id: int) -> None:
        self.station = self._frame

    def on_ephemeris(self, ephemeris: object) -> None:
        pass

    def on_ionosphere(self, coefficients: Sequence[int]) -> None:
        pass


def indexes_of(file: PlainFile, is_base: bool, on_progress: Callable[[int], object]) -> list[Index]:
    """Several, if logs in different protocols were joined: a decoder follows one at a time."""
    whole = Index((file, 0, file.size), is_base, on_progress)
    extents = sorted(whole.extents.values())
    if len(extents) < 2 or any(one[1] > other[0] for one, other in pairwise(extents)):
        return [whole]
    starts = [0, *(start for start, _ in extents[1:]), file.size]
    parts = [Index((file, *span), is_base, on_progress) for span in pairwise(starts)]
    return parts if all(part.entries.count for part in parts) else [whole]


class _Piece(NamedTuple):
    span: Span
    station: Span | None
    codes: Codes


def spliced(indexes: Sequence[Index], hint_ns: int | None, is_base: bool) -> PlainFile:
    """Each epoch once and in order, from files of one protocol.

    Files with no epoch go first, for their ephemerides. Nothing says when a position in one held,
    so such a file is used only if no other has a position.
    """
    timeless = [index for index in indexes if not index.entries.count]
    indexes = [index for index in indexes if index.entries.count]
    is_placed = any(index.station for index in indexes)
    opening = [(i.file, i.start, i.end) for i in timeless if not (is_placed and i.station)]
    reference_ns = next(filter(None, (index.known_time_ns for index in indexes)), hint_ns)
    if reference_ns is None:
        reference_ns = WEEK_NS + next(indexes[0].entries.forward()).time_ns
    runs = [run for index in indexes for run in _runs(index, reference_ns)]
    first = min(runs, key=lambda run: (run.first_ns, run.name)).name
    files = {index.file.name: index.file for index in indexes}
    name = first if len(files) == 1 else f"{first} (with {len(files) - 1} more)"
    joined = excerpt(PlainFile(name, files[first].path), chain(opening, _spans(runs, is_base)))
    for file in files.values():
        joined.warnings |= file.warnings
    return joined


def _spans(runs: list[Run[_Piece]], is_base: bool) -> Iterator[Span]:
    held: Span | None = None
    followed = None
    for choice in in_order(runs, None if is_base else lambda piece: piece.codes):
        file, start, end = choice.item.span
        # One file may end among an epoch's messages, and the next bring the rest of them.
        goes_on = held is not None and held[2] == held[0].size and start == 0
        if not (choice.is_taken or goes_on):
            continue
        if held and choice.run is followed:
            held = (file, held[1], end)
            continue
        if held:
            yield held
        # This part may be of another station, which said where it is in what was passed over.
        if choice.item.station and choice.item.station[2] <= start:
            yield choice.item.station
        held, followed = choice.item.span, choice.run
    if held:
        yield held


def _runs(index: Index, reference_ns: int) -> Iterator[Run[_Piece]]:
    """A run ends where time goes back. A system that is sent later than another is no step back."""
    own_ns = nearest(index.known_time_ns or reference_ns, reference_ns, ERA_NS)
    pieces: Spool[tuple[int, int, int, tuple[int, int] | None, Codes]] = Spool()

    def run(first_ns: int, first: int, last: int) -> Run[_Piece]:
        file = index.file
        epochs = (
            (time_ns, _Piece((file, start, end), station and (file, *station), codes))
            for time_ns, start, end, station, codes in pieces.forward(first, last)
        )
        return Run(file.name, first_ns, epochs)

    latest_ns: dict[int, int] = {}  # by system
    first_ns, first, start, run_start = 0, 0, index.start, index.start
    for number, (time_ns, entry) in enumerate(without_wild_times(_timed(index, own_ns)), 1):
        if any(time_ns < latest_ns.get(system, time_ns) for system in entry.systems):
            yield run(first_ns, first, pieces.end)
            first, run_start = pieces.end, start
            latest_ns.clear()
        first_ns = first_ns if latest_ns else time_ns
        latest_ns |= dict.fromkeys(entry.systems, time_ns)
        end = index.end if number == index.entries.count else entry.end
        station = entry.station if entry.station and run_start <= entry.station[0] < end else None
        pieces.append((max(latest_ns.values()), start, end, station, entry.codes))
        start = end
    yield run(first_ns, first, pieces.end)


def _timed(index: Index, previous_ns: int) -> Iterator[tuple[int, _Entry]]:
    """Full times, from one that is near the first."""
    first_ns = previous_ns
    for entry in index.entries.forward():
        if index.protocol == RTCM:
            previous_ns = nearest(entry.time_ns, previous_ns)
        else:
            previous_ns = nearest(entry.time_ns, first_ns, ERA_NS)
        yield previous_ns, entry
