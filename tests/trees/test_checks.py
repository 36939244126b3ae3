"""Arrays that would crash a kernel, or earn a false certificate, are refused when they are given."""

import pickle
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import treemeans as tm
from treemeans.trees.sample import altered
from treemeans.trees.split_table import RunTable
from treemeans.trees.tree import trusted_tree

TREES = ["((A:1,B:1):2,C:1,(D:1,E:1):3);", "((A:1,C:1):4,B:1,(D:1,E:1):5);"]
SAMPLE = tm.Sample.from_trees(TREES)
TREE = SAMPLE[0]


def bits(*words):
    return np.array(words, np.uint64)[:, None]


BAD_SAMPLES = {
    "places among": {"indices": SAMPLE.indices + 1},
    "places among the 3": {"indices": SAMPLE.indices - 1},
    "ascend": {"indices": SAMPLE.indices[::-1].copy()},
    "conflict": {"indices": np.array([1, 2, 0, 1], np.int32)},
    "not negative": {"lengths": -SAMPLE.lengths},
    "finite": {"pendants": SAMPLE.pendants * np.nan},
    "lengths must have 4": {"lengths": SAMPLE.lengths[:3]},
    "pendants must have": {"pendants": SAMPLE.pendants[:, :4]},
    "indptr must rise": {"indptr": np.array([0, 5, 4])},
    "weights must have": {"weights": np.ones(3)},
    "name twice": {"taxa": tuple("ABCDD")},
    "damaged": {"table": RunTable(np.arange(5, dtype=np.int32)[None], np.array([0, 1, 4]), np.full(3, 2, np.int32))},
}
BAD_TREES = {
    "not negative": {"lengths": -TREE.lengths},
    "finite": {"pendants": np.full(5, np.inf)},
    "pendants must have 5": {"pendants": np.ones(4)},
    "more than the 5 taxa": {"splits": bits(0b11000, 0b100010)},
    "too few taxa": {"splits": bits(0b10, 0b11000)},
    "twice": {"splits": bits(0b11000, 0b00111)},
    "conflict": {"splits": bits(0b11000, 0b01100)},
    "array of": {"lengths": ["a", "b"]},
}


@pytest.mark.parametrize("cause", BAD_SAMPLES)
def test_a_sample_checks_itself_when_built_and_when_unpickled(cause):
    with pytest.raises(tm.InputError, match=cause):
        replace(SAMPLE, **BAD_SAMPLES[cause])
    stored = pickle.dumps(altered(SAMPLE, **BAD_SAMPLES[cause]))
    with pytest.raises(tm.InputError, match=cause):
        pickle.loads(stored)


def test_a_taxon_that_a_tree_lacks_gets_no_length_from_a_change_to_all():
    gappy = tm.Sample.from_trees(["(A:2,B:2,C:2);", "(A:2,B:2,D:2);"], taxa="all")
    assert replace(gappy, pendants=np.ones((2, 4))).pendants.tolist() == [[1, 1, 1, 0], [1, 1, 0, 1]]


@pytest.mark.parametrize("cause", BAD_TREES)
def test_a_tree_checks_itself_when_built_and_when_unpickled(cause):
    with pytest.raises(tm.InputError, match=cause):
        replace(TREE, **BAD_TREES[cause])
    stored = pickle.dumps(trusted_tree(**vars(TREE) | BAD_TREES[cause]))
    with pytest.raises(tm.InputError, match=cause):
        pickle.loads(stored)


def test_a_tree_takes_its_splits_in_any_order_and_from_either_side():
    assert tm.Tree(list("ABCDE"), False, [[0b00011], [0b11000]], [2, 3], [1] * 5) == TREE


def test_three_clades_are_taken_just_if_they_are_compatible():
    clades = sorted(
        (clade for clade in range(31) if clade.bit_count() > 1), key=lambda clade: (clade.bit_count(), clade)
    )
    for three in combinations(clades, 3):
        compatible = all(a & b in (0, a, b) for a, b in combinations(three, 2))
        for build in (
            lambda three=three: tm.Tree(TREE.taxa, True, bits(*three), np.ones(3), np.ones(5)),
            lambda three=three: tm.Sample(
                TREE.taxa, True, bits(*three), [0, 3], [0, 1, 2], np.ones(3), np.ones((1, 5))
            ),
        ):
            if compatible:
                build()
            else:
                with pytest.raises(tm.InputError, match="conflict"):
                    build()


def test_damaged_parent_pointers_are_worked_out_again():
    sample = replace(SAMPLE, rooting="checked")
    damaged = altered(sample, _nesting=sample._nesting._replace(parents=sample._nesting.parents + 7))
    assert tm.mean(pickle.loads(pickle.dumps(damaged))).point == tm.mean(SAMPLE).point
