"""The numba source of the kernel."""
