"""What the summary of a centre says that it leaves out."""

import numpy as np
import pytest

import treemeans as tm
from tests.references import missing, naive
from tests.solvers.test_missing import gathered
from treemeans.report.gaps import caveats

# The commoner edge is the shorter, so the mean has its rival.
SHORT, LONG = "((A:1,B:1):0.1,C:1,(D:1,E:1):1);", "((A:1,C:1):2,B:1,(D:1,E:1):1);"


def said(sample, centre=tm.mean):
    return " ".join(caveats(sample, centre(sample)))


def test_a_common_clade_that_the_mean_of_complete_trees_lacks_is_named():
    sample = gathered(*[SHORT] * 7, *[LONG] * 3)
    assert said(sample) == "It lacks 1 clade found in most of the trees: A + B, in 70.0% of 10 trees."
    assert not said(sample, tm.circumcenter)
    assert not said(gathered(*[SHORT] * 3, *[LONG] * 7))


@pytest.mark.parametrize("rivals", [[LONG] * 6, [LONG, "((B:1,C:1):2,A:1,(D:1,E:1):1);"] * 3])
def test_with_gaps_only_the_trees_that_can_test_it_count(rivals):
    sample = gathered(*[SHORT] * 14, *rivals, *["(A:1,C:1,(D:1,E:1):1);"] * 30)
    assert "1 clade found in most of the decisive trees: A + B, in 70.0% of 20 trees." in said(sample)


def test_a_rare_taxon_does_not_double_a_clade():
    rivals = [LONG, "((B:1,C:1):2,A:1,(D:1,E:1):1);"] * 3
    assert "It lacks 1 clade " in said(gathered(*[SHORT] * 14, *rivals, "(A:1,B:1,C:1,X:1,(D:1,E:1):1);"))


def test_a_floor_is_named():
    sample = gathered(*["((A:1,B:1):0.05,C:1,(D:1,E:1):1);"] * 8, *["(A:0.3,C:0.3,(D:0.3,E:0.3):0.3);"] * 2)
    assert "1 branch is kept at a minimum length: node 1 (A and B)." in said(sample)


@pytest.mark.parametrize("chance", [0, 0.1])
def test_a_poorly_resolved_mean_points_to_the_quartet_tree(chance):
    rng = np.random.default_rng(0)
    trees = [naive.convert(naive.random_trees(rng, 1, 10), rooted=False)[0] for _ in range(40)]
    assert "consensus --method quartet" in said(missing.thinned(rng, trees, chance))
    assert "quartet" not in said(missing.thinned(rng, trees[:1] * 40, chance))
