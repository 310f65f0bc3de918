"""What the reading threads hand to the main one."""

import queue
from typing import NamedTuple


class Arrival(NamedTuple):
    sender: object
    content: bytes | str | Exception  # data, a message for the user, or the end of the run
    time_s: float  # monotonic


Arrivals = queue.Queue[Arrival]
