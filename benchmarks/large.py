"""Trees of thousands of taxa, beside the released commit in one run.

    python -m benchmarks.large [ROW ...] [--limit SECONDS] [--scale FRACTION]

The released commit is taken from git. It is stopped after `limit` seconds in any row, and left out if that is 0.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.common import NoCorpusError, as_installed, corpus, header, row
from benchmarks.simulate import outbreak, unrelated, write_sample

ROOT, RELEASED = Path(__file__).parents[1], "cf05bcb"
# Objectives are good to about 1e-13, and a certificate of the default tolerance allows no more than that.
SAME = 1e-11

# A small process starts each command, since a child's peak memory begins at its parent's.
STARTER = """
import resource, subprocess, sys, time
began = time.perf_counter()
try:
    done = subprocess.run(sys.argv[2:], stdout=subprocess.PIPE, text=True, timeout=float(sys.argv[1]) or None)
except subprocess.TimeoutExpired:
    sys.exit(124)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, done.stdout)
sys.exit(done.returncode)
"""
# The best time of a statement, after its file is read. It prints the keys that a command's JSON would have.
TIMER = """
import json, sys, timeit, treemeans as tm
sample = tm.read(sys.argv[1], rooted=False)
first, second = sample[0], sample[1]
seconds = min(timeit.repeat(sys.argv[2], number=1, repeat=int(sys.argv[3]), globals=globals()))
found = eval(sys.argv[2])
objective = found.objective if hasattr(found, "objective") else float(getattr(found, "sum", lambda: found)())
print(json.dumps({"best": seconds, "objective": objective, "converged": getattr(found, "converged", True)}))
"""


class Outcome(NamedTuple):
    seconds: float
    megabytes: float
    answer: dict[str, Any]


class Bench:
    def __init__(self, folder: Path, limit: float, scale: float) -> None:
        self.folder, self.limit, self.scale = folder, limit, scale
        archive = subprocess.run(["git", "archive", RELEASED, "treemeans"], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "released", filter="data")
        for top in (ROOT, folder / "released"):
            as_installed(top / "treemeans")
        self.sample = cache(self._sample)
        self.warm = cache(self._warm)

    def _sample(self, make: Callable[..., Iterable[str]], taxa: int, trees: int, *more: int) -> Path:
        path = self.folder / f"{make.__name__}-{taxa}-{trees}.nwk"
        with path.open("w") as file:
            smaller = max(20, int(taxa * self.scale)), max(min(trees, 30), int(trees * self.scale))
            file.writelines(f"{tree}\n" for tree in make(*smaller, *more))
        return path

    def run(self, released: bool, words: list[Any], **environment: str) -> Outcome | str:
        """The outcome of ``python words``, or in a word or two why there is none."""
        if released and not self.limit:
            return "not run"
        start = [sys.executable, "-c", STARTER, str(self.limit * released), sys.executable, *map(str, words)]
        environment = os.environ | environment | {"PYTHONPATH": str(self.folder / "released" if released else ROOT)}
        done = subprocess.run(start, capture_output=True, text=True, cwd=self.folder, env=environment)
        if done.returncode == 124:
            return f"over {self.limit:g} s"
        if done.returncode:
            return "refused" if released and "limit" in done.stderr else sys.exit(done.stderr)
        seconds, peak, printed = done.stdout.split(" ", 2)
        answer = json.loads(printed) if printed.startswith("{") else {}
        megabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
        return Outcome(answer.get("best", float(seconds)), megabytes, answer)

    def _warm(self, released: bool, *words: Any) -> None:
        """Compile what a command needs, on a sample that is small but held as large ones are."""
        path = self.folder / "warm.nwk"
        if not path.exists():
            path.write_text("\n".join(outbreak(400, 150, 1, 40)))
        self.run(released, ["-m", "treemeans", words[0], path, *words[1:], "--quiet"])

    def command(self, released: bool, name: str, path: Path, *flags: Any, threads: int = 1) -> Outcome | str:
        flags = (*flags, *(("-o", "report.html") if name == "report" else ("--json",)))
        self.warm(released, name, *flags)
        return self.run(released, ["-m", "treemeans", name, path, *flags, "--quiet", "--threads", threads])

    def compare(self, label: str, measure: Callable[[bool], Outcome | str]) -> Outcome:
        old, new = measure(True), measure(False)
        assert isinstance(new, Outcome)
        if not new.answer.get("converged", True):
            sys.exit(f"{label} did not converge")
        if isinstance(old, str):
            row(label, old, _shown(new), "", "")
            return new
        ours, theirs = (outcome.answer.get("objective") for outcome in (new, old))
        if ours is not None and abs(ours - theirs) > SAME * theirs:
            sys.exit(f"{label} has the objective {ours}, but the released commit has {theirs}")
        row(label, _shown(old), _shown(new), f"{old.seconds / new.seconds:.2f}×", "" if ours is None else "yes")
        return new

    def whole(self, label: str, name: str, path: Path, threads: int = 1) -> Outcome:
        return self.compare(label, lambda released: self.command(released, name, path, threads=threads))

    def on_both(self, label: str, path: Path, runs: int) -> None:
        """`mean` on one thread beside the released commit's one run, and then on two. Ours are the best of `runs`."""

        def best(released: bool, threads: int = 1) -> Outcome | str:
            return min(self.command(released, "mean", path, threads=threads) for _ in range(1 if released else runs))

        one, two = self.compare(label, best), best(False, 2)
        assert isinstance(two, Outcome)
        if two.answer["newick"] != one.answer["newick"]:
            sys.exit("the mean depends on the number of threads")
        row("The same on two threads", "", _shown(two), f"{one.seconds / two.seconds:.2f}× one thread", "yes")

    def statement(self, label: str, path: Path, statement: str, runs: int) -> None:
        self.compare(label, lambda released: self.run(released, ["-c", TIMER, path, statement, runs]))


