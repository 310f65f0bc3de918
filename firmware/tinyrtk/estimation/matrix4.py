"""Four by four matrices as lists of rows, too small for the kernels to pay.

Sums are written out, so their order is the same on every runtime. Loops run over ranges and
work in place where they can, because on MicroPython `zip`, `enumerate` and slices allocate.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Vector = list[float]
    Square = list[Vector]


def dot(a: "Vector", b: "Vector") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


def apply(matrix: "Square", v: "Vector") -> "Vector":
    return [dot(matrix[0], v), dot(matrix[1], v), dot(matrix[2], v), dot(matrix[3], v)]


def column(matrix: "Square", index: int) -> "Vector":
    return [matrix[0][index], matrix[1][index], matrix[2][index], matrix[3][index]]


def transpose(matrix: "Square") -> "Square":
    return [column(matrix, 0), column(matrix, 1), column(matrix, 2), column(matrix, 3)]


def times_transpose(a: "Square", b: "Square") -> "Square":
    return [apply(b, a[0]), apply(b, a[1]), apply(b, a[2]), apply(b, a[3])]


def diagonal(value: float) -> "Square":
    o = value - value
    return [[value, o, o, o], [o, value, o, o], [o, o, value, o], [o, o, o, value]]


def add_multiple(target: "Vector", other: "Vector", factor: float, first: int = 0) -> None:
    """target += factor * other, from index `first` on."""
    if factor:
        for index in range(first, len(target)):
            if other[index]:
                target[index] += factor * other[index]


def add(matrix: "Square", other: "Square", factor: float) -> "Square":
    """matrix += factor * other, which is returned."""
    for row in range(4):
        add_multiple(matrix[row], other[row], factor)
    return matrix


def scaled(matrix: "Square", factor: float) -> "Square":
    return [[factor * a, factor * b, factor * c, factor * d] for a, b, c, d in matrix]


def add_outer(matrix: "Square", left: "Vector", right: "Vector", factor: float) -> None:
    """matrix += factor * left * right'."""
    for row in range(4):
        if left[row]:
            add_multiple(matrix[row], right, factor * left[row])


def symmetrise(matrix: "Square") -> "Square":
    for row in range(1, 4):
        for other in range(row):
            matrix[row][other] = matrix[other][row] = (matrix[row][other] + matrix[other][row]) / 2
    return matrix


def invert(matrix: "Square", one: float) -> "Square | None":
    """Gauss-Jordan with row pivoting, which spoils `matrix`; None at a pivot under 1/8192."""
    inverse = diagonal(one)
    for step in range(4):
        for row in range(step + 1, 4):
            if abs(matrix[row][step]) > abs(matrix[step][step]):
                matrix[step], matrix[row] = matrix[row], matrix[step]
                inverse[step], inverse[row] = inverse[row], inverse[step]
        pivot = matrix[step][step]
        if not abs(pivot) * 8192 > 1:
            return None
        for index in range(4):
            inverse[step][index] /= pivot
            if index > step:
                matrix[step][index] /= pivot
        for row in range(4):
            if row != step:
                factor = -matrix[row][step]
                add_multiple(matrix[row], matrix[step], factor, step + 1)
                add_multiple(inverse[row], inverse[step], factor)
    return inverse
