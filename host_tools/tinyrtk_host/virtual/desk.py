"""Everything round the virtual board, in step with its clock: wires, receiver and troubles."""

import math
import struct
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from tinyrtk_host.virtual import desk_protocol as protocol
from tinyrtk_host.virtual.feed import BASE, ROVER, Piece

_BITS_A_BYTE = 10
_LONGEST_BACKLOG_MS = 2_000  # a sender whose wire is too slow has to lose something
_RECEIVER_STEP_MS = 10
_RECEIVER_END_MS = 1_000


class Receiver(Protocol):
    """A receiver that answers. It limits its own bytes by its rate, and garbles other rates."""

    def write(self, data: bytes, baud: int) -> object: ...
    def observe(self, step: Any) -> object: ...
    def read(self, now_ms: int, baud: int) -> bytes: ...


class Trouble(NamedTuple):
    kind: int  # WIFI_DOWN, USB_UNREAD or BUSY, of desk_protocol
    start_ms: int
    end_ms: int


class Wire:
    """One direction of a UART: bytes come out no faster than its rate."""

    def __init__(self) -> None:
        self.baud = 115_200
        self.offered_bytes = 0
        self._waiting = bytearray()
        self._start_ms = 0.0  # of the first waiting byte

    def __len__(self) -> int:
        return len(self._waiting)

    def duration_ms(self, count: int) -> float:
        return count * _BITS_A_BYTE * 1_000 / self.baud

    def empty_at_ms(self) -> int:
        return math.ceil(self._start_ms + self.duration_ms(len(self)))

    def put(self, data: bytes, at_ms: int) -> None:
        self.offered_bytes += len(data)
        if not self._waiting:
            self._start_ms = max(self._start_ms, at_ms)
        if self.empty_at_ms() - at_ms <= _LONGEST_BACKLOG_MS + self.duration_ms(len(data)):
            self._waiting += data

    def take(self, now_ms: float) -> bytes:
        count = int(min(len(self), max(0, (now_ms - self._start_ms) / self.duration_ms(1) + 1e-6)))
        data = bytes(self._waiting[:count])
        del self._waiting[:count]
        self._start_ms += self.duration_ms(count)
        return data

    def cut(self) -> None:
        self._waiting.clear()


