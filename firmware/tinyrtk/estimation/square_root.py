"""A state and its information in square-root form, which lasts in 32-bit floats."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.kernels import Kernels
    from tinyrtk.kernels.storage import Matrix


class SquareRootFilter:
    """The inverse covariance of `state[:size]` is R'R, with R upper triangular in `triangle`.

    Every change is an orthogonal transformation of equations, so nothing is ever inverted.
    `block` holds the equations of the step in hand, and nothing from one step to the next.
    `spare` is its lower half. A filter that is made `over` another shares all but the state.
    """

    def __init__(
        self, kernels: "Kernels", capacity: int, rows: int, over: "SquareRootFilter | None" = None
    ) -> None:
        self.kernels = kernels
        self.stride = capacity + 2  # a right-hand side and a clock follow the unknowns
        self.size = 0
        self.state = kernels.vector(capacity)
        self.triangle: Matrix = over.triangle if over else kernels.matrix(capacity + 1, self.stride)
        self.block: Matrix = (
            over.block if over else kernels.matrix(max(rows, capacity + 1), self.stride)
        )
        self.spare = kernels.lower_rows(self.block, rows // 2)
        self.columns = array("h", bytearray(2 * (capacity + 1)))  # for `gather`
        self._products = kernels.vector(3)

    def rearrange(self, sources: "list[int]", weights: "list[float]") -> None:
        """New unknown j is old unknown `sources[j]`; those left out are marginalised.

        A source of -1 is a new unknown at zero, with a deviation of 1 / the next of `weights`.
        """
        kernels, old_size, size = self.kernels, self.size, len(sources)
        zero = kernels.zero
        for column in range(old_size):
            if column not in sources:
                kernels.loosen(self.triangle, 0, old_size, old_size, column, zero, zero)
        values = [zero if source < 0 else self.state[source] for source in sources]
        for column, value in enumerate(values):
            self.state[column] = value
        if old_size:
            self.gather(0, old_size, sources, False)
        kernels.clear(self.triangle, 0, max(size, old_size) + 1)
        fresh = (column for column in range(size) if sources[column] < 0)
        for column, weight in zip(fresh, weights):
            self.triangle.cells[column * (self.stride + 1)] = weight
        if old_size:
            kernels.absorb(self.triangle, self.block, old_size, 0, size, size)
        self.size = size

    def gather(self, first_row: int, rows: int, columns: "list[int]", is_upper: bool) -> None:
        """Copy rows of R to the block, with their columns in another order; -1 is a zero one."""
        for index, column in enumerate(columns):
            self.columns[index] = column
        self.columns[len(columns)] = -2
        self.kernels.gather(self.block, self.triangle, first_row, rows, self.columns, is_upper)

    def forget(self, count: int, weight: float) -> None:
        """Marginalise the first unknowns, and restart them at zero."""
        self.kernels.clear(self.triangle, 0, count)
        for column in range(count):
            self.triangle.cells[column * (self.stride + 1)] = weight
            self.state[column] = 0

    def lift(self, count: int) -> None:
        """Move the equations of the first unknowns to `block`, for `drift` and then `settle`."""
        self.kernels.copy(self.block, self.triangle, 0, count)
        self.kernels.clear(self.triangle, 0, count)

    def drift(self, rows: int, column: int, decay: float, deviation: float) -> None:
        """unknown = decay * unknown + noise. Only the first `rows` of the block hold it."""
        self.kernels.loosen(self.block, 0, rows, self.size, column, decay / deviation, 1 / decay)
        self.state[column] *= decay

    def settle(self, count: int) -> None:
        self.kernels.absorb(self.triangle, self.block, count, 0, count, self.size)

    def drift_pair(
        self, rows: int, first: int, second: int, ratio: float, deviation: float
    ) -> None:
        """One noise on two columns of the block, `ratio` times as much on the second."""
        kernels, one = self.kernels, self.kernels.real(1)
        kernels.add_column(self.block, rows, first, second, ratio)
        kernels.loosen(self.block, 0, rows, self.size, first, one / deviation, one)
        kernels.add_column(self.block, rows, first, second, -ratio)

    def position_covariance(self, covariance_m2: "list[float]") -> None:
        """xx, yy, zz, xy, yz, zx of the first three unknowns."""
        kernels, block = self.kernels, self.block
        kernels.clear(block, 0, 3)
        for axis in range(3):
            block.cells[axis * (self.stride + 1)] = 1
        kernels.divide(block, 3, self.triangle, self.size)
        at = 0
        for left, right, count in ((0, 0, 3), (0, 1, 2), (2, 0, 1)):
            kernels.dot_rows(block, left, right, count, self.size, self._products)
            for index in range(count):
                covariance_m2[at + index] = self._products[index]
            at += count
