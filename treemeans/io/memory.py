"""Give memory that has been freed back to the system."""

import ctypes
import sys

# With fewer nodes than this in a sample, there is little to give back.
MANY_NODES = 2_000_000


def give_back(nodes: int) -> None:
    """A large log is read in small pieces, which glibc keeps for the threads that made them once they are freed."""
    if nodes >= MANY_NODES and sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
