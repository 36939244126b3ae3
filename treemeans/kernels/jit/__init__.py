"""All that touches numba itself.

numba is imported only to compile. A kernel that is in the cache is loaded without it, in a fraction of the time.
"""
