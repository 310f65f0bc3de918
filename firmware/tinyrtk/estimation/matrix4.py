"""Four by four matrices as lists of rows, too small for the kernels to pay.

Sums are written out, so their order is the same on every runtime.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Vector = list[float]
    Square = list[Vector]


def dot(a: "Vector", b: "Vector") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


def apply(matrix: "Square", vector: "Vector") -> "Vector":
    a, b, c, d = vector[:4]
    return [row[0] * a + row[1] * b + row[2] * c + row[3] * d for row in matrix]


def transpose(matrix: "Square") -> "Square":
    return [list(column) for column in zip(*matrix)]


def times_transpose(left: "Square", right: "Square") -> "Square":
    return [apply(right, row) for row in left]


def diagonal(value: float) -> "Square":
    zero = value - value
    return [[value if row == column else zero for column in range(4)] for row in range(4)]


def add(matrix: "Square", other: "Square", factor: float) -> "Square":
    return [[a + factor * b for a, b in zip(row, more)] for row, more in zip(matrix, other)]


def add_outer(matrix: "Square", left: "Vector", right: "Vector", factor: float) -> None:
    """matrix += factor * left * right', over the first four of `left` and all of `right`."""
    for index in range(4):
        if left[index]:
            row, scaled = matrix[index], factor * left[index]
            for column, value in enumerate(right):
                row[column] += scaled * value


def symmetrise(matrix: "Square") -> "Square":
    for row in range(1, 4):
        for column in range(row):
            mean = (matrix[row][column] + matrix[column][row]) / 2
            matrix[row][column] = matrix[column][row] = mean
    return matrix


def invert(matrix: "Square", one: float) -> "Square | None":
    """Gauss-Jordan with row pivoting; None when a pivot is under 1/8192."""
    rows = [row[:4] + unit for row, unit in zip(matrix, diagonal(one))]
    for step in range(4):
        for other in range(step + 1, 4):
            if abs(rows[other][0]) > abs(rows[step][0]):
                rows[step], rows[other] = rows[other], rows[step]
        pivot = rows[step][0]
        if not abs(pivot) * 8192 > 1:
            return None
        # Each step drops the column that it has cleared.
        top = [value / pivot for value in rows[step][1:]]
        for other in range(4):
            row = rows[other]
            factor = row.pop(0)
            if other == step:
                rows[other] = top
            elif factor:
                for column, value in enumerate(top):
                    if value:
                        row[column] -= factor * value
    return rows
