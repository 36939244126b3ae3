"""Run the benchmarks named on the command line, or all, and print their tables.

TREEMEANS_CORPUS names the folder of published samples that most of them read. The study of `accuracy` times nothing
and has options of its own, so it runs only by name, and alone.
"""

import os
import platform
import re
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.common import NoCorpusError

NAMES = (
    "engine",
    "centres",
    "missing",
    "quartets",
    "annotating",
    "dating",
    "reading",
    "waiting",
    "traits",
    "methods",
    "scale",
    "large",
    "cluster",
    "statistics_cost",
    "chains",
    "islands",
    "rogues",
    "split_distances",
    "cubes",
    "manifolds",
)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("treemeans", "numba", "numpy", "scipy"))
    return (
        f"{os.cpu_count()} cores of {model[1] if model else platform.processor()} ({platform.machine()}), "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}."
    )


def main() -> None:
    if sys.argv[1:2] == ["accuracy"]:
        import_module("benchmarks.accuracy.study").main(sys.argv[2:])
        return
    files = [word for word in sys.argv[1:] if word not in NAMES]
    if absent := [word for word in files if not os.path.isfile(word)]:
        sys.exit(f"{absent[0]} is neither a file of trees nor a benchmark: {', '.join(NAMES)}")
    print(machine())
    for name in [word for word in sys.argv[1:] if word in NAMES] or (["engine"] if files else NAMES):
        print(f"\n## {name}", flush=True)
        module = import_module(f"benchmarks.{name}")
        try:
            with threadpool_limits(1):
                module.main(*files if name == "engine" else ())
        except NoCorpusError:
            print("\nSkipped: TREEMEANS_CORPUS does not name the folder of samples.")


if __name__ == "__main__":
    main()
