"""The evidence for the delay of one GLONASS band's phases against its code."""

from tinyrtk.compat import const

CYCLE = const(4_096)  # the unit of a phase's fraction
_FEWEST_CHANNELS = const(4)  # two go to the line, and the others test it
_NOISE = const(200)  # a centimetre: the worst deviation from the line that counts as a fit
_RIVAL_NOISES = const(9)  # in squares of that, by how much every other slope must fit worse
_SAME_UM = const(6_000_000)  # 2 mm for each channel
_NEEDED_VOTES = const(4)
_MOST_VOTES = const(8)
_MEMORY_MS = const(900_000)  # with no confirmation; the rover's receiver may have been changed


def best_slope(points: "list[tuple[int, int]]") -> "int | None":
    """From channels and fractions of a cycle, the fraction for each step, if only one fits.

    The outermost channels differ by a fraction and some whole cycles. Trying each number of
    those covers all slopes, because a whole cycle for each step changes no fraction.
    """
    if len({channel for channel, _ in points}) < _FEWEST_CHANNELS:
        return None
    (low, first), (high, last) = min(points), max(points)
    fits = [_fit(points, (last - first + n * CYCLE) // (high - low)) for n in range(high - low)]
    misfit, slope = min(fits)
    rivals = [other for other, its in fits if abs(_wrapped(its - slope)) > CYCLE // 64]
    is_alone = not rivals or min(rivals) > misfit + _RIVAL_NOISES * _NOISE * _NOISE
    return _wrapped(slope) if is_alone and misfit <= (len(points) - 2) * _NOISE * _NOISE else None


def _wrapped(fraction: int) -> int:
    return (fraction + CYCLE // 2) % CYCLE - CYCLE // 2


def _fit(points: "list[tuple[int, int]]", slope: int) -> "tuple[int, int]":
    """The sum of squares and the slope of the least-squares line that lies near a guess."""
    origin, level = min(points)
    count, steps, misses, spread, together, squares = len(points), 0, 0, 0, 0, 0
    for channel, fraction in points:
        step = channel - origin
        miss = _wrapped(fraction - level - slope * step)
        steps, misses = steps + step, misses + miss
        spread, together = spread + step * step, together + step * miss
        squares += miss * miss
    spread, together = count * spread - steps * steps, count * together - steps * misses
    misfit = squares - (misses * misses + together * together // spread) // count
    return misfit, slope + (2 * together + spread) // (2 * spread)


class Delay:
    """`is_known` while lessons agree on it; `is_applied` if the arcs were started with it."""

    def __init__(self) -> None:
        self.is_known = self.is_applied = False
        self.learnt_um = self.applied_um = 0
        self._votes = self._unconfirmed_ms = 0

    def apply(self, guess_um: int) -> None:
        self.is_applied = self.is_known
        self.applied_um = self.learnt_um if self.is_known else guess_um

    def is_wrong(self) -> bool:
        """Whether the arcs rest on a delay that is no longer believed."""
        is_near = self.is_known and abs(self.learnt_um - self.applied_um) < _SAME_UM
        return self.is_applied and not is_near

    def note(self, left_um: "int | None", elapsed_ms: int) -> None:
        """One lesson: what the phases show beyond `applied_um`, if anything."""
        self._unconfirmed_ms = min(self._unconfirmed_ms + elapsed_ms, _MEMORY_MS)
        if left_um is not None:
            miss_um = self.applied_um + left_um - self.learnt_um
            if abs(miss_um) > _SAME_UM and self._votes:
                self._votes = max(0, self._votes - 3)
            else:
                self._votes, self._unconfirmed_ms = min(self._votes + 1, _MOST_VOTES), 0
                self.learnt_um += miss_um // self._votes
        if self._unconfirmed_ms == _MEMORY_MS:
            self._votes = 0
        self.is_known = self._votes >= (1 if self.is_known else _NEEDED_VOTES)
