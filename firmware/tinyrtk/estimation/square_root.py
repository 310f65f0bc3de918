"""A state and its information in square-root form, which lasts in 32-bit floats."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.kernels import Kernels


class SquareRootFilter:
    """The inverse covariance of `state[:size]` is R'R, with R upper triangular in `triangle`.

    Every change is an orthogonal transformation of equations, so nothing is ever inverted.
    `block` holds equations on their way in, and `spare` is its lower half; between the steps of
    the filter, both are free for scratch.
    """

    def __init__(self, kernels: "Kernels", capacity: int, rows: int) -> None:
        self.kernels = kernels
        self.stride = capacity + 2  # a right-hand side and a clock follow the unknowns
        self.size = 0
        self.state = kernels.vector(capacity)
        self.triangle = kernels.matrix(capacity + 1, self.stride)
        self.block = kernels.matrix(max(rows, capacity + 1), self.stride)
        self.spare = kernels.lower_rows(self.block, rows // 2)
        self.columns = array("h", bytearray(2 * (capacity + 1)))  # for `gather`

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
            self.gather(0, old_size, sources)
        kernels.clear(self.triangle, 0, max(size, old_size) + 1)
        fresh = (column for column in range(size) if sources[column] < 0)
        for column, weight in zip(fresh, weights):
            self.triangle.cells[column * (self.stride + 1)] = weight
        if old_size:
            kernels.absorb(self.triangle, self.block, old_size, 0, size, size)
        self.size = size

    def gather(self, first_row: int, rows: int, columns: "list[int]") -> None:
        """Copy rows of R to the block, with their columns in another order; -1 is a zero one."""
        for index, column in enumerate(columns):
            self.columns[index] = column
        self.columns[len(columns)] = -2
        self.kernels.gather(self.block, self.triangle, first_row, rows, self.columns)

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
