"""Support and rivals, against counts by sets and against IQ-TREE."""

import shutil
import subprocess
from collections import Counter
from itertools import combinations
from pathlib import Path

import dendropy
import numpy as np
import pytest

import treemeans as tm
from tests.references import missing, naive

DATA = Path(__file__).parents[2] / "data"


def case(seed, taxa, collapse):
    rng = np.random.default_rng(seed)
    x, *trees = naive.convert(naive.random_trees(rng, 25, taxa, collapse), rooted=bool(seed % 2))
    return rng, x, trees, rng.dirichlet(np.ones(24))


@pytest.mark.parametrize(("seed", "taxa"), [(0, 8), (1, 8), (2, 12), (3, 12), (4, 90), (5, 90)])
def test_complete_trees(seed, taxa):
    _, x, trees, weights = case(seed, taxa, 0.2)
    shares = Counter()
    for tree, weight in zip(trees, weights, strict=True):
        shares.update(dict.fromkeys(tree.edges(), weight))
    table = tm.stats.edges(x, trees, weights)
    assert {row["taxa"]: row["length"] for row in table} == x.edges()
    for row in table:
        best = max((share for split, share in shares.items() if naive.conflict(split, row["taxa"])), default=0)
        assert (row["bearing"], row["support"]) == (24, pytest.approx(shares[row["taxa"]]))
        assert [row["rival_support"], shares[row["rival"]]] == pytest.approx([best, best])
        assert naive.conflict(row["rival"], row["taxa"]) == (best > 0)


@pytest.mark.parametrize("listed", [12, 3])
@pytest.mark.parametrize("seed", range(8))
def test_trees_that_lack_taxa(seed, listed, monkeypatch):
    """With few branches `listed`, rivals come from the inputs' own splits, and need not be the very best."""
    monkeypatch.setattr("treemeans.summaries.edges.rivals.LISTED_BRANCHES", listed)
    rng, x, trees, weights = case(seed, 8, 0.25)
    sample = missing.thinned(rng, trees, 0.2)
    said = [missing.ballots(x.edges(), tree) for tree in sample]
    splits = [frozenset(c) for size in range(2, 8) for c in combinations(x.taxa[not x.rooted :], size)]
    for edge, row in enumerate(tm.stats.edges(x, sample, weights)):
        bearing = {k: frozenset(sample[k].taxa) for k in range(24) if said[k][edge]}
        total = weights[list(bearing)].sum()

        def share(split, row=row, bearing=bearing, total=total):
            sides = {k: [missing.side(s, taxa, x.rooted) for s in (split, row["taxa"])] for k, taxa in bearing.items()}
            having = [k for k, (a, b) in sides.items() if a in sample[k].edges() and naive.conflict(a, b)]
            return weights[having].sum() / total

        assert row["bearing"] == len(bearing)
        assert row["support"] == pytest.approx(sum(weights[k] for k in bearing if said[k][edge][1]) / total)
        assert row["rival_support"] == pytest.approx(share(row["rival"]))
        local = [s for s in splits if [naive.conflict(s, other) for other in x.edges()].count(True) == 1]
        best = max(share(split) for split in local if naive.conflict(split, row["taxa"]))
        assert best * (1 if listed == 12 else 0.5) - 1e-12 <= row["rival_support"] <= best + 1e-12


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE")
def test_support_is_the_gene_concordance_factor(tmp_path):
    species, genes = tmp_path / "species.nwk", DATA / "patchy-genes.nwk"
    tm.write(tm.read(DATA / "patchy-species.nwk"), species)
    command = ["iqtree2", "-t", species, "--gcf", genes, "--prefix", tmp_path / "c", "-T", "1"]
    subprocess.run(command, check=True, capture_output=True)
    lines = [line.split() for line in (tmp_path / "c.cf.stat").read_text().splitlines() if line[0] != "#"]
    figures = {line[0]: dict(zip(lines[0], line, strict=False)) for line in lines[1:]}
    sample, theirs = tm.read(genes, taxa="all"), {}
    for node in dendropy.Tree.get(path=tmp_path / "c.cf.branch", schema="newick").internal_nodes(
        exclude_seed_node=True
    ):
        split = missing.side({leaf.taxon.label for leaf in node.leaf_iter()}, frozenset(sample.taxa), False)
        if (row := figures.get(node.label)) and row["gN"] != "NA":
            rival = max(float(row["gDF1"]), float(row["gDF2"]))
            theirs[split] = pytest.approx((int(row["gN"]), float(row["gCF"]), rival), abs=0.0051)
    table = tm.stats.edges(tm.read(species)[0], sample)
    assert {row["taxa"]: (row["bearing"], 100 * row["support"], 100 * row["rival_support"]) for row in table} == theirs
