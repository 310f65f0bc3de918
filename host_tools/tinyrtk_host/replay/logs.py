"""A rover's, a base's and navigation files, checked and merged into one stream of records."""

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
from tinyrtk_host.formats.recognition import NAVIGATION, OBSERVATIONS, Recognised, recognise
from tinyrtk_host.formats.rinex_navigation import NavigationReader
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.replay.base_position import GIVEN_SOURCE, settle_base
from tinyrtk_host.replay.ephemerides import EphemerisPool
from tinyrtk_host.replay.pairing import paired
from tinyrtk_host.replay.receivers import (
    RawReceiver,
    Receiver,
    Record,
    RinexReceiver,
)
from tinyrtk_host.times import ERA_NS, nearest, noon_ns, span_text


def replay_options(**changes: object) -> Options:
    """The engine's defaults, with input storage that is large enough for any log."""
    roomy = {"signals": MOST_SIGNALS, "ephemerides": LIMITS["ephemerides"][1]}
    return Options(**(roomy | changes))


class Logs:
    """Opening refuses, with a UserError, whatever cannot lead to a solution.

    Unless `live`, what the raw logs only tell later (each satellite's first ephemeris, the base
    position, the week and the ionosphere) is given to the engine at the start.
    """

    def __init__(
        self,
        rover: Path,
        base: Path | None = None,
        nav: Sequence[Path] = (),
        base_position_um: Point | None = None,
        day: date | None = None,
        live: bool = False,
        on_progress: Callable[[int], object] = lambda count: None,
        needs_ephemerides: bool = True,
        rover_flag: str = "--rover",
    ) -> None:
        self.paths = [Path(path) for path in (rover, base, *nav) if path]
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

        rover_file = self._observations(Path(rover), rover_flag)
        base_file = self._observations(Path(base), "--base") if base else None
        self._open_receivers(rover_file, base_file, noon_ns(day) if day else None)
        for path in nav:
            self._read_navigation(Path(path))
        self._settle_weeks()
        self.first_ns, self.last_ns = self.rover.span_ns()
        if self.base:
            settled = settle_base(self.rover, self.base, base_position_um)
            self.base_position_um, self.base_source = settled.position_um, settled.source
            self._notes += settled.notes
        if needs_ephemerides:
            self._check_ephemerides()
        if day and abs(noon_ns(day) - self.first_ns) > WEEK_NS:
            self._notes.append("--date is ignored: the logs carry their own, different date")

    @property
    def warnings(self) -> list[str]:
        """Complete only after `records` has ended, because RINEX is read as it is played."""
        return [text for file in self._files for text in file.warnings.values()] + self._notes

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
        yield records.FINISH, b""

    def timed_records(
        self, systems: str = SYSTEM_LETTERS, max_base_age_s: int = Options.max_base_age_s
    ) -> Iterator[tuple[int, int, bytes]]:
        """Only what the two receivers sent, each record with the time of the epoch it leads to."""
        base_steps = self.base.steps(systems) if self.base else iter(())
        rover_steps = self.rover.steps(systems)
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
        return [each for each in (self.rover, self.base) if isinstance(each, RawReceiver)]

    def _ephemerides(self, only_navigation_files: bool = False) -> EphemerisPool:
        pool = EphemerisPool()
        pool.update(self._navigation)
        for receiver in [] if only_navigation_files else self._raw_receivers():
            pool.update(receiver.first_ephemerides)
        return pool

    def _observations(self, path: Path, flag: str) -> Recognised:
        """The one observation file in `path`; an archive's navigation files are used too."""
        members = recognise(path)
        found = [member for member in members if member.kind != NAVIGATION]
        if not found:
            raise UserError(f"{path} is a navigation file: give it to --nav, and a log to {flag}")
        if len(found) > 1:
            raise UserError(f"{path} holds {len(found)} logs: unpack it and give one to {flag}")
        for member in members:
            if member.kind == NAVIGATION:
                self._read_ephemerides(member)
        self._files.append(found[0].file)
        return found[0]

    def _open_receivers(
        self, rover: Recognised, base: Recognised | None, hint_ns: int | None
    ) -> None:
        """RINEX first: it tells the week to a raw log that has none."""
        opened: dict[bool, Receiver] = {}
        roles = [(False, rover), *([(True, base)] if base else [])]
        for is_base, (file, _, identity) in roles:
            if identity:
                opened[is_base] = RinexReceiver(file, identity, is_base)
                hint_ns = hint_ns or opened[is_base].known_time_ns
        self._told_time = hint_ns is not None
        for is_base, (file, _, identity) in roles:
            if not identity:
                opened[is_base] = RawReceiver(file, hint_ns, is_base, self._on_progress)
        self.rover = opened[False]
        self.base = opened.get(True)

    def _read_navigation(self, path: Path) -> None:
        members = [member for member in recognise(path) if member.kind != OBSERVATIONS]
        if not members:
            raise UserError(f"{path} holds observations, not ephemerides: give --nav another file")
        if not sum(self._read_ephemerides(member) for member in members):
            # Archives publish a file for each system, and people pass them all.
            self._notes.append(f"{path} holds no GPS, Galileo, BeiDou or QZSS ephemeris")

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
            other = self.base if receiver is self.rover else self.rover
            reference_ns = (other and other.known_time_ns) or from_navigation_ns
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
                "or log UBX RXM-SFRBX or RTCM 1019/1042/1044/1046 for at least a minute"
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
