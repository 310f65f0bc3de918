"""Passes corrections to a board through its console, and the board's position back."""

import contextlib
import math
import queue
import time
from collections.abc import Callable, Iterator

from tinyrtk_host.board.usb_corrections import frames
from tinyrtk_host.corrections.arrivals import Arrival, Arrivals
from tinyrtk_host.corrections.feed import Feed
from tinyrtk_host.errors import UserError
from tinyrtk_host.monitor.link import Link
from tinyrtk_host.monitor.state import BoardState, printable

_ASK_AGAIN_S = 5
_STALE_S = 5  # older corrections would only keep newer ones waiting
_PIECES_PER_STEP = 8


class Relay:
    def __init__(self, feed: Feed, link: Link, note: Callable[[str], object]) -> None:
        self._feed = feed
        self._link = link
        self._note = note
        self._board = BoardState()
        self._arrivals: Arrivals = queue.Queue()
        self._earlier_source = ""
        self._connection = 0
        self._asked_s = -math.inf
        feed.start(self._arrivals)

    def step(self) -> None:
        if self._connection != self._link.connections:
            self._connection = self._link.connections
            self._link.send("get corrections")
            self._ask()
        sent = 0
        while sent < _PIECES_PER_STEP and not self._arrivals.empty():
            arrival: Arrival = self._arrivals.get()
            if isinstance(arrival.content, Exception):
                raise arrival.content
            if isinstance(arrival.content, str):
                self._note(arrival.content)
            elif time.monotonic() - arrival.time_s < _STALE_S:
                self._link.write(frames(arrival.content))
                sent += 1

    def take(self, line: bytes) -> None:
        text = printable(line)
        if text.startswith("# error: corrections must be") and "usb" not in text:
            raise UserError("this board's firmware takes no corrections by USB: deploy it again")
        if text.startswith("# corrections = "):
            self._earlier_source = self._earlier_source or text.split()[-1]
        elif text.startswith("# tinyrtk ") and text.endswith("type help"):
            self._ask()
        elif text.startswith("$"):
            self._board.position, self._board.status = None, {}
            self._board.take(text)
            if self._board.position:
                self._feed.gga = text + "\r\n"
            is_due = time.monotonic() - self._asked_s > _ASK_AGAIN_S
            if is_due and self._board.status.get("link", "usb") != "usb":
                self._ask()

    def close(self) -> None:
        """The board goes back to its radio or its Wi-Fi."""
        self._feed.close()
        if self._earlier_source in ("uart", "ntrip"):
            self._link.send("set corrections " + self._earlier_source)

    def _ask(self) -> None:
        self._asked_s = time.monotonic()
        self._link.send("set corrections usb")


@contextlib.contextmanager
def relaying(
    feed: Feed | None, link: Link, note: Callable[[str], object]
) -> Iterator[Relay | None]:
    if feed is None:
        yield None
    else:
        with contextlib.closing(Relay(feed, link, note)) as relay:
            yield relay
