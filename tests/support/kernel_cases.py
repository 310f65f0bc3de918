"""Seeded calls of every kernel. This file runs on CPython and on MicroPython.

A case returns everything that the call defines or must leave alone, as buffers and integers.
"""

from array import array


class Draw:
    """Random numbers that are the same on every runtime, and operands made from them."""

    def __init__(self, kernels, seed, largest):
        self.kernels = kernels
        self.state = seed * 7919 % 32749 + 1
        self.largest = largest
        self.zeros_in_eight = self.below(7)

    def below(self, limit):
        self.state = self.state * 219 % 32749
        return self.state % limit

    def size(self, least=0):
        return least + self.below(self.largest + 1 - least)

    def real(self):
        return self.kernels.real(self.below(2001) - 1000) / (1 + self.below(400))

    def positive(self):
        return self.kernels.real(50 + self.below(1000)) / 333

    def vector(self, size):
        vector = self.kernels.vector(size + 1)
        self._fill(vector)
        return vector

    def matrix(self, rows, width):
        matrix = self.kernels.matrix(max(rows, 1), max(width, 1) + self.below(3))
        self._fill(matrix.cells)
        return matrix

    def triangle(self, size, width):
        matrix = self.matrix(size, width)
        for row in range(size):
            for column in range(row):
                matrix.cells[row * matrix.stride + column] = 0
            matrix.cells[row * (matrix.stride + 1)] = self.positive()
        return matrix

    def _fill(self, cells):
        for index in range(len(cells)):
            if self.below(8) >= self.zeros_in_eight:
                cells[index] = self.real()


def clear(kernels, draw):
    first, rows = draw.below(3), draw.size()
    matrix = draw.matrix(first + rows + draw.below(2), draw.size())
    kernels.clear(matrix, first, rows)
    return [matrix.cells]


def copy(kernels, draw):
    first, rows = draw.below(3), draw.size()
    source = draw.matrix(first + rows, draw.size())
    target = kernels.matrix(rows + 1, source.stride) if draw.below(3) else source
    kernels.copy(target, source, first, rows)
    return [target.cells, source.cells]


def stash(kernels, draw):
    size = draw.size()
    triangle = draw.triangle(size + 1, size + 1)
    kernels.stash(triangle, size)
    stashed = bytes(triangle.cells)
    kernels.absorb(triangle, draw.matrix(2, size), 2, 0, size, size)
    kernels.unstash(triangle, size, draw.below(2) == 1)
    return [stashed, triangle.cells]


def lower_rows(kernels, draw):
    rows, width = draw.size(1), draw.size(1)
    whole = draw.matrix(2 * rows, width)
    lower = kernels.lower_rows(whole, rows)
    kernels.multiply(lower, whole, draw.matrix(width, width), rows, width, width)
    kernels.loosen(lower, 0, rows, width, 0, draw.positive(), draw.positive())
    kernels.clear(lower, 0, 1)
    return [whole.cells]


def gather(kernels, draw):
    first, rows, width, count = draw.below(3), draw.size(), draw.size(1), draw.size()
    source, target = draw.matrix(first + rows, width), draw.matrix(rows + draw.below(2), count)
    columns = [draw.below(width + 1) - 1]
    for _ in range(count):
        follows = draw.below(2) and columns[-1] + 1 < width
        columns.append(columns[-1] + 1 if follows else draw.below(width + 1) - 1)
    columns.append(-2)
    kernels.gather(target, source, first, rows, array("h", columns[1:]), draw.below(2) == 1)
    return [target.cells, source.cells]


def add_column(kernels, draw):
    rows, width = draw.size(), draw.size(1)
    matrix = draw.matrix(rows + draw.below(2), width)
    kernels.add_column(matrix, rows, draw.below(width), draw.below(width), draw.real())
    return [matrix.cells]


def truncate(kernels, draw):
    rows, width = draw.size(), draw.size(1)
    matrix, column = draw.matrix(rows, width), draw.below(width)
    factor, result = draw.positive() * (1 << draw.below(30)), array("i", [7] * (rows + 1))
    if rows and not draw.below(4):
        matrix.cells[column] = float("nan")
    kernels.truncate(matrix, rows, column, factor, result)
    return [result]


