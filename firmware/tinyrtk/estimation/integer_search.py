"""LAMBDA: decorrelate the ambiguities, then find the two nearest integer vectors."""

from tinyrtk.compat import const
from tinyrtk.estimation.logarithm import log_diagonal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.square_root import SquareRootFilter

    # Why unknowns miss their integers: for each independent error its column, a second column
    # that it also moves or 0, by how many times as much, and its deviation in cycles.
    Misses = list[tuple[int, int, float, float]]

SWAP_LIMIT = const(4_000)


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
        self._core = core
        self._basis = core.kernels.matrix(capacity, capacity + 1)
        self._found = core.kernels.matrix(capacity + 1, 2)
        self._groups: list[list[int]] = []  # those that the basis is for
        self._nearest: list[int] = []

    def prepare(self, first: int, groups: "list[list[int]]", misses: "Misses") -> None:
        """Set up a search among the unknowns from `first` on; those in no group stay float.

        If the groups are the last call's, its transform serves as the start.
        """
        core, kernels, basis = self._core, self._core.kernels, self._basis
        rows, is_same = core.size - first, groups == self._groups
        self._groups = groups
        size = self._difference(first, groups, misses)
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
        kernels.absorb(core.block, core.spare, rows, 0, size, size + 1)

    def log_sharpness(self) -> float:
        """Minus the logarithm of the product of the differences' conditional deviations."""
        core = self._core
        return log_diagonal(core.kernels, core.block.cells, core.stride, len(self._nearest))

    def decorrelate(self) -> None:
        self._core.kernels.reduce(self._core.block, self._basis, len(self._nearest), SWAP_LIMIT)

    def _difference(self, first: int, groups: "list[list[int]]", misses: "Misses") -> int:
        """Leave the equations of the double differences in the block; returns how many."""
        core, kernels = self._core, self._core.kernels
        rows, one, zero = core.size - first, kernels.real(1), kernels.zero
        order = [column for group in groups for column in group[1:]]
        size = len(order)
        order += [group[0] for group in groups]
        chosen = len(order)
        if chosen < rows:
            order += [column for column in range(first, core.size) if column not in order]
        core.gather(first, rows, order, True)
        for index in range(rows - 1, chosen - 1, -1):
            kernels.loosen(core.block, 0, rows, index + 1, index, zero, zero)
        for column, other, ratio, cycles in misses:
            index = order.index(column)
            if other:
                core.drift_pair(rows, index, order.index(other), ratio, cycles)
            else:
                kernels.loosen(core.block, 0, rows, chosen, index, one / cycles, one)
        member = size
        for index in range(chosen - 1, size - 1, -1):
            for _ in groups[index - size][1:]:
                member -= 1
                kernels.add_column(core.block, rows, index, member, one)
            kernels.loosen(core.block, 0, rows, index + 1, index, zero, zero)
        return size

    def search(self, bound: float, node_limit: int) -> bool:
        """Search within a squared norm. False if it ran out of nodes before it was sure."""
        core, kernels, found = self._core, self._core.kernels, self._found
        size = len(self._nearest)
        self.nodes = kernels.search(core.block, size, found, bound, node_limit)
        best_norm, second_norm = found.cells[2 * size], found.cells[2 * size + 1]
        kernels.multiply(core.spare, self._basis, found, size, size, 2)
        self.best = self._candidate(0) if best_norm < bound else []
        self.second = self._candidate(1) if second_norm < bound else []
        self.best_norm, self.second_norm = best_norm, second_norm
        return self.nodes < node_limit

    def _candidate(self, which: int) -> "list[int]":
        cells, stride = self._core.spare.cells, self._core.stride
        return [
            nearest + int(cells[index * stride + which])
            for index, nearest in enumerate(self._nearest)
        ]