class Desk:
    """A log has no rate of its own, so it is sent at the rate to which the board listens."""

    def __init__(
        self,
        pieces: Iterable[Piece],
        on_transmit: Callable[[int, bytes], object],
        receiver: Receiver | None,
        steps: Iterable[tuple[int, Any]],
        troubles: Iterable[Trouble],
        base_receiver: Receiver | None = None,
    ) -> None:
        self.now_ms = 0
        self._pieces, self._steps = iter(pieces), iter(steps)
        self._piece, self._step = next(self._pieces, None), next(self._steps, None)
        self._on_transmit = on_transmit
        by_wire = ((ROVER, receiver), (BASE, base_receiver))
        self._receivers = {wire: each for wire, each in by_wire if each}
        self._troubles = list(troubles)
        self._inward = [Wire(), Wire()]
        self._outward = [Wire(), Wire(), Wire()]  # the third is a UART for NMEA alone
        self._arrived = [bytearray(), bytearray()]
        self._origin_ms = 0  # the board's time at the pieces' time 0
        self._last_due_ms = 0

    def handle(self, kind: int, wire: int, now_ms: int, number: int, data: bytes) -> bytes:
        """The answer to one request, if it has one."""
        self.now_ms = now_ms
        if kind in (protocol.POLL, protocol.SLEEP):
            return self._answer(now_ms, kind == protocol.SLEEP, number)
        self.pass_on(now_ms)
        if kind == protocol.WRITE:
            self._outward[wire].put(data, now_ms)
        else:
            self._outward[wire].cut()
            for each in (self._outward[wire], *self._inward[wire : wire + 1]):
                each.baud = number
        return b""

    def pass_on(self, now_ms: float) -> None:
        """What the board has sent by then reaches the far ends."""
        for index, wire in enumerate(self._outward):
            if wire and (data := wire.take(now_ms)):
                self._on_transmit(index, data)
                if index in self._receivers:
                    self._receivers[index].write(data, wire.baud)

    def warnings(self) -> list[str]:
        found = []
        for index, name, setting in (ROVER, "rover", "receiver_baud"), (BASE, "base", "base_baud"):
            wire = self._inward[index]
            needed_ms = wire.duration_ms(wire.offered_bytes)
            if needed_ms > self._last_due_ms + _LONGEST_BACKLOG_MS:
                found.append(
                    f"the {name}'s log needs {needed_ms / 1_000:.0f} s at {wire.baud} baud but "
                    f"lasts {self._last_due_ms / 1_000:.0f} s, so a board would lose some of it: "
                    f"raise {setting}"
                )
        return found

    def _answer(self, now_ms: int, is_idle: bool, jump_ms: int) -> bytes:
        hurry = self._piece is not None and self._piece.waits and self._piece.due_ms == 0
        if hurry:
            self._origin_ms = now_ms
            if is_idle:  # what came before the rover's first epoch takes no time
                self._arrived[self._piece.wire] += self._piece.data  # type: ignore[union-attr]
                self._piece = next(self._pieces, None)
        else:
            now_ms = self._advance(now_ms, is_idle, jump_ms)
        self.now_ms = now_ms
        flags = protocol.HURRY * hurry | protocol.ENDED * self._has_ended()
        for trouble in self._troubles:
            flags |= trouble.kind * (trouble.start_ms <= now_ms < trouble.end_ms)
        rover, base = self._arrived
        self._arrived = [bytearray(), bytearray()]
        return struct.pack(protocol.ANSWER, now_ms, flags, len(rover), len(base)) + rover + base

    def _advance(self, now_ms: int, is_idle: bool, jump_ms: int) -> int:
        limit_ms = now_ms + (min(jump_ms, _RECEIVER_STEP_MS) if self._receivers else jump_ms)
        piece = self._piece
        if piece and not any(self._inward) and self._origin_ms + piece.due_ms <= limit_ms:
            now_ms = max(now_ms, self._origin_ms + piece.due_ms)
            if piece.waits and is_idle:
                self._start(piece, now_ms)
        self._start_due(now_ms)
        # No further than one read's worth, which is what a board that keeps up would find.
        ends_ms = [
            min(wire.empty_at_ms(), now_ms + math.ceil(wire.duration_ms(512)))
            for wire in self._inward
            if wire
        ]
        now_ms = max(now_ms, min([limit_ms, *ends_ms]))
        for trouble in self._troubles:
            if trouble.kind == protocol.BUSY and trouble.start_ms <= now_ms < trouble.end_ms:
                now_ms = trouble.end_ms
        self._start_due(now_ms)
        self.pass_on(now_ms)
        for arrived, wire in zip(self._arrived, self._inward, strict=True):
            arrived += wire.take(now_ms)
        if self._receivers:
            self._step_receivers(now_ms)
        return now_ms

    def _start_due(self, now_ms: int) -> None:
        while (piece := self._piece) and not piece.waits:
            due_ms = self._origin_ms + piece.due_ms
            if due_ms > now_ms:
                break
            self._start(piece, due_ms)

    def _start(self, piece: Piece, at_ms: int) -> None:
        self._arrived[piece.wire] += self._inward[piece.wire].take(at_ms)
        self._inward[piece.wire].put(piece.data, at_ms)
        self._last_due_ms = max(self._last_due_ms, piece.due_ms)
        self._piece = next(self._pieces, None)

    def _step_receivers(self, now_ms: int) -> None:
        while self._step and self._step[0] <= now_ms:
            self._last_due_ms = max(self._last_due_ms, self._step[0])
            step = self._step[1]
            for wire, receiver in self._receivers.items():
                receiver.observe(step if wire == ROVER else replace(step, rover=step.base))
            self._step = next(self._steps, None)
        for wire, receiver in self._receivers.items():
            self._arrived[wire] += receiver.read(now_ms, self._inward[wire].baud)

    def _has_ended(self) -> bool:
        if self._receivers and self.now_ms < self._last_due_ms + _RECEIVER_END_MS:
            return False
        return not (self._piece or self._step or any(self._inward))