def weigh(kernels, draw):
    rows, size = draw.size(), draw.size()
    block, state, weights = draw.matrix(rows, size + 2), draw.vector(size), draw.vector(rows)
    kernels.weigh(block, rows, size, state, weights)
    return [block.cells, state, weights]


def loosen(kernels, draw):
    first, rows, width = draw.below(3), draw.size(), draw.size(1)
    block, column = draw.matrix(first + rows, width), draw.below(width)
    if not draw.below(5):
        _make_negligible(block, column)
    weight = draw.positive() if draw.below(3) else kernels.zero
    kernels.loosen(block, first, rows, width, column, weight, draw.positive())
    return [block.cells]


def absorb(kernels, draw):
    rows, width = draw.size(), draw.size(1)
    first = draw.below(min(3, width))
    last = max(first, width - draw.below(3))
    triangle, block = draw.triangle(last, width), draw.matrix(rows, width)
    if not draw.below(4):
        kernels.clear(triangle, 0, last)
    if not draw.below(4):
        _make_negligible(block, first)
    kernels.absorb(triangle, block, rows, first, last, width)
    for row in range(rows):
        for column in range(first, last):
            block.cells[row * block.stride + column] = 0
    return [triangle.cells, block.cells]


def _make_negligible(block, column):
    for index in range(column, len(block.cells), block.stride):
        block.cells[index] = block.cells[index] / (1 << 28) / (1 << 28)


def solve(kernels, draw):
    size = draw.size()
    triangle, state = draw.triangle(size, size + 1), draw.vector(size)
    result = draw.vector(size) if draw.below(2) else state
    kernels.solve(triangle, size, state, result)
    return [triangle.cells, state, result]


def divide(kernels, draw):
    rows, size = draw.size(), draw.size()
    block, triangle = draw.matrix(rows, size), draw.triangle(size, size)
    kernels.divide(block, rows, triangle, size)
    return [block.cells, triangle.cells]


def dot_rows(kernels, draw):
    left, right, rows, size = draw.below(3), draw.below(3), draw.size(), draw.size()
    block, result = draw.matrix(max(left, right) + rows, size), draw.vector(rows)
    kernels.dot_rows(block, left, right, rows, size, result)
    return [block.cells, result]


def multiply(kernels, draw):
    rows, inner, width = draw.size(), draw.size(), draw.size()
    left, right = draw.matrix(rows, inner), draw.matrix(inner, width)
    target = draw.matrix(rows, width)
    kernels.multiply(target, left, right, rows, inner, width)
    return [target.cells, left.cells, right.cells]


def _reduced(kernels, draw, size, swap_limit):
    triangle, basis = draw.triangle(size, size + 1), kernels.matrix(size, size + draw.below(3))
    for index in range(size):
        basis.cells[index * (basis.stride + 1)] = 1
    return triangle, basis, kernels.reduce(triangle, basis, size, swap_limit)


def reduce(kernels, draw):
    limit = 200 if draw.below(4) else draw.below(4)
    triangle, basis, swaps = _reduced(kernels, draw, draw.size(1), limit)
    return [triangle.cells, basis.cells, swaps]


def search(kernels, draw):
    size = draw.size(1)
    triangle = _reduced(kernels, draw, size, 50)[0]
    found = draw.matrix(size + 1, 2)
    bound = kernels.real(1000) if draw.below(3) else draw.positive()
    nodes = kernels.search(triangle, size, found, bound, 400 if draw.below(4) else draw.size())
    return [triangle.cells, found.cells, nodes]


CASES = (clear, copy, stash, lower_rows, gather, add_column, truncate, weigh, loosen, absorb)
CASES += (solve, divide, dot_rows, multiply, reduce, search)


def outcome(case, kernels, seed):
    """One line of bits. Odd seeds draw small operands, where the edge cases are."""
    parts = case(kernels, Draw(kernels, seed, 3 if seed % 2 else 19))
    return " ".join([str(part) if isinstance(part, int) else bytes(part).hex() for part in parts])
