"""Satellites' sampled positions or clocks, and polynomials through them."""

import bisect
from collections import defaultdict

import numpy as np

from tinyrtk.signals import SECOND_NS
from tinyrtk_host.arrays import Floats
from tinyrtk_host.ppp.product_files import MARGIN_NS

LONGEST_STEP_NS = 900 * SECOND_NS  # nothing is interpolated across a longer gap


class Series:
    """Lagrange interpolation through the `points` nearest samples of an unbroken run."""

    def __init__(self, points: int) -> None:
        self.samples: dict[int, dict[int, tuple[float, ...]]] = defaultdict(dict)
        self._points = points
        self._powers = np.arange(points)
        self._windows: dict[int, tuple[list[int], list[int]]] = {}
        self._fits: dict[int, tuple[int, int, int, Floats]] = {}

    def add(self, satellite: int, time_ns: int, values: tuple[float, ...]) -> None:
        self.samples[satellite][time_ns] = values

    def times_ns(self) -> set[int]:
        return set().union(*self.samples.values())

    def covers(self, satellite: int, time_ns: int) -> bool:
        return self._window(satellite, time_ns, MARGIN_NS) >= 0

    def at(self, satellite: int, time_ns: int) -> tuple[Floats, Floats]:
        """The values and their rates each second, within a second of a time that is covered."""
        first = self._window(satellite, time_ns, MARGIN_NS + SECOND_NS)
        if first < 0:
            raise LookupError(satellite, time_ns)
        if self._fits.get(satellite, (-1,))[0] != first:
            self._fits[satellite] = self._fit(satellite, first)
        _, middle_ns, half_ns, coefficients = self._fits[satellite]
        values, rates = ((time_ns - middle_ns) / half_ns) ** self._powers @ coefficients
        return values, rates

    def _fit(self, satellite: int, first: int) -> tuple[int, int, int, Floats]:
        times_ns = self._windows[satellite][0][first : first + self._points]
        middle_ns, half_ns = (
            (times_ns[-1] + times_ns[0]) // 2,
            (times_ns[-1] - times_ns[0] + 1) // 2,
        )
        nodes = [(time_ns - middle_ns) / half_ns for time_ns in times_ns]
        values = [self.samples[satellite][time_ns] for time_ns in times_ns]
        terms = np.linalg.lstsq(np.vander(nodes, increasing=True), values)[0]
        rates = np.roll(terms * self._powers[:, None], -1, axis=0) * SECOND_NS / half_ns
        return first, middle_ns, half_ns, np.stack([terms, rates])

    def _window(self, satellite: int, time_ns: int, margin_ns: int) -> int:
        """The index of the first sample to use, or -1."""
        if satellite not in self._windows:
            self._windows[satellite] = self._lay_out(sorted(self.samples.get(satellite, ())))
        times_ns, firsts = self._windows[satellite]
        index = bisect.bisect(times_ns, time_ns)
        if firsts[index] < 0 and index > 0 and time_ns - times_ns[index - 1] <= margin_ns:
            return firsts[index - 1]
        if firsts[index] < 0 and index < len(times_ns) and times_ns[index] - time_ns <= margin_ns:
            return firsts[index + 1]
        return firsts[index]

    def _lay_out(self, times_ns: list[int]) -> tuple[list[int], list[int]]:
        """For the interval that ends at each sample, the first sample of its window."""
        firsts, start = [-1] * (len(times_ns) + 1), 0
        for end in range(1, len(times_ns) + 1):
            if end == len(times_ns) or times_ns[end] - times_ns[end - 1] > LONGEST_STEP_NS:
                if end - start >= self._points:
                    for index in range(start + 1, end):
                        firsts[index] = min(
                            max(index - self._points // 2, start), end - self._points
                        )
                start = end
        return times_ns, firsts
