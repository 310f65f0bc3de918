"""A rover's, a base's and navigation files, checked and merged into one stream of records."""

import os
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path

from tinyrtk import records
from tinyrtk.epoch import MOST_SIGNALS
from tinyrtk.options import LIMITS, Options
from tinyrtk.signals import SYSTEM_LETTERS, WEEK_NS
from tinyrtk_host.coordinates import Point
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.raw_log import RawLog
from tinyrtk_host.formats.recognition import (
    NAVIGATION,
    OBSERVATIONS,
    Recognised,
    parts_of,
    recognise,
)
from tinyrtk_host.formats.rinex_navigation import NavigationReader
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.replay.base_position import GIVEN_SOURCE, check_overlap, settle_base
from tinyrtk_host.replay.ephemerides import EphemerisPool
from tinyrtk_host.replay.opening import Opening, parts_of_receiver
from tinyrtk_host.replay.pairing import paired
from tinyrtk_host.replay.receivers import (
    RawReceiver,
    Record,
)
from tinyrtk_host.replay.time_span import Moment, chosen_span, within
from tinyrtk_host.times import ERA_NS, nearest, noon_ns, span_text

Files = Path | Sequence[Path]


def paths_of(*groups: Files | None) -> list[Path]:
    paths: list[Path] = []
    for group in filter(None, groups):
        paths += [Path(group)] if isinstance(group, str | os.PathLike) else map(Path, group)
    return paths


def replay_options(**changes: object) -> Options:
    """The engine's defaults, with input storage that is large enough for any log."""
    roomy = {"signals": MOST_SIGNALS, "ephemerides": LIMITS["ephemerides"][1]}
    return Options(**(roomy | changes))


