"""The loops that numba compiles. Each gives the bits of its namesake in `PortableKernels`.

The annotations are the C signatures: `Cells`, `Columns` and `Words` are bare pointers, and
`float` is the working precision. `real` makes constants in it, since numba would widen a plain one.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any, NewType

Cells = NewType("Cells", list[Any])
Columns = NewType("Columns", list[int])
Words = NewType("Words", list[int])


def clear(cells: Cells, count: int) -> None:
    for index in range(count):
        cells[index] = 0


def stash(cells: Cells, stride: int, size: int) -> None:
    for length in range(1, size + 1):
        corner, place = (size - length) * (stride + 1), length * stride
        for index in range(length):
            cells[place + index] = cells[corner + index]


def unstash(cells: Cells, stride: int, size: int, restore: int) -> None:
    for length in range(1, size + 1):
        corner, place = (size - length) * (stride + 1), length * stride
        for index in range(length):
            if restore:
                cells[corner + index] = cells[place + index]
            cells[place + index] = 0


def gather(
    into: Cells,
    into_stride: int,
    cells: Cells,
    stride: int,
    row_above: int,
    rows: int,
    columns: Columns,
) -> int:
    """Returns 1 if `columns` leads outside a row."""
    for index in range(rows * into_stride):
        into[index] = 0
    column = 0
    while columns[column] != -2:
        origin = columns[column]
        if origin >= 0 and rows:
            if origin >= stride or column >= into_stride:
                return 1
            for row in range(min(rows, origin - row_above)):
                into[row * into_stride + column] = cells[row * stride + origin]
        column += 1
    return 0


def add_column(
    cells: Cells, stride: int, rows: int, target: int, source: int, factor: float
) -> None:
    for row in range(rows):
        cells[row * stride + target] += factor * cells[row * stride + source]


def truncate(
    cells: Cells, stride: int, rows: int, column: int, factor: float, result: Words
) -> None:
    for row in range(rows):
        value = cells[row * stride + column] * factor
        result[row] = int(min(max(value, -(1 << 31)), (1 << 31) - 1)) if value == value else 0


def weigh(cells: Cells, stride: int, rows: int, size: int, state: Cells, weights: Cells) -> None:
    for row in range(rows):
        start, weight = row * stride, weights[row]
        total = zero = type(weight)(0)
        for column in range(size):
            value = cells[start + column]
            if value:
                total += value * state[column]
                cells[start + column] = zero + value * weight
        cells[start + size] = zero + (cells[start + size] - total) * weight
        cells[start + size + 1] = zero + cells[start + size + 1] * weight


def _sum_products(
    sums: Cells, cells: Cells, stride: int, rows: int, column: int, first: int, width: int
) -> None:
    """sums[j] = one column . column j, for `first <= j < width`."""
    for index in range(first, width):
        sums[index] = 0
    for row in range(rows):
        value = cells[row * stride + column]
        if value:
            for index in range(first, width):
                sums[index] += value * cells[row * stride + index]


def loosen(
    cells: Cells,
    stride: int,
    rows: int,
    width: int,
    column: int,
    weight: float,
    gain: float,
    negligible: float,
    sums: Cells,
) -> None:
    real = type(weight)
    _sum_products(sums, cells, stride, rows, column, 0, width)
    if sums[column] < negligible:
        return
    length = sqrt(weight * weight + sums[column])
    divisor, shrink = length * (length + weight), weight / length * gain
    for index in range(width):
        sums[index] /= divisor
    for row in range(rows):
        value = cells[row * stride + column]
        if value:
            for index in range(width):
                cells[row * stride + index] -= value * sums[index]
            cells[row * stride + column] = real(0) + value * shrink


def absorb(
    upper: Cells,
    upper_stride: int,
    cells: Cells,
    stride: int,
    rows: int,
    first: int,
    last: int,
    width: int,
    negligible: float,
    sums: Cells,
) -> None:
    for column in range(first, last):
        _sum_products(sums, cells, stride, rows, column, column, width)
        if sums[column] < negligible:
            continue
        top = column * upper_stride
        pivot = upper[top + column]
        length = upper[top + column] = sqrt(pivot * pivot + sums[column])
        for index in range(column + 1, width):
            old = upper[top + index]
            new = upper[top + index] = (pivot * old + sums[index]) / length
            sums[index] = (old + new) / (pivot + length)
        for row in range(rows):
            value = cells[row * stride + column]
            if value:
                for index in range(column + 1, width):
                    cells[row * stride + index] -= value * sums[index]


def solve(cells: Cells, stride: int, size: int, state: Cells, result: Cells) -> None:
    for column in range(size - 1, -1, -1):
        top = column * stride
        value = cells[top + size] / cells[top + column]
        cells[top + size] = 0
        result[column] = state[column] + value
        for row in range(column):
            cells[row * stride + size] -= value * cells[row * stride + column]


def divide(
    cells: Cells, stride: int, rows: int, upper: Cells, upper_stride: int, size: int
) -> None:
    for column in range(size):
        top = column * upper_stride
        for row in range(rows):
            start = row * stride
            if cells[start + column]:
                value = cells[start + column] = cells[start + column] / upper[top + column]
                for index in range(column + 1, size):
                    cells[start + index] -= value * upper[top + index]
            else:
                cells[start + column] = 0


def dot_rows(left: Cells, right: Cells, stride: int, rows: int, size: int, result: Cells) -> None:
    for row in range(rows):
        total = type(result[row])(0)
        for index in range(row * stride, row * stride + size):
            total += left[index] * right[index]
        result[row] = total


def multiply(
    into: Cells,
    into_stride: int,
    left: Cells,
    left_stride: int,
    right: Cells,
    right_stride: int,
    rows: int,
    inner: int,
    width: int,
) -> None:
    for row in range(rows):
        start = row * into_stride
        for index in range(width):
            into[start + index] = 0
        for middle in range(inner):
            value = left[row * left_stride + middle]
            if value:
                for index in range(width):
                    into[start + index] += value * right[middle * right_stride + index]


def _shorten(
    cells: Cells,
    stride: int,
    basis: Cells,
    basis_stride: int,
    size: int,
    column: int,
    other: int,
    rounder: float,
) -> bool:
    steps = cells[other * stride + column] / cells[other * stride + other]
    factor = rounder - (steps + rounder)
    if not factor:
        return False
    add_column(cells, stride, other + 1, column, other, factor)
    add_column(basis, basis_stride, size, column, other, factor)
    return True


def _swap_columns(cells: Cells, stride: int, rows: int, column: int) -> None:
    for row in range(rows):
        index = row * stride + column
        cells[index - 1], cells[index] = cells[index], cells[index - 1]


def reduce(
    cells: Cells,
    stride: int,
    basis: Cells,
    basis_stride: int,
    size: int,
    swap_limit: int,
    rounder: float,
) -> int:
    real = type(rounder)
    column, swaps = 1, 0
    while column < size and swaps < swap_limit:
        changed = _shorten(cells, stride, basis, basis_stride, size, column, column - 1, rounder)
        corner = (column - 1) * (stride + 1)
        pivot, above, below = cells[corner], cells[corner + 1], cells[corner + stride + 1]
        square = above * above + below * below
        swap = square * real(16) < pivot * pivot * real(15)
        if changed or swap:
            for other in range(column - 2, -1, -1):
                _shorten(cells, stride, basis, basis_stride, size, column, other, rounder)
        if not swap:
            column += 1
            continue
        _swap_columns(cells, stride, column + 1, column)
        _swap_columns(basis, basis_stride, size, column)
        length = sqrt(square)
        cosine, sine = above / length, below / length
        cells[corner], cells[corner + stride] = length, 0
        for index in range(corner + 1, (column - 1) * stride + size + 1):
            upper, lower = cells[index], cells[index + stride]
            cells[index] = real(0) + cosine * upper + sine * lower
            cells[index + stride] = real(0) + sine * upper - cosine * lower
        swaps += 1
        column = max(column - 1, 1)
    return swaps


def search(
    cells: Cells,
    stride: int,
    size: int,
    out: Cells,
    out_stride: int,
    bound: float,
    node_limit: int,
    rounder: float,
    trial: Cells,
    centre: Cells,
    step: Cells,
    above: Cells,
) -> int:
    real = type(rounder)
    zero, one = real(0), real(1)
    best = second = bound
    level, nodes, entering = size - 1, 0, True
    above[level] = 0
    while level < size and nodes < node_limit:
        nodes += 1
        top = level * stride
        if entering:
            total = zero
            for index in range(level + 1, size):
                total += cells[top + index] * trial[index]
            centre[level] = (cells[top + size] - total) / cells[top + level]
            trial[level] = centre[level] + rounder - rounder
            step[level] = -one if centre[level] < trial[level] else one
        else:
            trial[level] += step[level]
            step[level] = (one if step[level] < zero else -one) - step[level]
        miss = (centre[level] - trial[level]) * cells[top + level]
        norm = above[level] + miss * miss
        entering = False
        if not norm < second:
            level += 1
        elif level:
            level -= 1
            above[level], entering = norm, True
        else:
            is_best = norm < best
            for index in range(size):
                start = index * out_stride
                if is_best:
                    out[start + 1], out[start] = out[start], trial[index]
                else:
                    out[start + 1] = trial[index]
            best, second = (norm, best) if is_best else (best, norm)
    out[size * out_stride], out[size * out_stride + 1] = best, second
    return nodes


HELPERS = (add_column, _sum_products, _shorten, _swap_columns)
EXPORTED: tuple[Callable[..., Any], ...] = (
    *(clear, stash, unstash, gather, add_column, truncate, weigh, loosen, absorb),
    *(solve, divide, dot_rows, multiply, reduce, search),
)
