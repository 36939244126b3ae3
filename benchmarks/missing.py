"""The mean of trees that lack taxa, on one thread, in means of a complete sample."""

import sys
import tempfile
from pathlib import Path

import treemeans as tm
from benchmarks.common import corpus, header, row, sample, seconds
from benchmarks.simulate import write_sample


def main() -> None:
    unit = seconds(tm.mean, sample("simulated-discordant-100.nwk"), threads=1, runs=5)
    print(f"\nThe mean of simulated-discordant-100 takes {unit:.3f} s.")
    header("Sample", "Trees × taxa", "Missing", "Edges", "Starts that agreed", "Time", "In such means")
    with tempfile.TemporaryDirectory() as folder:
        paths = {"1KP plants": corpus() / "plants-1kp-missing-taxa.tre"}
        for name, trees, taxa, moves in (
            ("Mild conflict", 350, 330, 150),
            ("Ten times the trees", 3500, 330, 150),
            ("Strong conflict", 350, 330, 1500),
            ("1,000 taxa", 350, 1000, 450),
        ):
            paths[name] = write_sample(Path(folder, f"{len(paths)}.nwk"), trees, taxa, moves, missing=0.25)
        for name, path in paths.items():
            genes = tm.read(path, rooted=False, taxa="all")
            if name == "1KP plants" and tm.mean(genes, threads=1).point != tm.mean(genes, threads=2).point:
                sys.exit("the mean depends on the number of threads")
            if not (result := tm.mean(genes, threads=1)).converged:
                sys.exit(f"the mean of {name} did not converge")
            size, gaps = f"{len(genes):,} × {len(genes.taxa):,}", f"{1 - genes.present.mean():.0%}"
            found = len(result.point.lengths), f"{result.search.agreeing} of {result.search.starts}"
            row(name, size, gaps, *found, f"{result.seconds:.1f} s", f"{result.seconds / unit:.0f}")
