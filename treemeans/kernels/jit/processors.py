"""Families of processors. Code that is built for one runs on all its members, so an image or a cluster can share it."""

import os
import platform
from collections.abc import Iterator
from functools import cache

# The levels of the x86-64 standard, each with the instructions that it adds to the one before, by LLVM's names.
_LEVELS = {
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}


@cache
def host() -> tuple[str, str, dict[str, bool]]:
    """This system, its processor, and whether that has each feature, by LLVM's names."""
    import llvmlite.binding as llvm

    try:
        features = dict(llvm.get_host_cpu_features())
    except RuntimeError:  # LLVM cannot tell on every system.
        features = {}
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def families() -> tuple[str, ...]:
    """The families that this processor belongs to, the fastest first. `generic` is all of its architecture."""
    found, features = ["generic"], host()[2]
    if platform.machine().lower() in ("x86_64", "amd64"):
        for level, added in _LEVELS.items():
            if not all(features.get(feature) for feature in added.split()):
                break
            found.insert(0, level)
    return tuple(found)


def targets() -> Iterator[tuple[str, str, str]]:
    """The system, processor and features of all code that may run here, best first. A user's own choice is final."""
    system, name, features = host()
    chosen_name, chosen_features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    own = "" if chosen_name == "generic" else ",".join(sorted(filter(features.get, features)))
    yield system, chosen_name or name, own if chosen_features is None else chosen_features
    if chosen_name is None and chosen_features is None:
        yield from ((system, family, "") for family in families())
