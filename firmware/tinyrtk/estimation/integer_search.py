"""LAMBDA: decorrelate the ambiguities, then find the two nearest integer vectors."""

from tinyrtk.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tinyrtk.estimation.square_root import SquareRootFilter

SWAP_LIMIT = const(4_000)
# The chance in parts per million that rounding fails, for 1 / sigma = 0, 0.5, 1, ... per cycle.
_ROUNDING_FAILURE_PPM = (
    1_000_000, 802_587, 617_075, 453_255, 317_311, 211_300, 133_614, 80_118, 45_500, 24_449,
    12_419, 5_960, 2_700, 1_154, 465, 177, 63, 21, 7, 2, 0, 0,
)  # fmt: skip


class IntegerSearch:
    """Works in the filter's scratch matrices, and keeps only the decorrelating transform.

    Its unknowns are double differences: each member of a group minus the group's first. A
    candidate is a list of them, group after group.
    """

    def __init__(self, core: "SquareRootFilter", capacity: int) -> None:
        self.best: list[int] = []  # empty if nothing lies within the bound
        self.second: list[int] = []
        self.best_norm = self.second_norm = core.kernels.zero
        self.nodes = 0
        self._offset = core.kernels.zero  # the part of every norm that no integers can remove
        self._core = core
        self._basis = core.kernels.matrix(capacity, capacity + 1)
        self._found = core.kernels.matrix(capacity + 1, 2)
        self._zeros = core.kernels.vector(capacity)
        self._weights = core.kernels.vector(capacity)
        self._nearest: list[int] = []

    def decorrelate(
        self, first: int, groups: "list[list[int]]", weights: "Any", is_same: bool
    ) -> None:
        """Prepare a search among the unknowns from `first` on; those in no group stay float.

        Each unknown misses its integer by a lasting error of deviation 1 / weights[column].
        `is_same` says that the ambiguities are the last call's, whose transform then serves
        as the start.
        """
        core, kernels, basis = self._core, self._core.kernels, self._basis
        rows = core.size - first
        size = self._difference(first, groups, weights)
        if not is_same:
            kernels.clear(basis, 0, size)
        nearest = self._nearest = []
        for group in groups:
            origin = core.state[group[0]]
            for column in group[1:]:
                start = len(nearest) * basis.stride
                if not is_same:
                    basis.cells[start + len(nearest)] = 1
                value = core.state[column] - origin
                whole = value + kernels.rounder - kernels.rounder
                basis.cells[start + size] = value - whole
                nearest.append(int(whole))
        kernels.multiply(core.spare, core.block, basis, rows, size, size + 1)
        kernels.clear(core.block, 0, size + 1)
        self._offset = kernels.zero
        kernels.absorb(core.block, core.spare, rows, 0, size, size + 1)
        kernels.reduce(core.block, basis, size, SWAP_LIMIT)

    def _difference(self, first: int, groups: "list[list[int]]", weights: "Any") -> int:
        """Leave the equations of the double differences in the block; returns how many."""
        core, kernels = self._core, self._core.kernels
        rows, one, zero = core.size - first, kernels.real(1), kernels.zero
        order = [column for group in groups for column in group[1:]]
        size = len(order)
        order += [group[0] for group in groups]
        chosen = len(order)
        if chosen < rows:
            order += [column for column in range(first, core.size) if column not in order]
        core.gather(first, rows, order)
        for index in range(rows - 1, chosen - 1, -1):
            kernels.loosen(core.block, 0, rows, index + 1, index, zero, zero)
        for index in range(chosen):
            kernels.loosen(core.block, 0, rows, chosen, index, weights[order[index]], one)
        member = size
        for index in range(chosen - 1, size - 1, -1):
            for _ in groups[index - size][1:]:
                member -= 1
                kernels.add_column(core.block, rows, index, member, one)
            kernels.loosen(core.block, 0, rows, index + 1, index, zero, zero)
        return size

    def favour(self, integers: "list[int | None]", weight: int) -> None:
        """Make each cycle away from these values cost `weight` squared, where there is one."""
        core, kernels, size = self._core, self._core.kernels, len(integers)
        for index, value in enumerate(integers):
            core.columns[index] = index
            self._weights[index] = 0 if value is None else weight
        core.columns[size] = -2
        kernels.gather(core.spare, self._basis, 0, size, core.columns)
        for index, value in enumerate(integers):
            if value is not None:
                core.spare.cells[index * core.stride + size] = value - self._nearest[index]
        kernels.weigh(core.spare, size, size, self._zeros, self._weights)
        kernels.absorb(core.block, core.spare, size, 0, size + 1, size + 1)
        misfit = core.block.cells[size * (core.stride + 1)]
        self._offset = misfit * misfit

    def failure_ppm(self) -> int:
        """The chance that rounding one after another fails, which the search can only better."""
        cells, step, total = self._core.block.cells, self._core.stride + 1, 0
        for index in range(len(self._nearest)):
            place = int(min(cells[index * step], 10) * 32)
            high, low = _ROUNDING_FAILURE_PPM[place >> 4], _ROUNDING_FAILURE_PPM[(place >> 4) + 1]
            failure = high - (high - low) * (place & 15) // 16
            total += failure - (total // 1_000) * (failure // 1_000)
        return total

    def search(self, bound: float, node_limit: int) -> bool:
        """Search within a squared norm. False if it ran out of nodes before it was sure."""
        core, kernels, found = self._core, self._core.kernels, self._found
        size = len(self._nearest)
        bound -= self._offset
        self.nodes = kernels.search(core.block, size, found, bound, node_limit)
        best_norm, second_norm = found.cells[2 * size], found.cells[2 * size + 1]
        kernels.multiply(core.spare, self._basis, found, size, size, 2)
        self.best = self._candidate(0) if best_norm < bound else []
        self.second = self._candidate(1) if second_norm < bound else []
        self.best_norm, self.second_norm = best_norm + self._offset, second_norm + self._offset
        return self.nodes < node_limit

    def _candidate(self, which: int) -> "list[int]":
        cells, stride = self._core.spare.cells, self._core.stride
        return [
            nearest + int(cells[index * stride + which])
            for index, nearest in enumerate(self._nearest)
        ]
