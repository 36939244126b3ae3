"""The numbering of topologies, against sets of splits."""

from collections import Counter

import numpy as np
import pytest

import treemeans as tm
from treemeans.trees.topologies import rank_topologies
from treemeans.trees.weights import shares_of


def test_topologies_are_ranked_as_sets_of_splits_are():
    sample = tm.read("data/primates.ufboot")
    weights = shares_of(sample, np.random.default_rng(0).random(len(sample)))
    shapes, totals = [frozenset(tree.edges()) for tree in sample], Counter()
    for shape, weight in zip(shapes, weights, strict=True):
        totals[shape] += weight
    order = [shape for shape, _ in totals.most_common()]
    found = rank_topologies(sample, weights)
    assert found.numbers.tolist() == [order.index(shape) for shape in shapes]
    assert found.shares == pytest.approx([totals[shape] for shape in order])
    assert found.counts.tolist() == [shapes.count(shape) for shape in order]
    assert found.firsts.tolist() == [shapes.index(shape) for shape in order]


def test_other_taxa_or_a_polytomy_make_another_topology():
    texts = ["((B:1,C:1):1,A:1,D:1);", "((B:1,C:1):1,A:1,E:1);", *["((B:1,C:1):1,A:1,D:1,E:1);"] * 2]
    sample = tm.Sample.from_trees(texts, taxa="all")
    found = rank_topologies(sample, shares_of(sample))
    assert found.numbers.tolist() == [1, 2, 0, 0]
