"""Chooses the host's kernels, in either of the float widths that boards have."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tinyrtk.kernels import Kernels

PRECISIONS = ("double", "single")
HOST_NAMES = ("compiled", "numpy")  # the fastest first


def host_kernels(precision: str = "double", name: str | None = None) -> "Kernels":
    """Kernels that compute as a board with "single" or "double" floats does.

    They are the named ones, or the fastest that run here. All give the same bits.
    """
    if precision not in PRECISIONS:
        raise ValueError("precision must be one of " + ", ".join(PRECISIONS))
    if name not in (None, *HOST_NAMES):
        raise ValueError("the host's kernels are " + " and ".join(HOST_NAMES))
    if name != "numpy":
        try:
            return _compiled(precision)
        except (ImportError, OSError) as problem:
            if name:
                raise ValueError(
                    f"no compiled kernels run here ({problem}); tinyrtk[fast] installs them"
                ) from None
    return _numpy(precision)


def _compiled(precision: str) -> Any:
    from tinyrtk_host.compiled.kernels import CompiledKernels

    return CompiledKernels(precision)


def _numpy(precision: str) -> Any:
    from tinyrtk_host.numpy_kernels import NumpyKernels

    return NumpyKernels(precision)
