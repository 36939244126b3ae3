"""Rogues beside RogueNaRok and beside a mean. A row by itself: python -m benchmarks.rogues published|planted|outbreak

Times are of the processor, on one thread, and include reading. Ours are from Python, with the kernels loaded.
"""

import gzip
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import treemeans as tm
from benchmarks.common import corpus, header, row
from benchmarks.simulate import outbreak
from tests.references.rogues import planted

PEER = "roguenarok-single"
CRITERIA = ("information", "support")


def cpu(work: Callable[[], object], runs: int) -> float:
    """The least time of some runs, with that of any program that they start."""

    def used() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    times = []
    for _ in range(runs):
        began = used()
        work()
        times.append(used() - began)
    return min(times)


def ours(path: Path, criterion: str) -> "tm.stats.Rogues":
    with warnings.catch_warnings(action="ignore", category=tm.InputWarning):
        return tm.stats.rogues(tm.read(path, rooted=False, threads=1), criterion=criterion)


def beside_peer(name: str, path: Path, runs: int) -> None:
    def theirs() -> None:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([PEER, "-i", path, "-n", "run"], cwd=folder, check=True, stdout=subprocess.DEVNULL)

    header(name, "Rogues", "Score", "Ours", "RogueNaRok", "Faster by")
    peer = cpu(theirs, runs) if shutil.which(PEER) else None
    for criterion in CRITERIA:
        found, taken = ours(path, criterion), cpu(lambda: ours(path, criterion), 7)  # noqa: B023
        beside = (f"{peer:.3f} s", f"{peer / taken:.1f}×") if peer else ("not installed", "")
        row(criterion, len(found.rogues), f"{found.before:,.2f} to {found.after:,.2f}", f"{taken:.3f} s", *beside)


def published(path: Path) -> None:
    path.write_bytes(gzip.decompress((corpus().parent / "support/bootstraps-150.nwk.gz").read_bytes()))
    beside_peer("1,000 bootstraps of 150 taxa", path, 7)


def with_planted(path: Path) -> None:
    path.write_text("\n".join(planted(500, 500, [f"R{number}" for number in range(10)], moves=250, reach=100)))
    beside_peer("500 trees of 500 taxa and 10 rogues", path, 1)


def beside_a_mean(path: Path) -> None:
    path.write_text("\n".join(outbreak(1600, 1000)))
    sample = tm.read(path, threads=1)
    header("An outbreak of 1,000 trees of 1,600 taxa, once read", "Rogues", "Mean", "In means")
    mean = cpu(lambda: tm.mean(sample, threads=1), 2)
    for criterion in CRITERIA:
        taken = cpu(lambda: tm.stats.rogues(sample, criterion=criterion), 2)  # noqa: B023
        row(criterion, f"{taken:.2f} s", f"{mean:.2f} s", f"{taken / mean:.2f}")


ROWS = {"published": published, "planted": with_planted, "outbreak": beside_a_mean}


def main(*names: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in names or ROWS:
            ROWS[name](Path(folder, f"{name}.nwk"))


if __name__ == "__main__":
    main(*sys.argv[1:])
