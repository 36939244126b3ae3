"""The mean of trees that lack taxa, on one thread, in means of a complete sample.

`python -m benchmarks.missing NAME...` runs some of the rows alone.
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np

import treemeans as tm
from benchmarks.common import corpus, header, row, sample, seconds
from benchmarks.simulate import outbreak, write_sample

# Trees, taxa and interchanges. A quarter of the taxa are missing.
SIMULATED = {
    "mild": ("Mild conflict", 350, 330, 150),
    "many": ("Ten times the trees", 3500, 330, 150),
    "strong": ("Strong conflict", 350, 330, 1500),
    "wide": ("1,000 taxa", 350, 1000, 450),
}
# How many leaves are taken out of 200 trees of an outbreak with 2,000 taxa.
GAPS = {"one-gap": 1, "some-gaps": 40, "many-gaps": 4000}
ROWS = ("plants", *SIMULATED, *GAPS)


def main(*names: str) -> None:
    if unknown := set(names) - set(ROWS):
        sys.exit(f"there is no row {min(unknown)}: the rows are {', '.join(ROWS)}")
    with tempfile.TemporaryDirectory() as folder:
        if chosen := [name for name in names or ROWS if name not in GAPS]:
            gene_trees(chosen, Path(folder, "genes.nwk"))
        if chosen := [name for name in names or ROWS if name in GAPS]:
            few_gaps(chosen, Path(folder, "outbreak.nwk"))


def gene_trees(names: list[str], path: Path) -> None:
    unit = seconds(tm.mean, sample("simulated-discordant-100.nwk"), threads=1, runs=5)
    print(f"\nThe mean of simulated-discordant-100 takes {unit:.3f} s.")
    header("Sample", "Trees × taxa", "Missing", "Edges", "Starts that agreed", "Time", "In such means")
    for name in names:
        if name == "plants":
            title, genes = "1KP plants", tm.read(corpus() / "plants-1kp-missing-taxa.tre", rooted=False, taxa="all")
            if tm.mean(genes, threads=1).point != tm.mean(genes, threads=2).point:
                sys.exit("the mean depends on the number of threads")
        else:
            title, *shape = SIMULATED[name]
            genes = tm.read(write_sample(path, *shape, missing=0.25), rooted=False, taxa="all")
        result = converged_mean(genes, title)
        size, gaps = f"{len(genes):,} × {len(genes.taxa):,}", f"{1 - genes.present.mean():.0%}"
        found = len(result.point.lengths), f"{result.search.agreeing} of {result.search.starts}"
        row(title, size, gaps, *found, f"{result.seconds:.1f} s", f"{result.seconds / unit:.0f}")


def few_gaps(names: list[str], path: Path) -> None:
    trees = list(outbreak(2000, 200))
    path.write_text("\n".join(trees))
    unit = seconds(tm.mean, tm.read(path), threads=1)
    print(f"\nThe mean of 200 complete trees of an outbreak, with 2,000 taxa, takes {unit:.2f} s.")
    header("Leaves missing", "Edges", "Time", "In such means")
    for name in names:
        rng, thinned = np.random.default_rng(0), trees.copy()
        for tree in np.arange(GAPS[name]) % len(trees):
            thinned[tree] = without_a_leaf(thinned[tree], rng)
        path.write_text("\n".join(thinned))
        genes = tm.read(path, taxa="all")
        result = min((converged_mean(genes, name) for _ in range(2)), key=lambda result: result.seconds)
        row(f"{GAPS[name]:,}", len(result.point.lengths), f"{result.seconds:.1f} s", f"{result.seconds / unit:.1f}")


def without_a_leaf(newick: str, rng: np.random.Generator) -> str:
    """The tree less one leaf that is the first of its siblings. The reader joins the two edges that then meet."""
    leaves = list(re.finditer(r"(?<=\()t\d+:[^,()]+,", newick))
    leaf = leaves[rng.integers(len(leaves))]
    return newick[: leaf.start()] + newick[leaf.end() :]


def converged_mean(genes: tm.Sample, title: str) -> tm.Result[tm.Tree]:
    if not (result := tm.mean(genes, threads=1)).converged:
        sys.exit(f"the mean of {title} did not converge")
    return result


if __name__ == "__main__":
    main(*sys.argv[1:])
