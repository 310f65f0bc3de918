"""One run of `replay` on logs, with whatever post-processing its flags ask for."""

import argparse
import contextlib
from collections.abc import Callable

from tinyrtk.engine import Engine
from tinyrtk.options import Options
from tinyrtk.solution import NONE
from tinyrtk_host.antennas.correction import Antennas, Corrected
from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.event_marks import event_marks
from tinyrtk_host.geoid import Geoid
from tinyrtk_host.methods.registry import Estimator, Method
from tinyrtk_host.postprocessing.events import Events, distinct
from tinyrtk_host.postprocessing.passes import Passes
from tinyrtk_host.postprocessing.static import FinalPosition, final_rows
from tinyrtk_host.replay.logs import Logs
from tinyrtk_host.replay.opening import parts_of_receiver
from tinyrtk_host.replay.runtimes import Result, solve
from tinyrtk_host.replay.writing import Results, at_marker, through


class Run:
    def __init__(
        self, arguments: argparse.Namespace, logs: Logs, method: Method, options: Options
    ) -> None:
        self._arguments = arguments
        self._logs = logs
        self._method = method
        self._options = options
        self._final = FinalPosition()
        self._events: Events | None = None
        self.antennas: Antennas | None = None
        if arguments.antex:
            types = (arguments.rover_antenna, arguments.base_antenna)
            self.antennas = Antennas(arguments.antex, logs, *types)

    def results(self, with_bits: bool, on_event: Callable[[Result], object] | None) -> Results:
        """Whatever can be refused is refused before the first is asked for."""
        arguments = self._arguments
        if arguments.direction in (None, "forward"):
            results = self._forward(self._estimator() if self.antennas else None, with_bits)
            results = through(self._final.watch, results)
        else:
            results = self._two_way()
        if arguments.marker:
            results = at_marker(results, self._logs)
        if on_event:
            self._events = Events(self._marks_ns(), on_event, self._options.mode == "static")
            results = through(self._events.watch, results)
        return results

    @property
    def warnings(self) -> list[str]:
        warnings = list(self.antennas.warnings if self.antennas else ())
        if self._events and (count := self._events.statuses[NONE]):
            warnings.append(f"{count} event marks have no position, and a row only in CSV")
        return warnings

    def rows(self, geoid: Geoid | None) -> list[tuple[str, str]]:
        """For the summary, once the results have ended."""
        rows, final = [], self._final.result
        if final and self._options.mode == "static":
            if self._arguments.marker:
                (final,) = at_marker((each for each in [final]), self._logs)
            rows += final_rows(final, geoid)
        if self.antennas:
            each = (f"{role} {text}" for role, text in self.antennas.descriptions.items())
            rows.append(("antennas", "; ".join(each)))
        if self._events:
            rows.append(("events", self._events.summary()))
        return rows

    def _estimator(self) -> Estimator:
        """The method's own, or the one that the engine would make."""
        kernels = host_kernels(self._arguments.precision or "double")
        own = self._method.make_estimator(self._arguments.window)
        estimator: Estimator = Engine(lambda _: None, self._options, kernels, own).estimator
        return estimator

    def _forward(self, estimator: Estimator | None, with_bits: bool = False) -> Results:
        arguments, antennas = self._arguments, self.antennas
        if estimator and antennas:
            estimator = Corrected(estimator, antennas)
        results = solve(
            self._logs.records(self._options),
            arguments.precision,
            arguments.runtime,
            with_bits,
            lambda: estimator or self._method.make_estimator(arguments.window),
        )
        with contextlib.closing(results):
            for result in results:
                if antennas:
                    antennas.base_um = result.base_position_um or antennas.base_um
                yield result

    def _two_way(self) -> Results:
        passes = Passes(self._forward, self._estimator, lambda: self._logs.done)
        yield from passes.results(self._arguments.direction)
        self._final.result = passes.final

    def _marks_ns(self) -> list[int]:
        logs, arguments = self._logs, self._arguments
        files = [part.file for part in parts_of_receiver(logs.rover)]
        marks_ns = distinct(ns for file in files for ns in event_marks(file, arguments.event_edge))
        if not marks_ns:
            raise UserError(
                f"{files[0].name} holds no event mark: --events needs UBX TIM-TM2 messages with "
                "a valid time, or RINEX records with flag 5"
            )
        chosen_ns = [
            mark_ns
            for mark_ns in marks_ns
            if not (arguments.start and mark_ns < logs.first_ns)
            and not (arguments.end and mark_ns > logs.last_ns)
        ]
        if not chosen_ns:
            raise UserError("no event mark lies between --start and --end: leave out --events")
        return chosen_ns