class Logs:
    """Opening refuses, with a UserError, whatever cannot lead to a solution.

    Unless `live`, what the raw logs only tell later (each satellite's first ephemeris, the base
    position, the week and the ionosphere) is given to the engine at the start. A receiver's
    files may come in any order, and may overlap.
    """

    def __init__(
        self,
        rover: Files,
        base: Files | None = None,
        nav: Sequence[Path] = (),
        base_position_um: Point | None = None,
        day: date | None = None,
        live: bool = False,
        on_progress: Callable[[int], object] = lambda count: None,
        needs_ephemerides: bool = True,
        rover_flag: str = "--rover",
        start: Moment | None = None,
        end: Moment | None = None,
        moving_base: bool = False,
    ) -> None:
        self.paths = paths_of(rover, base, nav)
        self.base_position_um = base_position_um
        self.base_source = GIVEN_SOURCE
        self.done = 0.0  # the share of the rover's log that `records` has given
        self._given_position_um = base_position_um
        self._live = live
        self._on_progress = on_progress
        self._files: list[PlainFile] = []
        self._notes: list[str] = []
        self._navigation = EphemerisPool()
        self._ionosphere: tuple[int, ...] | None = None

        rover_logs = self._observations(rover, rover_flag)
        base_logs = self._observations(base, "--base") if base else []
        self._open_receivers(rover_logs, base_logs, noon_ns(day) if day else None)
        for path in nav:
            self._read_navigation(Path(path))
        self._settle_weeks()
        first_ns, last_ns = self.rover.span_ns()
        self._span_ns = chosen_span(start, end, first_ns, last_ns)
        self.first_ns = max(first_ns, self._span_ns[0] or first_ns)
        self.last_ns = min(last_ns, self._span_ns[1] or last_ns)
        self._ends_early = self.last_ns < last_ns
        if self.base and moving_base:
            check_overlap(self.rover, self.base)
            if base_position_um:
                self._notes.append("the given base position is ignored: a moving base needs none")
            self.base_position_um = self._given_position_um = None
        elif self.base:
            settled = settle_base(self.rover, self.base, base_position_um)
            self.base_position_um, self.base_source = settled.position_um, settled.source
            self._notes += settled.notes
            if (
                not base_position_um
                and len({part.position_um for part in parts_of_receiver(self.base)} - {None}) > 1
            ):
                self._notes.append(
                    "the base's files differ in its position; the solution follows each"
                )
        if needs_ephemerides:
            self._check_ephemerides()
        if day and abs(noon_ns(day) - first_ns) > WEEK_NS:
            self._notes.append("--date is ignored: the logs carry their own, different date")

    @property
    def warnings(self) -> list[str]:
        """Complete only after `records` has ended, because RINEX is read as it is played."""
        of_files = [text for file in self._files for text in file.warnings.values()]
        return list(dict.fromkeys(of_files + self._notes))

    def records(self, options: Options | None = None) -> Iterator[Record]:
        """(kind, payload) pairs for a Player; a base epoch precedes the rover's of its time."""
        options = options or replay_options()
        if self._given_position_um:
            options = Options(**(options.as_dict() | {"base_position_um": self._given_position_um}))
        yield records.OPTIONS, records.pack_options(options)
        yield from self._preamble()
        schedule = self._ephemerides(self._live).schedule(self.first_ns, options.systems)
        for time_ns, kind, payload in self.timed_records(options.systems, options.max_base_age_s):
            yield from schedule.due(time_ns)
            yield kind, payload
        if not self._ends_early:  # or the first messages of the next epoch would be solved
            yield records.FINISH, b""

    def timed_records(
        self, systems: str = SYSTEM_LETTERS, max_base_age_s: int = Options.max_base_age_s
    ) -> Iterator[tuple[int, int, bytes]]:
        """Only what the two receivers sent, each record with the time of the epoch it leads to."""
        base_steps = self.base.steps(systems) if self.base else iter(())
        rover_steps = self.rover.steps(systems)
        if any(self._span_ns):
            rover_steps = within(rover_steps, *self._span_ns)
        return paired(rover_steps, base_steps, self._live, max_base_age_s, self._note_done)

    def _note_done(self, done: float) -> None:
        self.done = done

    def _preamble(self) -> Iterator[Record]:
        raw = self._raw_receivers()
        if self._told_time or not self._live:
            first_ns = min([self.first_ns, *(receiver.span_ns()[0] for receiver in raw)])
            yield records.TIME_HINT, records.pack_time(first_ns)
        from_logs = [] if self._live else [receiver.log.ionosphere for receiver in raw]
        if ionosphere := next(filter(None, [self._ionosphere, *from_logs]), None):
            yield records.IONOSPHERE, records.pack_ionosphere(ionosphere)
        if self.base and self.base.position_um and not (self._live and self.base in raw):
            yield records.BASE_POSITION, records.pack_position(self.base.position_um)

    def _raw_receivers(self) -> list[RawReceiver]:
        parts = parts_of_receiver(self.rover) + parts_of_receiver(self.base)
        return [part for part in parts if isinstance(part, RawReceiver)]

    def _ephemerides(self, only_navigation_files: bool = False) -> EphemerisPool:
        pool = EphemerisPool()
        pool.update(self._navigation)
        for receiver in [] if only_navigation_files else self._raw_receivers():
            pool.update(receiver.first_ephemerides)
        return pool

    def _observations(self, files: Files, flag: str) -> list[Recognised]:
        """The navigation files among them, and in their archives, are used too."""
        found, paths = [], list(dict.fromkeys(paths_of(files)))
        for path in paths:
            if len(paths) > 1 and path.is_file() and not path.stat().st_size:
                self._notes.append(f"passed over: {path} is empty")
                continue
            members = recognise(path)
            # Nothing tells the parts of one log from a rover's and its base's.
            if (count := sum(member.kind != NAVIGATION for member in members)) > 1:
                raise UserError(f"{path} holds {count} logs: unpack it and give one to {flag}")
            for part in (part for member in members for part in parts_of(member)):
                if part.kind == NAVIGATION:
                    self._read_ephemerides(part)
                else:
                    found.append(part)
        if not found:
            what = (
                "a navigation file: give it to --nav, and"
                if paths[0].stat().st_size
                else "empty: give"
            )
            raise UserError(f"{paths[0]} is {what} a log to {flag}")
        return found

    def _open_receivers(
        self, rover: list[Recognised], base: list[Recognised], hint_ns: int | None
    ) -> None:
        openings = [Opening(rover, False), *([Opening(base, True)] if base else [])]
        for opening in openings:
            hint_ns = hint_ns or opening.known_time_ns
        self._told_time = hint_ns is not None
        self.rover, *others = (opening.finish(hint_ns, self._on_progress) for opening in openings)
        self.base = others[0] if others else None
        self._notes += [note for opening in openings for note in opening.notes]
        self._files += [
            part.file for part in parts_of_receiver(self.rover) + parts_of_receiver(self.base)
        ]

    def _read_navigation(self, path: Path) -> None:
        members = [
            part
            for member in recognise(path)
            for part in parts_of(member)
            if part.kind != OBSERVATIONS
        ]
        if not members:
            raise UserError(f"{path} holds observations, not ephemerides: give --nav another file")
        if not sum(self._read_ephemerides(member) for member in members):
            # Archives publish a file for each system, and people pass them all.
            self._notes.append(f"{path} holds no ephemeris of a system that tinyrtk uses")

    def _read_ephemerides(self, member: Recognised) -> int:
        self._files.append(member.file)
        reader: NavigationReader | RawLog
        if member.identity:
            reader = NavigationReader(member.file, member.identity)
            count = sum(1 for _ in map(self._navigation.add, reader.ephemerides()))
            if reader.damaged and not count:
                raise reader.nothing_usable()
        else:
            reader = RawLog(
                member.file,
                self.rover.known_time_ns,
                on_ephemeris=self._navigation.add,
                on_progress=self._on_progress,
            )
            reader.require_frames()
            count = reader.counters.ephemerides
        self._ionosphere = self._ionosphere or reader.ionosphere
        return count

    def _settle_weeks(self) -> None:
        """RTCM observations carry no week, and GPS ephemerides only the week modulo 1024."""
        times_ns = self._navigation.times_ns()
        from_navigation_ns = times_ns[len(times_ns) // 2] if times_ns else None
        for receiver in self._raw_receivers():
            parts = parts_of_receiver(self.rover) + parts_of_receiver(self.base)
            others_ns = (part.known_time_ns for part in parts if part is not receiver)
            reference_ns = next(filter(None, others_ns), from_navigation_ns)
            if receiver.known_time_ns is None and reference_ns is None:
                raise UserError(
                    f"{receiver.file.name} carries no week number and nothing gives an ephemeris: "
                    "add --nav FILE, and --date YYYY-MM-DD if that spans several days"
                )
            if receiver.known_time_ns is None:
                if reference_ns == from_navigation_ns and times_ns[-1] - times_ns[0] > WEEK_NS:
                    raise UserError(
                        f"{receiver.file.name} carries no week number and the ephemerides span "
                        "several: add --date YYYY-MM-DD"
                    )
                receiver.log.known_time_ns = reference_ns
                self._told_time |= reference_ns == from_navigation_ns
            for full_ns in filter(None, (from_navigation_ns, reference_ns)):
                _move_to_era(receiver, full_ns)
        raw = self._raw_receivers()
        if raw and not times_ns and not any(receiver.log.has_era for receiver in raw):
            raw[0].log.warn_of_assumed_era()

    def _check_ephemerides(self) -> None:
        pool = self._ephemerides()
        times_ns = pool.times_ns()
        if not times_ns:
            raise UserError(
                "no ephemeris: add --nav FILE with a RINEX navigation file of that day, "
                "or log UBX RXM-SFRBX or RTCM 1019/1020/1042/1044/1046 for at least a minute"
            )
        streamed = any(each.first_ephemerides.times_ns() for each in self._raw_receivers())
        if not streamed and not pool.covers(self.first_ns, self.last_ns):
            raise UserError(
                f"no ephemeris for {span_text(self.first_ns, self.last_ns)}: those given are of "
                f"{span_text(times_ns[0], times_ns[-1])}; give --nav a file of the rover's day"
            )


def _move_to_era(receiver: RawReceiver, full_ns: int) -> None:
    """Scout again if a log seems to be from a multiple of 1024 weeks before or after `full_ns`."""
    own_ns = receiver.known_time_ns or 0
    moved_ns = nearest(own_ns, full_ns, ERA_NS)
    if moved_ns != own_ns and abs(moved_ns - full_ns) < WEEK_NS:
        receiver.scout(moved_ns)
