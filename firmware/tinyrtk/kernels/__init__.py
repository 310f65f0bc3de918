"""The dense loops, in three implementations that give the same bits."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    # The portable class is the specification of all three.
    from tinyrtk.kernels.portable import PortableKernels as Kernels

NAMES = ("thumb", "ulab", "portable")  # the fastest first


def choose_kernels(name: "str | None" = None) -> "Kernels":
    """The named kernels, or the fastest that run here. Only the chosen ones are imported."""
    for candidate in NAMES:
        if name in (None, candidate):
            try:
                return _load(candidate)
            except ImportError:
                pass
    raise ValueError("no %s kernels run here" % name)


def _load(name: str) -> "Any":
    if name == "thumb":
        # Architectures 7 and 8 of the .mpy format are the Cortex-M cores with an FPU.
        architecture = getattr(sys.implementation, "_mpy", 0) >> 10 & 15
        if architecture not in (7, 8) or float(1 << 24) + 1 != float(1 << 24):
            raise ImportError
        from tinyrtk.kernels.thumb import ThumbKernels

        return ThumbKernels()
    if name == "ulab":
        import ulab

        if "-1D" in ulab.__version__:  # built without matrices
            raise ImportError
        from tinyrtk.kernels.arrays import ArrayKernels

        return ArrayKernels(ulab.numpy)
    from tinyrtk.kernels.portable import PortableKernels

    return PortableKernels()
