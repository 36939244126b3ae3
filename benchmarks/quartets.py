"""The quartet tree with its score and support, on one thread, in means of the 1KP genes or of the same sample.

``python -m benchmarks.quartets large`` runs one row.
"""

import json
import sys
import tempfile
from pathlib import Path

import treemeans as tm
from benchmarks.coalescent import coalescent
from benchmarks.common import command, corpus, header, row, seconds
from treemeans.solvers.quartets.score import in_trees, quartet_score
from treemeans.trees.weights import shares_of

PLANTS = "trees/plants-1kp-missing-taxa.tre"
PUBLISHED = {"bees": ("Bees", "genes/bees-nomiinae.nwk"), "plants": ("1KP plants", PLANTS)}
SIMULATED = {"genes": (100, 400), "more-genes": (100, 4000), "large": (1000, 1000)}


def read(path: Path) -> tm.Sample:
    return tm.read(path, rooted=False, taxa="all", threads=1)


def summary(sample: tm.Sample) -> float:
    """What the command does after reading. Returns the score."""
    tree = tm.consensus(sample, method="quartet", threads=1)
    tm.annotate(tree, sample, support="quartet", threads=1)
    return quartet_score(tree, sample, in_trees(shares_of(sample))).shared


def published(label: str, file: str) -> None:
    sample = read(corpus().parent / file)
    known = json.loads((corpus().parent / "genes" / "quartets.json").read_text())
    if summary(sample) < next(each["score"] for each in known if each["file"] == file):
        sys.exit(f"{label}: the score is below ASTRAL's")
    if tm.consensus(sample, method="quartet", threads=1) != tm.consensus(sample, method="quartet", threads=2):
        sys.exit("the quartet tree depends on the number of threads")
    taken, mean = seconds(summary, sample), seconds(tm.mean, sample, threads=1)
    row(label, f"{len(sample):,} × {len(sample.taxa):,}", f"{taken:.2f} s", f"{taken / mean:.2f} of its own", "")


def simulated(taxa: int, genes: int, unit: float) -> None:
    """Whole commands, with start-up and reading."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "genes.nwk")).write_text("\n".join(coalescent(taxa, genes)[1]))
        taken, peak = command("consensus", path, "--method", "quartet", "--unrooted", "--taxa", "all", "--threads", 1)
    row("Coalescent", f"{genes:,} × {taxa:,}", f"{taken:.1f} s", f"{taken / unit:.1f} of the plants'", f"{peak:.0f} MB")


def main(*names: str) -> None:
    plants = read(corpus().parent / PLANTS)
    summary(plants)
    unit = seconds(tm.mean, plants, threads=1, runs=2)
    header("Sample", "Trees × taxa", "Time", "In means", "Memory")
    for name in names or (*PUBLISHED, *SIMULATED):
        published(*PUBLISHED[name]) if name in PUBLISHED else simulated(*SIMULATED[name], unit)


if __name__ == "__main__":
    main(*sys.argv[1:])
