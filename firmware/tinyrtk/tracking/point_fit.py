"""A rough position from code alone: it finds the point to linearise about, and gross errors."""

from tinyrtk.compat import const
from tinyrtk.signals import GLONASS_ORIGIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from tinyrtk.geometry.site import Site
    from tinyrtk.kernels import Kernels

FEWEST_SATELLITES = const(4)
NEAR_M = const(100)  # this far from the antenna, linearising costs a quarter of a millimetre
_GROSS_M = const(200)
_MOST_GROSS_ERRORS = const(3)
_PPM = const(1_000_000)


class PointFit:
    """Equal weights, one clock and whole metres are enough for that."""

    def __init__(self, slots: int, kernels: "Kernels") -> None:
        self.offset_m = [0, 0, 0]
        self.clock_m = 0
        self._reach_m = 0  # no miss of the last fit is further from its clock
        self._align_clocks: Any = None
        self._kernels = kernels
        self._triangle = kernels.matrix(5, 5)
        self._block = kernels.matrix(slots, 5)
        self._zeros = kernels.vector(4)
        self._result = kernels.vector(4)

    def solve(self, misses_m: "list[int | None]", gradient_ppm: "array[int]") -> None:
        """Fit code minus model. With under four satellites, the last fit stands."""
        kernels, cells = self._kernels, self._block.cells
        at = origin_m = least_m = most_m = 0
        for slot in range(len(misses_m)):
            miss_m = misses_m[slot]
            if miss_m is None:
                continue
            if not at:
                origin_m = miss_m
            miss_m -= origin_m
            if miss_m < least_m:
                least_m = miss_m
            elif miss_m > most_m:
                most_m = miss_m
            first = 3 * slot
            cells[at] = gradient_ppm[first]
            cells[at + 1] = gradient_ppm[first + 1]
            cells[at + 2] = gradient_ppm[first + 2]
            cells[at + 3] = _PPM
            cells[at + 4] = miss_m
            at += 5
        if at < 5 * FEWEST_SATELLITES:
            return
        kernels.clear(self._triangle, 0, 5)
        for column in range(4):
            self._triangle.cells[6 * column] = 100  # keeps a degenerate sky solvable
        kernels.absorb(self._triangle, self._block, at // 5, 0, 4, 5)
        kernels.solve(self._triangle, 4, self._zeros, self._result)
        for axis in range(3):
            self.offset_m[axis] = _metres(self._result[axis])
        clock_m = _metres(self._result[3])
        self.clock_m, self._reach_m = origin_m + clock_m, max(most_m - clock_m, clock_m - least_m)

    def solve_soundly(
        self,
        misses_m: "list[int | None]",
        gradient_ppm: "array[int]",
        satellites: "bytes | bytearray" = b"\0",
    ) -> bool:
        """Gross errors become None in `misses_m`, while enough remain to tell which they are."""
        if max(satellites) > GLONASS_ORIGIN:
            if not self._align_clocks:  # an import takes longer than the fit
                from tinyrtk.tracking.glonass import align_clocks

                self._align_clocks = align_clocks
            self._align_clocks(misses_m, satellites)
        for _ in range(_MOST_GROSS_ERRORS + 1):
            self.solve(misses_m, gradient_ppm)
            distance_m = self.distance_m()
            # The offset explains under twice its longest part, so mostly no miss needs a look.
            if self._reach_m + 2 * distance_m + 1 < _GROSS_M:
                return True
            if self.worst_miss_m(misses_m, gradient_ppm) < _GROSS_M + distance_m // 8:
                return True
            misses_m[self._culprit(misses_m, gradient_ppm)] = None
            if len(misses_m) - misses_m.count(None) <= FEWEST_SATELLITES:
                break
        return False

    def position_um(self, site: "Site") -> "tuple[int, ...]":
        (x, y, z), (dx, dy, dz) = site.position_um, self.offset_m
        return x + dx * 1_000_000, y + dy * 1_000_000, z + dz * 1_000_000

    def distance_m(self) -> int:
        return max(max(self.offset_m), -min(self.offset_m))

    def _culprit(self, misses_m: "list[int | None]", gradient_ppm: "array[int]") -> int:
        """The slot whose removal mends the fit most."""
        best_m, culprit = -1, -1
        for slot, miss_m in enumerate(misses_m):
            if miss_m is not None:
                misses_m[slot] = None
                self.solve(misses_m, gradient_ppm)
                spread_m = self.worst_miss_m(misses_m, gradient_ppm, True)
                misses_m[slot] = miss_m
                if culprit < 0 or spread_m < best_m:
                    best_m, culprit = spread_m, slot
        return culprit

    def worst_miss_m(
        self, misses_m: "list[int | None]", gradient_ppm: "array[int]", total: bool = False
    ) -> int:
        x, y, z = self.offset_m
        worst_m = 0
        for slot, miss_m in enumerate(misses_m):
            if miss_m is not None:
                at = 3 * slot
                along = gradient_ppm[at] * x + gradient_ppm[at + 1] * y + gradient_ppm[at + 2] * z
                left_m = abs(miss_m - self.clock_m - along // _PPM)
                worst_m = worst_m + left_m if total else max(worst_m, left_m)
        return worst_m

    def hdop_tenths(self, site: "Site") -> int:
        """Of the last fit."""
        kernels, cells = self._kernels, self._block.cells
        kernels.clear(self._block, 0, 2)
        for axis in range(3):
            cells[axis], cells[5 + axis] = site.east_ppm[axis], site.north_ppm[axis]
        kernels.divide(self._block, 2, self._triangle, 4)
        kernels.dot_rows(self._block, 0, 0, 2, 4, self._result)
        return min(999, int(kernels.sqrt(self._result[0] + self._result[1]) * 20 + 1) // 2)


def _metres(value: float) -> int:
    # Bounded, because runtimes differ in how they turn large floats into integers.
    return int(max(-100, min(100, value)) * _PPM)