def _shown(outcome: Outcome) -> str:
    time = f"{outcome.seconds:.2f} s" if outcome.seconds >= 0.5 else f"{outcome.seconds * 1e3:.3g} ms"
    return time if "best" in outcome.answer else f"{time}, {outcome.megabytes:,.0f} MB"


def posterior(bench: Bench) -> None:
    bench.whole("`mean`, outbreak of 500 taxa × 1,000", "mean", bench.sample(outbreak, 500, 1000))
    bench.on_both("`mean`, outbreak of 1,600 × 1,000", bench.sample(outbreak, 1600, 1000), 5)


def wide(bench: Bench) -> None:
    bench.on_both("`mean`, outbreak of 5,000 × 1,000", bench.sample(outbreak, 5000, 1000, 1, 600), 2)


def long(bench: Bench) -> None:
    bench.on_both("`mean`, outbreak of 1,600 × 10,000", bench.sample(outbreak, 1600, 10_000), 1)


def tight(bench: Bench) -> None:
    """The slowest case known: a polytomy of 600 branches that only just holds."""
    trees, taxa, moves = (max(20, int(count * bench.scale)) for count in (200, 1000, 900))
    path = write_sample(bench.folder / "tight.nwk", trees, taxa, moves)
    bench.whole("`mean`, 200 trees of 1,000 taxa, each 900 interchanges from one", "mean", path)


def discordant(bench: Bench) -> None:
    path = bench.sample(unrelated, 2000, 50)
    bench.statement("A distance between unrelated trees of 2,000 taxa", path, "tm.distance(first, second)", 5)
    bench.whole("`mean` of 50 of them", "mean", path)


def stickiness(bench: Bench) -> None:
    bench.whole("`stickiness`, 30 unrelated trees of 1,000 taxa", "stickiness", bench.sample(unrelated, 1000, 30), 2)


def birds(bench: Bench) -> None:
    bench.whole("`report`, birds", "report", corpus() / "birds890-jetz2012.nex", 2)


def commands(bench: Bench) -> None:
    """Most of these are new, so they are set beside today's `mean`."""
    for taxa in (500, 1600):
        path = bench.sample(outbreak, taxa, 1000)
        mean = bench.command(False, "mean", path, threads=2)
        assert isinstance(mean, Outcome)
        consensus = [f"consensus --method {method}" for method in ("majority", "greedy", "mcc", "hipstr", "ccd0")]
        for words in (*consensus, "mean --dated", "diagnose", "outliers", "report"):
            found = bench.command(False, words.split()[0], path, *words.split()[1:], threads=2)
            assert isinstance(found, Outcome)
            label = f"`{words}`, outbreak of {taxa:,} × 1,000"
            row(label, "", _shown(found), f"costs {found.seconds / mean.seconds:.1f} means", "")


def small(bench: Bench) -> None:
    """The rows of the engine's benchmark."""
    for name in ("mammals-song2012.tre", "simulated-discordant-100.nwk", "simulated-mild-500.nwk"):
        path = corpus() / name
        bench.statement(f"A pass, {path.stem}", path, "tm.distance_matrix(sample[:1], sample, threads=1)", 30)
        bench.statement(f"The mean, {path.stem}", path, "tm.mean(sample, threads=1)", 10)


ROWS = {rows.__name__: rows for rows in (posterior, wide, long, tight, discordant, stickiness, birds, commands, small)}


def main(names: Iterable[str] = ROWS, limit: float = 120.0, scale: float = 1.0) -> None:
    """Commands run on one thread, but `stickiness` and the rows after it on two."""
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), limit, scale)
        header("Work", "Released", "Now", "Faster by", "Same objective")
        for name in names:
            try:
                ROWS[name](bench)
            except NoCorpusError:
                row(f"{name}: TREEMEANS_CORPUS does not name the folder of samples", "", "", "", "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--limit", type=float, default=120.0, help="seconds that the released commit gets in each row")
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the simulated samples, to try the benchmark")
    given = parser.parse_args()
    if unknown := set(given.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}: the rows are {', '.join(ROWS)}")
    main(given.rows or ROWS, given.limit, given.scale)
