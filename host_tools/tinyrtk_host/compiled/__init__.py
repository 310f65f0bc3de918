"""The kernels as machine code for this computer, where numba is installed."""
