"""All that touches numba itself."""
