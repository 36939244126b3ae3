"""``annotate`` as a whole command on one thread, beside IQ-TREE and SumTrees."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import command, corpus, header, row
from benchmarks.simulate import outbreak

# The seconds after which a peer is stopped.
PATIENCE = 45


def ours(*words: object) -> float:
    return min(command(*words, "--threads", 1, "--quiet")[0] for _ in range(3))


def beside(taken: float, words: list[object], folder: Path) -> tuple[str, str]:
    """A peer's time, and how many times ours that is."""
    if not shutil.which(str(words[0])):
        return "not installed", ""
    began = time.perf_counter()
    try:
        subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, check=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return f"over {PATIENCE} s", f"over {PATIENCE / taken:.1f}×"
    theirs = time.perf_counter() - began
    return f"{theirs:.2f} s", f"{theirs / taken:.1f}×"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, genes = Path(name), corpus() / "plants-1kp-missing-taxa.tre"
        species, posterior, target = (folder / file for file in ("species.nwk", "outbreak.nwk", "target.nwk"))
        command("consensus", genes, "--taxa", "all", "--unrooted", "--method", "quartet", "-o", species)
        trees = list(outbreak(1600, 1000))
        posterior.write_text("\n".join(trees))
        target.write_text(trees[0])
        iqtree, sumtrees = (
            ["iqtree2", "-T", 1, "-redo", "--prefix", "theirs"],
            Path(sys.executable).with_name("sumtrees"),
        )

        header("Work", "Ours", "Peer", "Its time", "Faster by")
        taken = ours("annotate", species, genes, "--taxa", "all", "--unrooted", "--edges", folder / "edges.tsv")
        row(
            "Concordance, 1KP genes",
            f"{taken:.2f} s",
            "IQ-TREE",
            *beside(taken, [*iqtree, "-t", species, "--gcf", genes], folder),
        )
        taken, label = ours("annotate", target, posterior), "Support, outbreak of 1,600 × 1,000"
        row(label, f"{taken:.2f} s", "IQ-TREE", *beside(taken, [*iqtree, "-t", posterior, "-sup", target], folder))
        row(label, f"{taken:.2f} s", "SumTrees", *beside(taken, [sumtrees, "-t", target, posterior], folder))
        taken, mean = ours("annotate", target, posterior, "--support", "transfer"), ours("mean", posterior)
        row("Transfer support, the same", f"{taken:.2f} s", "Our `mean`", f"{mean:.2f} s", f"{mean / taken:.1f}×")
