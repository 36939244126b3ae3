"""Run the replicates, and print their tables."""

import argparse
import json
import math
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import genes, posteriors
from benchmarks.accuracy.scores import Estimate, Score, Trial, estimate
from benchmarks.common import header, row

COLUMNS = "Wrong", "Missing", "RF", "Branch score", "BHV", "Internal length"
# A difference of more standard errors than this is printed in bold. Of so many differences, 2 would mark several by
# chance alone.
CLEAR = 3


def replicates(run: Callable[[int, Path], dict[str, Trial]], count: int, store: Path) -> Iterator[dict[str, Trial]]:
    """The first `count` replicates. Each has its own seed, and is run only if `store` has no file of its scores."""
    store.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        if not (path := store / f"{number}.json").exists():
            with tempfile.TemporaryDirectory() as folder:
                path.write_text(json.dumps(run(number, Path(folder))))
        yield {
            title: Trial({name: Score(*values) for name, values in scores.items()}, facts)
            for title, (scores, facts) in json.loads(path.read_text()).items()
        }


def cells(found: Estimate, differences: bool = False) -> Iterator[str]:
    """Each average to the place of its error's first digit, or of the second if the first is 1 or 2."""
    for average, error in zip(*found, strict=True):
        if not error:
            yield f"{average:g}"
            continue
        places = max(0, -math.floor(math.log10(error / 3)))
        text = f"{average:{'+' * differences}z.{places}f}".replace("-", "−")
        yield f"{f'**{text}**' if differences and abs(average) > CLEAR * error else text} ± {error:.{places}f}"


def report(title: str, trials: list[Trial], absolute: bool) -> None:
    print(f"\n### {title}\n\n{len(trials)} replicates.")
    for name in trials[0].facts:
        values = np.array([trial.facts[name] for trial in trials], float)
        print(f"- {name}: {values.mean():.3g} on average, from {values.min():.3g} to {values.max():.3g}")
    scores = {name: [trial.scores[name] for trial in trials] for name in trials[0].scores}
    header("Summary", *COLUMNS)
    for name, own in scores.items():
        less = None if absolute or name == "Mean" else scores["Mean"]
        row(name, *cells(estimate(own, less), differences=less is not None))


def main(words: list[str]) -> None:
    parser = argparse.ArgumentParser("accuracy", description="Score summaries of trees against simulated truths.")
    parser.add_argument("--posteriors", type=int, default=40, metavar="N", help="true trees for MrBayes (40)")
    parser.add_argument("--species-trees", type=int, default=100, metavar="N", help="true trees for genes (100)")
    parser.add_argument("--large-trees", type=int, default=20, metavar="N", help="true trees of 100 taxa (20)")
    parser.add_argument("--store", type=Path, metavar="FOLDER", help="keep the scores here, and reuse any it has")
    parser.add_argument("--absolute", action="store_true", help="print scores, not differences from the mean's")
    options = parser.parse_args(words)
    parts = {
        "posteriors": (posteriors.replicate, options.posteriors),
        "genes": (genes.replicate, options.species_trees),
        "large": (genes.large_replicate, options.large_trees),
    }
    if any(count < 0 or count == 1 for _, count in parts.values()):
        parser.error("a standard error needs two replicates or more; 0 skips that part")
    if options.posteriors and not shutil.which("mb"):
        parser.error("MrBayes (mb) is not installed; --posteriors 0 runs the gene trees alone")
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        for name, (run, count) in parts.items():
            done = list(replicates(run, count, Path(options.store or scratch, name)))
            for title in done[0] if done else ():
                report(title, [each[title] for each in done], options.absolute)
