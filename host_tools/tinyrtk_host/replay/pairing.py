"""Merges a base's steps with a rover's, in the order in which the engine should get them."""

from collections.abc import Callable, Iterator
from itertools import chain

from tinyrtk import records
from tinyrtk.signals import SECOND_NS
from tinyrtk_host.replay.receivers import SAME_EPOCH_NS, Step, steadied


def paired(
    rover_steps: Iterator[tuple[int, Step]],
    base_steps: Iterator[tuple[int, Step]],
    live: bool,
    max_base_age_s: int,
    on_done: Callable[[float], object],
) -> Iterator[tuple[int, int, bytes]]:
    """(time, kind, payload) of each record; a base epoch precedes the rover's of its time.

    Unless `live`, a rover epoch between two of the base is preceded by the later one too.
    `on_done` is told the share of the rover's log that has been given.
    """
    base_steps = steadied(base_steps)
    waiting, given_ns, looks_ahead = next(base_steps, None), None, False
    reach_ns = 2 * max_base_age_s * SECOND_NS + SAME_EPOCH_NS
    for time_ns, step in steadied(rover_steps):
        while waiting:
            if waiting[0] > time_ns + SAME_EPOCH_NS:
                is_served = given_ns is not None and given_ns >= time_ns - SAME_EPOCH_NS
                if live or is_served or waiting[0] > time_ns + reach_ns:
                    break
                if not looks_ahead:
                    looks_ahead = True
                    yield time_ns, records.LOOK_AHEAD, b""
            given_ns, base_step = waiting
            for record in chain(() if live else base_step.foreseen, base_step.records):
                yield min(given_ns, time_ns + SAME_EPOCH_NS), *record
            waiting = next(base_steps, None)
        on_done(step.done)
        yield from ((time_ns, *record) for record in step.records)
