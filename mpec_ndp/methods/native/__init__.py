"""The numba source of the enumeration and the tree search."""
