"""Families of processors. Code that is built for one runs on all its members, so an image or a cluster can share it."""

import platform
from functools import cache

import llvmlite.binding

# The levels of the x86-64 standard, each with the instructions that it adds to the one before, by LLVM's names.
_LEVELS = {
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}


@cache
def families() -> tuple[str, ...]:
    """The families that this processor belongs to, the fastest first. `generic` is all of its architecture."""
    found = ["generic"]
    if platform.machine().lower() in ("x86_64", "amd64"):
        try:
            features = llvmlite.binding.get_host_cpu_features()
        except RuntimeError:  # LLVM cannot tell on every system.
            features = {}
        for level, added in _LEVELS.items():
            if not all(features.get(feature) for feature in added.split()):
                break
            found.insert(0, level)
    return tuple(found)
