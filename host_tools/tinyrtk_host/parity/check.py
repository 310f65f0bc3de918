"""Plays one stream of records to everything that takes part, and says how they compared."""

from collections.abc import Callable, Iterable, Sequence

from tinyrtk import records
from tinyrtk import solution as states
from tinyrtk_host.arithmetic import PRECISIONS
from tinyrtk_host.errors import UserError
from tinyrtk_host.parity import batch
from tinyrtk_host.parity.comparison import FIRMWARE, Comparison
from tinyrtk_host.parity.desktop import Desktop
from tinyrtk_host.parity.lockstep import COMPUTED
from tinyrtk_host.parity.ranges import RangeCheck
from tinyrtk_host.parity.runtimes import Runtime
from tinyrtk_host.parity.snapshot import REPORTED, Snapshot, from_bits_line

REFERENCE = "numpy reference"
CAPTURED = "the capture's board"


class Check:
    """`captured` is the precision of the board whose reports are among the records, if any."""

    def __init__(self, runtimes: Sequence[Runtime] = (), captured: str | None = None) -> None:
        self.epochs = self.solutions = self._searches = self._unreferenced = 0
        self._is_cut_short = False
        self._ranges = RangeCheck()
        # Geometry is in integers, so one precision stands for both.
        self._desktops = {precision: Desktop(precision) for precision in PRECISIONS[1:]}
        self._desktops[PRECISIONS[0]] = Desktop(PRECISIONS[0], self._ranges.add_epoch)
        self._references = {name: Comparison(REFERENCE, name, COMPUTED) for name in PRECISIONS}
        self._runtimes = {each: Comparison(each.name, each.precision) for each in runtimes}
        self._reports = Comparison(CAPTURED, captured, REPORTED) if captured else None
        self._batch = batch.BatchCheck()
        self._uses_filter = False

    def run(
        self,
        stream: Iterable[tuple[int, bytes]],
        most_epochs: int | None = None,
        on_progress: Callable[[], object] = lambda: None,
    ) -> None:
        """Raises DifferenceError at the first difference."""
        for kind, payload in stream:
            if kind == records.REPORT:
                self._take_report(payload)
                continue
            # A board reports an epoch straight after the record that completed it.
            if self._reports and kind == records.OPTIONS:
                self._reports.abandon()
            elif self._reports:
                self._reports.settle()
            if most_epochs is not None and self.epochs >= most_epochs:
                self._is_cut_short = True
                break
            self._play(kind, payload)
            on_progress()
        if self._reports:
            self._reports.abandon()

    def _take_report(self, line: bytes) -> None:
        try:
            report = from_bits_line(line)
            int(report["time"][0])
        except ValueError:
            raise UserError(
                "the capture has a report that this version cannot read: "
                "check it with the tinyrtk that the board ran"
            ) from None
        if self._reports:
            self._reports.add([], [report])

    def _play(self, kind: int, payload: bytes) -> None:
        firmware = {name: self._play_desktop(name, kind, payload) for name in PRECISIONS}
        for runtime, comparison in self._runtimes.items():
            comparison.add(firmware[runtime.precision], runtime.play(kind, payload))
            comparison.settle()
        if self._reports:
            self._reports.add(firmware[self._reports.precision], [])
        if kind == records.OPTIONS:
            self._uses_filter = records.unpack_options(payload).method != "supf"
        if self._uses_filter:
            self._batch.play(kind, payload)
        for snapshot in firmware[PRECISIONS[0]]:
            self.epochs += 1
            self.solutions += _has_solution(snapshot)
            self._searches += "candidates" in snapshot
            self._unreferenced += not self._uses_filter

    def _play_desktop(self, precision: str, kind: int, payload: bytes) -> list[Snapshot]:
        epochs = self._desktops[precision].play(kind, payload)
        for firmware, reference in epochs:
            if reference is None:
                self._references[precision].unmatched += 1
            else:
                self._references[precision].add([_meaningful(firmware)], [reference])
        return [firmware for firmware, _ in epochs]

    @property
    def has_compared(self) -> bool:
        return bool(self._comparisons())

    def _comparisons(self) -> list[Comparison]:
        every = [*self._references.values(), *self._runtimes.values(), self._reports]
        return [each for each in every if each and each.epochs]

    def compared(self) -> list[str]:
        lines = [each.summary() for each in self._comparisons()]
        if self._batch.checks:
            lines.append(self._batch.summary())
        if self._ranges.ranges:
            lines.append(self._ranges.summary())
        heading = (
            f"epochs: {self.epochs}, with a solution: {self.solutions}, "
            f"with an integer search: {self._searches}"
        )
        return [heading, *section(f"compared with the {FIRMWARE}", lines)]

    def omissions(self) -> list[str]:
        notes = []
        if self._unreferenced:
            notes.append(f"{REFERENCE} and batch solution: neither covers the supf method")
        if self.epochs > self._unreferenced and not self._searches:
            notes.append("integer candidates: no epoch had a search")
        if self.solutions and not self._ranges.ranges:
            notes.append("modelled ranges: no solution was near the ground")
        if self._reports:
            notes.append(
                f"{CAPTURED}: it reports no integer candidates, "
                "and its state and factorised covariance only as a digest"
            )
            if self._reports.unmatched:
                lost = self._reports.unmatched
                notes.append(f"{CAPTURED}: epochs whose run broke off before their report: {lost}")
        if self._is_cut_short:
            notes.append(f"anything after epoch {self.epochs}")
        return notes


def _has_solution(snapshot: Snapshot) -> bool:
    return not snapshot["status"][0].startswith(states.NONE.encode())


def _meaningful(snapshot: Snapshot) -> Snapshot:
    """Without a solution, the firmware's position is only a leftover."""
    return snapshot if _has_solution(snapshot) else snapshot | {"position": []}


def section(heading: str, entries: Sequence[str]) -> list[str]:
    return [heading + ":", *("  " + entry for entry in entries)] if entries else []
