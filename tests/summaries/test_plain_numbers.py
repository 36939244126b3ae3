"""Rounding never shows where the answer is plain: identical trees sum up to themselves."""

import pytest

import treemeans as tm

TREE = "(((A:0.1,B:0.7):0.3,C:1.1):0.23,(D:0.9,E:0.35):0.17);"


@pytest.mark.parametrize("copies", [7, 49])
@pytest.mark.parametrize("method", ["majority", "strict", "greedy", "mcc", "hipstr", "ccd0", "quartet"])
def test_the_consensus_of_copies_is_their_tree(method, copies):
    assert tm.consensus([TREE] * copies, method=method).newick() == TREE


def test_copies_give_their_own_lengths_and_ages():
    tree = "(((A:0.1,B:0.1):0.2,C:0.3):0.4,D:0.7);"
    one, many = (tm.annotate(tree, [tree] * copies, dated=True).nodes for copies in (1, 49))
    assert [list(many[name]) for name in ("height", "length_mean")] == [list(one["height"]), list(one["length_mean"])]


def test_shares_of_a_hundred_trees_have_two_decimals():
    trees = [
        f"((A:1,{b}:1):1,{c}:1,{d}:1);" for (b, c, d), n in (("BCD", 57), ("CBD", 29), ("DBC", 14)) for _ in range(n)
    ]
    (row,) = (row for row in tm.annotate(trees[0], trees).nodes.rows() if "support" in row)
    names = ("support", "rival_support", "conflict", "discordance_1", "discordance_2")
    assert sorted(row[name] for name in names) == [0.14, 0.29, 0.29, 0.43, 0.57]
