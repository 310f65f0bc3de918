"""Their bits are checked beside the other kernels', in firmware/kernels/test_arrays.py."""

from array import array

import pytest

from tinyrtk_host.arithmetic import host_kernels

OUT_OF_BOUNDS = {
    "rows": lambda k, m: k.clear(m, 1, 3),
    "negative row": lambda k, m: k.clear(m, -1, 1),
    "stash": lambda k, m: k.stash(m, 3),
    "gathered column": lambda k, m: k.gather(k.matrix(3, 4), m, 0, 3, array("h", [4, -2])),
    "gathered width": lambda k, m: k.gather(k.matrix(3, 1), m, 0, 3, array("h", [0, 1, -2])),
    "column": lambda k, m: k.add_column(m, 3, 4, 0, 1.0),
    "negative column": lambda k, m: k.add_column(m, 3, 0, -1, 1.0),
    "short vector": lambda k, m: k.weigh(m, 3, 2, k.vector(2), k.vector(2)),
    "narrow floats": lambda k, m: k.weigh(m, 3, 2, k.vector(2), array("f", [0, 0, 0])),
    "loosened column": lambda k, m: k.loosen(m, 0, 3, 4, 4, 1.0, 1.0),
    "width": lambda k, m: k.absorb(k.matrix(4, 5), m, 3, 0, 4, 5),
    "eliminated columns": lambda k, m: k.absorb(k.matrix(5, 5), m, 3, 0, 5, 4),
    "no unknown": lambda k, m: k.search(m, 0, k.matrix(4, 2), 1.0, 10),
}


@pytest.mark.parametrize("call", OUT_OF_BOUNDS.values(), ids=OUT_OF_BOUNDS)
def test_a_call_that_would_leave_its_buffer_is_refused(call):
    kernels = host_kernels("double", "compiled")
    with pytest.raises(IndexError):
        call(kernels, kernels.matrix(3, 4))


def test_columns_without_an_end_are_refused():
    kernels = host_kernels("double", "compiled")
    with pytest.raises(ValueError, match="ended by -2"):
        kernels.gather(kernels.matrix(1, 1), kernels.matrix(1, 1), 0, 1, array("h", [0]))


@pytest.mark.parametrize("precision", ["single", "double"])
def test_the_grid_shares_the_cells(precision):
    matrix = host_kernels(precision, "compiled").matrix(2, 3)
    matrix.grid[1, 2] = 7
    assert list(matrix.cells) == [0, 0, 0, 0, 0, 7]
