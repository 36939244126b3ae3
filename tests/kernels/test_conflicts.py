"""The conflicts of a polytomy's candidates with each tree, beside those of the same splits as sets of taxa."""

import numpy as np
import pytest

import treemeans as tm
from treemeans.kernels.orthants.opposition import opposition
from treemeans.parallel.workers import Threads
from treemeans.trees.splits import unpack


def joined(rng, taxa, ladder):
    """A tree whose subtrees are joined at random, or with the chance `ladder` to the latest. Some nodes have three."""
    tops = [f"t{taxon}:1" for taxon in rng.permutation(taxa)]
    while len(tops) > 3:
        first = tops.pop(-1 if rng.random() < ladder else rng.integers(len(tops)))
        others = [tops.pop(rng.integers(len(tops))) for _ in range(1 + (rng.random() < 0.1))]
        tops.append(f"({first},{','.join(others)}):{rng.integers(1, 1000)}")
    return f"({','.join(tops)});"


@pytest.mark.parametrize("taxa", [7, 66, 73, 200])
@pytest.mark.parametrize("rooted", [True, False])
def test_each_candidate_meets_just_the_edges_that_it_conflicts_with(taxa, rooted):
    rng = np.random.default_rng(taxa)
    sample = tm.Sample.from_trees(tm.Tree.from_newick(joined(rng, taxa, p), rooted) for p in (0, 0, 0.8, 1, 1))
    cloud = tm.spaces.TreeSpace().gather(sample, None, Threads())
    star = cloud.accept(f"({','.join(f't{taxon}:1' for taxon in range(taxa))});")
    found = cloud.survey(star).candidates(cloud.weights)
    pieces = found.cut(np.array([0]))
    sums = opposition(pieces, found.lengths(0), np.arange(len(pieces.candidates), dtype=np.int32), len(sample))

    sides = unpack(sample.splits[pieces.candidates], taxa).astype(int)
    assert len(sides) == len(sample.table)
    for tree, row in zip(sample, sums, strict=True):
        own = unpack(tree.splits, taxa).astype(int)
        conflicts = (sides @ own.T > 0) & (sides @ (1 - own).T > 0) & ((1 - sides) @ own.T > 0)
        assert row.tolist() == (conflicts @ tree.lengths).tolist()
