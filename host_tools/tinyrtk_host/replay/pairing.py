"""Merges a base's steps with a rover's, in the order in which the engine should get them."""

from collections.abc import Callable, Iterator

from tinyrtk_host.replay.receivers import SAME_EPOCH_NS, Step, steadied


def paired(
    rover_steps: Iterator[tuple[int, Step]],
    base_steps: Iterator[tuple[int, Step]],
    live: bool,
    max_base_age_s: int,
    on_done: Callable[[float], object],
) -> Iterator[tuple[int, int, bytes]]:
    """(time, kind, payload) of each record; a base epoch precedes the rover's of its time.

    `on_done` is told the share of the rover's log that has been given.
    """
    base_steps = steadied(base_steps)
    waiting = next(base_steps, None)
    for time_ns, step in steadied(rover_steps):
        while waiting and waiting[0] <= time_ns + SAME_EPOCH_NS:
            yield from ((waiting[0], *record) for record in waiting[1].records)
            waiting = next(base_steps, None)
        on_done(step.done)
        yield from ((time_ns, *record) for record in step.records)
