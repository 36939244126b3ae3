"""How long a user waits, as whole commands on all cores. A row by itself: python -m benchmarks.waiting ROW

The rows are start, first, report, budgets and threads. The last release, which is taken from git, is the peer of the
second and third.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.common import corpus, header, row
from benchmarks.large import Bench, Outcome
from benchmarks.simulate import outbreak
from treemeans.plot.kinds import KINDS

# The second of two runs in one process has nothing left to import.
AFTER_IMPORTS = """
import contextlib, io, json, sys, time
from treemeans.cli import main
for _ in range(2):
    began = time.perf_counter()
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())):
        main()
print(json.dumps({"best": time.perf_counter() - began}))
"""


def best(bench: Bench, jobs: dict[Any, tuple[bool, list[Any]]], runs: int) -> dict[Any, float]:
    """The least time of each job. They take turns, so that a slow spell of the machine falls on all alike."""
    times = {name: list[float]() for name in jobs}
    for _ in range(runs):
        for name, (released, words) in jobs.items():
            outcome = bench.run(released, words)
            assert isinstance(outcome, Outcome), outcome
            times[name].append(outcome.seconds)
    return {name: min(own) for name, own in times.items()}


def mammals() -> list[Any]:
    return ["-m", "treemeans", "mean", corpus() / "mammals-song2012.tre", "--unrooted"]


def start(bench: Bench) -> None:
    jobs = {"peer": ["-c", "import numpy, numba"], "ours": mammals(), "help": ["-m", "treemeans", "--help"]}
    found = best(bench, {name: (False, words) for name, words in jobs.items()}, 15)
    header("Command", "Time", "Times `import numpy, numba`")
    for label, name in (
        ('`python -c "import numpy, numba"`', "peer"),
        ("`mean`, mammals", "ours"),
        ("`--help`", "help"),
    ):
        row(label, f"{found[name]:.2f} s", f"{found[name] / found['peer']:.2f}")


def beside_release(label: str, theirs: float, ours: float) -> None:
    header("Command", "The last release", "Time", "Faster by")
    row(label, f"{theirs:.2f} s", f"{ours:.2f} s", f"{theirs / ours:.2f}×")


def first(bench: Bench) -> None:
    def cold(released: bool) -> Any:
        return bench.run(released, mammals(), NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=bench.folder))

    theirs, ours = zip(*((cold(True).seconds, cold(False).seconds) for _ in range(2)), strict=True)
    beside_release("`mean`, mammals, on a first run that compiles", min(theirs), min(ours))


def report(bench: Bench) -> None:
    words = ["-m", "treemeans", "report", corpus() / "yeast-rokas2003.txt", "-o", "report.html"]
    found = best(bench, {released: (released, words) for released in (True, False)}, 4)
    beside_release("`report`, yeast", found[True], found[False])


def budgets(bench: Bench) -> None:
    path = bench.sample(outbreak, 2000, 200)
    lines = path.read_text().splitlines(keepends=True)
    for name, own in {"one": lines[:1], "two": lines[:2], "early": lines[:100], "late": lines[100:]}.items():
        (bench.folder / name).write_text("".join(own))
    plain = "mean median circumcenter distance stickiness outliers diagnose rogues topologies islands info"
    methods = ("majority", "greedy", "mcc", "hipstr", "ccd0", "quartet")
    commands = [
        *(f"{name} FILE" for name in plain.split()),
        *(f"consensus FILE --method {method}" for method in methods),
        *("annotate one FILE", "check one FILE", "geodesic two", "compare early late"),
        *("experiment perturb FILE", "experiment resample FILE"),
        *(f"plot {kind} FILE -o picture.png" for kind in KINDS if kind != "regions"),
        "report FILE -o report.html",
    ]
    header("Command", "Time", "In means")
    for line in commands:
        jobs = {own: ["-m", "treemeans", *own.replace("FILE", str(path)).split()] for own in ("mean FILE", line)}
        found = best(bench, {own: (False, words) for own, words in jobs.items()}, 2)
        row(f"`{line}`", f"{found[line]:.2f} s", f"{found[line] / found['mean FILE']:.1f}")


def threads(bench: Bench) -> None:
    words = ["-c", AFTER_IMPORTS, "mean", bench.sample(outbreak, 1600, 1000), "--threads"]
    found = best(bench, {count: (False, [*words, count]) for count in (1, 2)}, 4)
    header("Imports aside", "One thread", "Two", "Faster by")
    row("`mean`, outbreak of 1,600 × 1,000", f"{found[1]:.2f} s", f"{found[2]:.2f} s", f"{found[1] / found[2]:.2f}×")


ROWS = {rows.__name__: rows for rows in (start, first, report, budgets, threads)}


def main(*names: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), limit=600, scale=1)
        for name in names or ROWS:
            ROWS[name](bench)


if __name__ == "__main__":
    main(*sys.argv[1:])
