"""The dense loops, in three implementations that give the same bits."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tinyrtk.kernels.portable import PortableKernels as Kernels


def choose_kernels(name: "str | None" = None) -> "Kernels":
    from tinyrtk.kernels.portable import PortableKernels

    return PortableKernels()
