"""The other kernels are compared with these, and the filter's tests cover their algebra."""

from array import array

from tinyrtk.kernels.portable import PortableKernels


def test_an_upper_triangle_is_gathered_without_what_lies_below_it():
    kernels = PortableKernels()
    source, target = kernels.wrap(array("d", range(1, 10)), 3), kernels.matrix(2, 3)
    kernels.gather(target, source, 1, 2, array("h", [2, 1, 0, -2]), True)
    assert list(target.cells) == [6, 5, 0, 9, 0, 0]
    kernels.gather(target, source, 1, 2, array("h", [2, 1, 0, -2]))
    assert list(target.cells) == [6, 5, 4, 9, 8, 7]


def test_truncation_goes_toward_zero_and_saturates():
    kernels, result = PortableKernels(), array("i", range(6))
    values = array("d", [1.4, -1.4, 2**30, -1e300, float("inf"), float("nan")])
    kernels.truncate(kernels.wrap(values, 1), 6, 0, 2.0, result)
    assert list(result) == [2, -2, 2**31 - 1, -(2**31), 2**31 - 1, 0]
