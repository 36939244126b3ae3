"""With taxa missing, a polytomy is firm only if the directions of several edges are ruled out too."""

import numpy as np
import pytest

import treemeans as tm
from tests.references import missing
from tests.solvers.test_missing import gathered

KINDS = gathered(*(f"(({a}:1,{b}:1):1,({c}:1,{d}:1):1,E:1);" for a, b, c, d in ("ABCD", "ACBD", "ADBC")))


def polytomy_of(sample):
    [polytomy] = tm.stats.stickiness(sample, block=1).polytomies
    return polytomy


def test_one_missing_leaf_leaves_the_test_as_it_is_for_complete_trees():
    trees = list(KINDS[np.repeat([0, 1, 2], [147, 77, 76])])
    whole = polytomy_of(tm.Sample.from_trees(trees))
    patchy = polytomy_of(tm.Sample.from_trees([*trees, missing.pruned(KINDS[0], "ABE")], taxa="all"))
    assert max(split.p_value for split in patchy.splits if split.support) < 0.05 < patchy.p_value
    assert patchy.p_value == pytest.approx(whole.p_value, rel=1e-3)
    assert patchy.direction == pytest.approx(whole.direction, rel=1e-3)


def test_it_holds_where_no_tree_has_every_branch():
    """X and Y join the polytomy, and each tree has one of them."""
    texts = [f"(({a}:1,{b}:1):1,({c}:1,{d}:1):1,E:1,{x}:1);" for a, b, c, d in ("ABCD", "ACBD", "ADBC") for x in "XY"]
    close = polytomy_of(gathered(*texts)[np.repeat(np.arange(6), [74, 74, 38, 38, 38, 38])])
    assert close.p_value > 0.05
    assert {frozenset("CD"), frozenset("CDEXY")} <= close.direction.keys()


def test_a_true_polytomy_is_still_firm():
    sample = missing.thinned(np.random.default_rng(0), list(KINDS) * 100, 0.05)
    assert polytomy_of(sample).p_value < 0.01
