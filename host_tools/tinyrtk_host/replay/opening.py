"""Opens the files of one receiver, however many and in whatever order, as one log."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import cast

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.raw_log import starts_with_frames
from tinyrtk_host.formats.recognition import Recognised
from tinyrtk_host.formats.unpacking import PlainFile
from tinyrtk_host.replay.joining import JoinedReceiver
from tinyrtk_host.replay.receivers import RawReceiver, Receiver, RinexReceiver
from tinyrtk_host.replay.splicing import Index, indexes_of, spliced


class Opening:
    """RINEX is opened first, because it tells the week to raw logs that have none.

    A file with nothing of use is passed over with a note, if another has something.
    """

    def __init__(self, logs: Sequence[Recognised], is_base: bool) -> None:
        self._is_base = is_base
        self._raw = [log.file for log in logs if not log.identity]
        self._refusals: list[UserError] = []
        self._parts: list[Receiver] = []
        for file, _, identity in logs:
            try:
                if identity:
                    self._parts.append(RinexReceiver(file, identity, is_base))
            except UserError as refusal:
                self._refusals.append(refusal)
        if not (self._parts or self._raw):
            raise self._refusals[0]

    @property
    def known_time_ns(self) -> int | None:
        return min(filter(None, (part.known_time_ns for part in self._parts)), default=None)

    @property
    def notes(self) -> list[str]:
        return [f"passed over: {refusal}" for refusal in self._refusals]

    def finish(self, hint_ns: int | None, on_progress: Callable[[int], object]) -> Receiver:
        by_protocol: dict[int, list[Index]] = {}
        for file in self._raw:
            try:
                for index in self._indexes(file, hint_ns, on_progress):
                    by_protocol.setdefault(index.protocol, []).append(index)
            except UserError as refusal:
                self._refusals.append(refusal)
        timeless = by_protocol.pop(0, [])
        for indexes in by_protocol.values():
            self._open_raw(
                spliced(indexes + timeless, hint_ns, self._is_base), hint_ns, on_progress
            )
        for index in () if by_protocol else timeless:
            self._open_raw(index.file, hint_ns, on_progress)  # to be told what it lacks
        if not self._parts:
            raise self._refusals[0]
        if len(self._parts) == 1:
            return self._parts[0]
        return cast(Receiver, JoinedReceiver(self._parts, self._is_base))

    def _indexes(
        self, file: PlainFile, hint_ns: int | None, on_progress: Callable[[int], object]
    ) -> list[Index]:
        """Empty for the only raw file if it is in order, which is then played as it is."""
        if len(self._raw) == 1 or not starts_with_frames(file):  # junk is refused here
            warnings = dict(file.warnings)
            receiver = RawReceiver(file, hint_ns, self._is_base, on_progress)
            if len(self._raw) == 1 and _is_in_order(receiver):
                self._parts.append(receiver)
                return []
            file.warnings = warnings  # what looks cut may be whole once it is in order
        return indexes_of(file, self._is_base, on_progress)

    def _open_raw(
        self, file: PlainFile, hint_ns: int | None, on_progress: Callable[[int], object]
    ) -> None:
        try:
            self._parts.append(RawReceiver(file, hint_ns, self._is_base, on_progress))
        except UserError as refusal:
            self._refusals.append(refusal)


def _is_in_order(receiver: RawReceiver) -> bool:
    times_ns = (time_ns for time_ns, _ in receiver.log.cuts())
    in_order = all(earlier_ns <= time_ns for earlier_ns, time_ns in pairwise(times_ns))
    return in_order and not receiver.log.counters.skipped_epochs


def parts_of_receiver(receiver: Receiver | JoinedReceiver | None) -> list[Receiver]:
    if isinstance(receiver, JoinedReceiver):
        return receiver.parts
    return [receiver] if receiver else []
