"""The quartet tree, against brute force and ASTRAL."""

import json
from functools import cache
from itertools import combinations

import numpy as np
import pytest

import treemeans as tm
from benchmarks.coalescent import coalescent
from tests.references import missing, naive, quartets
from treemeans.solvers.quartets.score import quartet_score
from treemeans.solvers.quartets.search import quartet_topology

pytestmark = pytest.mark.filterwarnings("ignore:the trees have no lengths")
binary_trees = cache(quartets.binary_trees)


def quartet_tree(trees, weights=None, **options):
    sample = trees if isinstance(trees, tm.Sample) else tm.Sample.from_trees(trees, taxa="all")
    return tm.consensus(sample, weights, method="quartet", **options)


def undecided(tree):
    return {frozenset(row["taxa"]) for row in tree.nodes.rows() if row.get("undecided")}


def genes(*arguments):
    return tm.Sample.from_trees((tm.Tree.from_newick(gene, False) for gene in coalescent(*arguments)[1]), taxa="all")


@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 115), marks=pytest.mark.slow)])
def test_small_samples_get_the_best_tree_and_its_ties(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        sample = quartets.noisy(rng, 4 + seed % 5, rng.integers(2, 9), False, seed % 3 / 6, seed % 4 / 10)
        weights, taxa = rng.integers(1, 4, len(sample)) if seed % 2 else None, len(sample.taxa)
        tree, votes = quartet_tree(sample, weights), quartets.votes(sample.taxa, sample, weights)
        scores = quartets.all_scores(binary_trees(taxa), votes, taxa)
        assert quartets.score(tree, votes) == scores.max()
        assert len(tree.lengths) == taxa - 3
        best = binary_trees(taxa)[scores == scores.max()]
        masks = {split: sum(1 << sample.taxa.index(taxon) for taxon in split) for split in tree.edges()}
        assert undecided(tree) == {split for split, mask in masks.items() if not (best == mask).any(axis=1).all()}


@pytest.mark.slow
def test_the_whole_search_gets_past_the_end_of_its_first_climb():
    sample = genes(30, 100, 2, 0.02, 0.3)
    weights = np.ones(len(sample))
    first, last = quartet_topology(sample, weights), quartet_tree(sample)
    assert quartet_score(last, sample, weights).shared > quartet_score(first, sample, weights).shared


@pytest.mark.slow
@pytest.mark.parametrize("case", range(3))
def test_published_genes_get_astrals_score(corpus, case):
    known = json.loads((corpus.parent / "genes" / "quartets.json").read_text())[case]
    sample = tm.read(corpus.parent / known["file"], taxa="all", rooted=False)
    tree = quartet_tree(sample)
    score = quartet_score(tree, sample, np.ones(len(sample))).shared
    assert score >= known["score"]
    assert score == quartets.shared(tree, sample)


@pytest.mark.parametrize("seed", range(5))
def test_the_root_agrees_with_the_most_triplets(seed):
    rng = np.random.default_rng(seed)
    sample = quartets.noisy(rng, 3 + 2 * seed, 5, True, 0.1, 0.15)
    tree, everyone = quartet_tree(sample), frozenset(sample.taxa)

    def triplets(clades, taxa):
        return {(frozenset(pair), other) for c in clades for pair in combinations(c, 2) for other in set(taxa) - c}

    def agreeing(clades):
        own = triplets(clades, everyone)
        return sum(len(own & triplets(gene.edges(), gene.taxa)) for gene in sample)

    sides = {
        part for split in [*tree.edges(), *({t} for t in everyone)] for part in (everyone & split, everyone - split)
    }
    rootings = [{side for side in sides if side <= root or not side & root} for root in sides]
    most = max(map(agreeing, rootings))
    assert tree.rooted
    assert len(tree.lengths) == tree.possible_edges
    assert agreeing(tree.edges()) == most
    assert {c for c in tree.edges() for other in rootings if agreeing(other) == most and c not in other} <= undecided(
        tree
    )
    unrooted = [tm.Tree.from_newick(gene.newick(), rooted=False) for gene in sample]
    votes = quartets.votes(sample.taxa, sample)
    assert quartets.score(tree, votes) == quartets.score(quartet_tree(unrooted), votes)


@pytest.mark.parametrize("weighted", [False, True])
def test_neither_the_order_of_the_trees_nor_the_threads_change_a_byte(weighted):
    rng, sample = np.random.default_rng(0), genes(16, 12, 1, 0.1, 0.3)
    weights, order = rng.random(12) if weighted else np.ones(12), rng.permutation(12)
    one, other = quartet_tree(sample, weights, threads=1), quartet_tree(sample[order], weights[order], threads=3)
    assert one == other
    assert undecided(one) == undecided(other)


def test_lengths_are_means_in_the_trees_that_have_the_edge():
    trees = ["((A:1,B:1):2,C:1,(D:1,E:1):5);", "((A:3,B:1):6,C:1,D:1);", "((A:2,C:1):9,B:1,(D:1,E:4):2);"]
    tree = quartet_tree(trees, [1, 3, 2])
    assert tree.edges() == pytest.approx({frozenset("CDE"): (2 + 3 * 6) / 4, frozenset("DE"): (5 + 2 * 2) / 3})
    assert tree.pendants == pytest.approx([14 / 6, 1, 1, 1, 3])


def test_an_edge_that_no_tree_has_is_as_short_as_any():
    sample = genes(12, 4, 2, 0.02, 0.0)
    table = tm.stats.edges(quartet_tree(sample), sample)
    unseen = table["support"] == 0
    assert unseen.any()
    assert set(table["length"][unseen]) == {table["length"][~unseen].min()}


def test_one_tree_is_its_own_quartet_tree_and_its_parts_give_it_back():
    rng = np.random.default_rng(1)
    tree = naive.convert(naive.random_trees(rng, 1, 40), rooted=False)[0]
    assert quartet_tree([tree]) == tree
    found = quartet_tree(missing.thinned(rng, [tree] * 60, 0.6))
    assert found.edges().keys() == tree.edges().keys()
    assert not undecided(found)


@pytest.mark.parametrize(
    ("trees", "weights", "decided", "arbitrary"),
    [
        (["(A,B,C);"], None, 0, 0),
        (["(A,B);"], None, 0, 0),
        (["((A,B),C);"], None, 1, 0),
        (["(A,B,C,D,E);"], None, 0, 2),
        (["((A:1,B:1):0,C:1,D:1);"], None, 0, 1),
        (["((A,B),C,D);", "((A,C),B,D);"], None, 0, 1),
        (["((A,B),C,D);", "((A,C),B,D);", "((A,C),B,D);"], [0.3, 0.1, 0.2], 0, 1),
        (["((A,B),C,D);", "((E,F),G,H);"], None, 0, 5),
        (["((A,B),C,D);", "((A,B),C,E);"], [1, 0], 0, 2),
        (["((A,B),C,D);", "((A,B),C,E);"], None, 1, 1),
    ],
)
def test_what_the_quartets_cannot_decide_is_marked(trees, weights, decided, arbitrary):
    tree = quartet_tree(trees, weights)
    assert (len(tree.lengths), len(undecided(tree))) == (decided + arbitrary, arbitrary)
    assert tm.Tree.from_newick(tree.newick()) == tree
