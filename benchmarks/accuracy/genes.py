"""Summaries of coalescent gene trees: whole or with taxa missing, at one rate or at many."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import treemeans as tm
from benchmarks.accuracy import models
from benchmarks.accuracy.scores import Trial, summaries, trial

SEED = 2002
TAXA, MEAN_EDGE, RATE_SPREAD = 16, 1.0, 0.6
# The large species trees have shorter edges too, and so more conflict.
LARGE_SEED, LARGE_TAXA, LARGE_EDGE = 2003, 100, 0.5
FEW_GENES, GENES = 20, 200
# Each taxon has its own chance of being absent from a gene, drawn evenly from 0 to this.
MOST_ABSENT = 0.5


def read(newicks: Iterable[str], folder: Path, **choice: Any) -> tm.Sample:
    """Through a file, so that taxa are pruned just as a user's would be."""
    (path := folder / "genes.nwk").write_text("\n".join(newicks))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the choice of taxa keeps", tm.InputWarning)
        return tm.read(path, rooted=False, threads=1, **choice)


def pruned(newicks: list[str], folder: Path, fewest: int) -> tm.Sample:
    """What `--taxa N` keeps, for the largest N that leaves `fewest` genes."""
    present = read(newicks, folder, taxa="all").present
    ranked = present[:, np.argsort(-present.sum(axis=0), kind="stable")]
    genes_left = np.logical_and.accumulate(ranked, axis=1).sum(axis=0)
    return read(newicks, folder, taxa=int(np.count_nonzero(genes_left >= fewest)))


def both_ways(sample: tm.Sample, suffix: str = "") -> dict[str, tm.Tree]:
    """The summaries of the genes as they are, and after `rescale`."""
    samples = {suffix: sample, f"{suffix}, rescaled": tm.rescale(sample, threads=1)}
    return {name + label: tree for label, each in samples.items() for name, tree in summaries(each).items()}


class Simulated(NamedTuple):
    """The true tree, its genes at one rate and at many, and the taxa that each gene has if some are missing."""

    expected: models.Node
    genes: list[models.Node]
    varied: list[models.Node]
    sequenced: list[set[str]]

    def patchy(self, trees: list[models.Node]) -> list[str]:
        return _texts(tree.pruned(taxa) for tree, taxa in zip(trees, self.sequenced, strict=True))


def simulate(taxa: int, edge: float, rng: np.random.Generator) -> Simulated:
    species = models.yule(taxa, edge, rng)
    names = np.array(species.unrooted().taxa)
    genes = [models.gene_tree(species, rng) for _ in range(GENES)]
    rates = np.array([models.lognormal(RATE_SPREAD, rng) for _ in genes])
    absent = rng.uniform(0, MOST_ABSENT, taxa)
    sequenced = [set(names[rng.random(taxa) >= absent]) for _ in genes]
    # The rates average exactly 1, so that the truth is in the unit of these genes.
    varied = [_scaled(gene, rate) for gene, rate in zip(genes, (rates / rates.mean()).tolist(), strict=True)]
    return Simulated(models.expected_gene_tree(species), genes, varied, sequenced)


def large_replicate(number: int, folder: Path) -> dict[str, Trial]:
    """One large species tree, and its genes of many rates: whole, and with taxa missing."""
    data = simulate(LARGE_TAXA, LARGE_EDGE, np.random.default_rng([LARGE_SEED, number]))
    kinds = {"whole genes": _texts(data.varied), "taxa missing": data.patchy(data.varied)}
    samples = {kind: tm.rescale(read(texts, folder, taxa="all"), threads=1) for kind, texts in kinds.items()}
    truth = data.expected.unrooted()
    return {f"{LARGE_TAXA} taxa, {kind}, rescaled": trial(summaries(each), truth) for kind, each in samples.items()}


def replicate(number: int, folder: Path) -> dict[str, Trial]:
    """One species tree. All its trials have the same genes, and the same gaps and rates where they have those."""
    data = simulate(TAXA, MEAN_EDGE, np.random.default_rng([SEED, number]))
    expected, truth = data.expected, data.expected.unrooted()
    few = read(_texts(data.genes[:FEW_GENES]), folder)
    trials = {f"{FEW_GENES} whole genes, one rate": trial(summaries(few), truth)}
    for kind, trees in (("one rate", data.genes), ("many rates", data.varied)):
        whole = both_ways(read(_texts(trees), folder))
        trials[f"{GENES} whole genes, {kind}"] = trial(whole, truth)

        patchy = data.patchy(trees)
        sample, kept = read(patchy, folder, taxa="all"), pruned(patchy, folder, FEW_GENES)
        found = both_ways(sample)
        rows = found | {"Mean, had none been missing": whole["Mean"]}
        trials[f"Taxa missing, {kind}: on all taxa"] = trial(rows, truth, {"share missing": 1 - sample.present.mean()})

        # Scores on different taxa do not compare, so the trees on all taxa are cut down to those that pruning kept.
        cut = read([tree.newick() for tree in found.values()], folder, keep=kept.taxa)
        rows = dict(zip(found, cut, strict=True)) | both_ways(kept, ", pruned")
        facts = {"taxa kept": len(kept.taxa), "genes kept": len(kept)}
        trials[f"Taxa missing, {kind}: on the taxa kept"] = trial(rows, expected.pruned(kept.taxa).unrooted(), facts)
    return trials


def _scaled(tree: models.Node, rate: float) -> models.Node:
    return tree.stretched(lambda node: node.length * rate)


def _texts(trees: Iterable[models.Node]) -> list[str]:
    return [f"{tree.text()};" for tree in trees]
