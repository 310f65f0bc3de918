"""The natural logarithm from the four operations and roots, which every runtime rounds alike."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.kernels import Kernels


def logarithm(kernels: "Kernels", value: float) -> float:
    """Good to three parts in ten thousand. What is not positive counts as negligibly small."""
    if not kernels.negligible < value < 1 / kernels.negligible:
        value = 1 / kernels.negligible if value > 1 else kernels.negligible
    scale, half = 2, kernels.real(1) / 2
    while not half <= value <= 2:
        value, scale = kernels.sqrt(value), scale * 2
    tangent = (value - 1) / (value + 1)  # ln x = 2 artanh of this
    square = tangent * tangent
    return tangent * (15 + square * (5 + square * 3)) / 15 * scale


def log_diagonal(
    kernels: "Kernels", cells: "list[float]", stride: int, size: int, first: int = 0
) -> float:
    """The logarithm of a triangle's determinant, which itself might not fit in a float."""
    total, product, most = kernels.zero, kernels.real(1), kernels.real(1 << 20) * (1 << 20)
    least = 1 / most
    for corner in range(first * (stride + 1), size * (stride + 1), stride + 1):
        product *= cells[corner]
        if not least < product < most:
            total, product = total + logarithm(kernels, product), kernels.real(1)
    return total + logarithm(kernels, product)
