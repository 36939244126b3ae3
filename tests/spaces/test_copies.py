"""Rounding does not change a length that all trees agree on."""

import pytest

import treemeans as tm

TREE = "(((A:0.1,B:0.7):0.3,C:1.1):0.23,(D:0.9,E:0.35):0.17);"


@pytest.mark.parametrize("copies", [7, 49])
@pytest.mark.parametrize("centre", [tm.mean, tm.median, tm.circumcenter])
def test_the_centre_of_copies_is_their_tree(centre, copies):
    assert centre([TREE] * copies).point.newick() == TREE


def test_a_geodesic_keeps_the_lengths_that_its_ends_share():
    path = tm.geodesic(TREE, TREE.replace("1.1", "2.1"))
    assert {path.at(step / 10).newick().partition("C:")[0] for step in range(11)} == {TREE.partition("C:")[0]}
    assert {path.at(step / 10).newick().partition(",(D")[2] for step in range(11)} == {TREE.partition(",(D")[2]}
