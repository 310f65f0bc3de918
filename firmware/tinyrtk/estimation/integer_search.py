"""LAMBDA: decorrelate the ambiguities, then find the two nearest integer vectors."""

from tinyrtk.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.estimation.square_root import SquareRootFilter

SWAP_LIMIT = const(4_000)
LARGEST_NORM = const(1 << 20)
# The chance in parts per million that rounding fails, for 1 / sigma = 0, 0.5, 1, ... cycles^-1.
_ROUNDING_FAILURE_PPM = (
    1_000_000, 802_587, 617_075, 453_255, 317_311, 211_300, 133_614, 80_118, 45_500, 24_449,
    12_419, 5_960, 2_700, 1_154, 465, 177, 63, 21, 7, 2, 0,
)  # fmt: skip


class IntegerSearch:
    """Works in the filter's scratch matrices, and keeps only the decorrelating transform."""

    def __init__(self, core: "SquareRootFilter", capacity: int) -> None:
        self.best: list[int] = []
        self.second: list[int] = []  # empty if nothing else lies within the bound
        self.best_norm = self.second_norm = core.kernels.zero
        self.nodes = 0
        self._core = core
        self._basis = core.kernels.matrix(capacity, capacity + 1)
        self._found = core.kernels.matrix(capacity + 1, 6)
        self._columns: list[int] = []
        self._nearest: list[int] = []

    def decorrelate(
        self, first: int, columns: "list[int]", weights: "list[float]", is_same: bool
    ) -> int:
        """Prepare a search of some of the unknowns from `first` on; the rest stay float.

        Each is blurred by a lasting error of deviation 1 / weight. `is_same` says that they
        are the ambiguities of the last call, whose transform is then the starting point.
        Returns a bound on the chance that the search goes wrong, in parts per million.
        """
        core, kernels, basis = self._core, self._core.kernels, self._basis
        size, rows = len(columns), core.size - first
        order = columns + [column for column in range(first, core.size) if column not in columns]
        for index, column in enumerate(order):
            core.columns[index] = column
        core.columns[rows] = -2
        kernels.gather(core.block, core.triangle, first, rows, core.columns)
        one, zero = kernels.real(1), kernels.zero
        for index in range(size, rows):
            kernels.loosen(core.block, 0, rows, rows, index, zero, zero)
        for index, weight in enumerate(weights):
            kernels.loosen(core.block, 0, rows, size, index, weight, one)

        if not is_same:
            kernels.clear(basis, 0, size)
        self._columns, self._nearest = columns, []
        for index, column in enumerate(columns):
            value = core.state[column]
            nearest = value + kernels.rounder - kernels.rounder
            self._nearest.append(int(nearest))
            basis.cells[index * basis.stride + size] = value - nearest
            if not is_same:
                basis.cells[index * (basis.stride + 1)] = 1
        kernels.multiply(core.spare, core.block, basis, rows, size, size + 1)
        kernels.clear(core.block, 0, size)
        kernels.absorb(core.block, core.spare, rows, 0, size, size + 1)
        kernels.reduce(core.block, basis, size, SWAP_LIMIT)
        return self._failure_ppm(size)

    def _failure_ppm(self, size: int) -> int:
        """Of rounding one after another, which the search can only better."""
        total = 0
        for index in range(size):
            place = int(min(self._core.block.cells[index * (self._core.stride + 1)], 9) * 32)
            high, low = _ROUNDING_FAILURE_PPM[place >> 4], _ROUNDING_FAILURE_PPM[(place >> 4) + 1]
            failure = high - (high - low) * (place & 15) // 16
            total += failure - (total // 1_000) * (failure // 1_000)
        return total

    def search(self, bound: float, node_limit: int) -> bool:
        """Search within a squared norm. False if it ran out of nodes before it was sure."""
        core, kernels, found = self._core, self._core.kernels, self._found
        size = len(self._columns)
        self.nodes = kernels.search(core.block, size, found, bound, node_limit)
        self.best_norm, self.second_norm = found.cells[6 * size], found.cells[6 * size + 1]
        kernels.multiply(core.spare, self._basis, found, size, size, 2)
        self.best = self._candidate(0) if self.best_norm < bound else []
        self.second = self._candidate(1) if self.second_norm < bound else []
        return self.nodes < node_limit

    def _candidate(self, which: int) -> "list[int]":
        cells, stride = self._core.spare.cells, self._core.stride
        return [
            nearest + int(cells[index * stride + which])
            for index, nearest in enumerate(self._nearest)
        ]
