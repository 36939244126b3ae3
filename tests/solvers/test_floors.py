"""An edge that its bearing trees hold is not erased by the others."""

from dataclasses import replace
from itertools import combinations

import pytest

import treemeans as tm
from tests.references import missing, naive
from tests.solvers.test_missing import gathered, small_sample

SLOW_GENES = gathered("((A:1,B:1):0.05,C:1,(D:1,E:1):1);", "(A:0.3,C:0.3,(D:0.3,E:0.3):0.3);")
SISTERS = frozenset("CDE")


@pytest.mark.parametrize("weights", [(80, 20), (50, 50)])
def test_slow_genes_that_lack_a_taxon_leave_an_edge_half_its_length(weights):
    result = tm.mean(SLOW_GENES, weights)
    assert result.converged
    assert result.search.floored == (SISTERS,)
    assert result.point.edges()[SISTERS] == pytest.approx(0.025)


def test_where_few_genes_bear_on_the_edge_it_keeps_their_share_of_its_length():
    assert tm.mean(SLOW_GENES, [5, 95]).point.edges()[SISTERS] == pytest.approx(0.05 * 0.05)


def test_one_wild_gene_with_a_rare_taxon_does_not_stretch_the_tree():
    sample = gathered("((A:1,B:1):50,C:1,(D:1,E:1):1);", "(A:1,C:1,(D:1,E:1):1);")
    result = tm.mean(sample, [1, 299])
    assert result.point.edges()[SISTERS] + result.point.pendants[0] < 1.5


@pytest.mark.parametrize("q", [1, 1.5, 3])
def test_other_powers_keep_it_too(q):
    result = tm.power_mean(SLOW_GENES, q, [55, 45])
    assert result.converged
    assert 0.0245 < result.point.edges()[SISTERS] < 0.0501


def test_an_edge_that_is_only_shortened_has_the_same_floor():
    """Without a floor its length is 0.05 − 0.75 w / (1 + w), for the slow genes' weight w."""
    lengths = [tm.mean(SLOW_GENES, [1 - w, w]).point.edges()[SISTERS] for w in (0.01, 0.06)]
    assert lengths == pytest.approx([0.05 - 0.75 * 0.01 / 1.01, 0.025])


def test_edges_that_are_held_only_together_are_kept():
    kinds = [f"(({a}:1,{b}:1):0.1,({c}:1,{d}:1):0.1,E:1);" for a, b, c, d in ("ABCD", "ACBD", "ADBC")]
    sample = gathered(*kinds, "(A:0.1,C:0.1,E:0.1);")
    result = tm.mean(sample, [52, 24, 24, 50])
    # The three whole trees alone give each the length 0.1 × (0.52 − 0.48), which is twice its floor.
    assert result.point.edges() == pytest.approx({SISTERS: 0.002, frozenset("CD"): 0.002}, rel=1e-3)


def test_of_two_splits_that_leave_each_other_untested_one_is_kept():
    """No gene has C with D, so none bears on (D, F) within (C, D, F). Without that clade, the fourth gene holds it."""
    sample = gathered(
        "((B:0.375,E:1.259):0.243,C:0.122,F:0.155);",
        "(((B:0.127,E:2.119):0.315,G:2.102):0.108,C:0.246);",
        "((D:1.55,F:1.383):0.745,E:0.05);",
        "((A:0.432,(D:0.092,F:0.049):0.213):0.284,E:1.127,G:0.143);",
        "((A:0.742,D:0.299):0.184,(B:0.259,E:0.445):0.14,G:0.027);",
        "((A:1.659,D:1.133):0.653,E:0.279,G:2.985);",
    )
    assert frozenset("DF") in tm.mean(sample, [65, 17, 52, 77, 27, 6]).point.edges()


@pytest.mark.parametrize("seed", [*range(12), 124])
def test_the_mean_lacks_no_split_that_fits_and_is_held(seed):
    sample, weights = small_sample(seed, least=1 + seed % 3)
    edges, taxa, trees = list(tm.mean(sample, weights).point.edges()), frozenset(sample.taxa), list(sample)
    for size in range(2, len(taxa)):
        for split in map(frozenset, combinations(sample.taxa[not sample.rooted :], size)):
            fits = split not in edges and not any(naive.conflict(split, edge) for edge in edges)
            if fits and missing.is_internal(split, taxa, sample.rooted):
                assert missing.votes([*edges, split], trees, weights)[-1] > -1e-9


@pytest.mark.parametrize("seed", [32, 42, 123, 142, 203])
def test_a_median_on_a_tree_with_a_polytomy_has_no_edge_that_is_only_rounding(seed):
    result = tm.median(*small_sample(seed, least=1 + seed % 3))
    assert result.converged
    assert result.distances.min() < 1e-9
    assert result.point.lengths.min() > 1e-3


def test_floors_are_lowered_where_they_would_cost_over_three_percent():
    sample = gathered("((A:1,B:1):0.2,C:1,D:1);", "(A:0.4,C:1,D:1);")
    result = tm.mean(sample)
    plain = tm.check("(A:0.7,B:1,C:1,D:1);", sample).objective
    assert list(result.point.edges()) == [frozenset("CD")]
    assert plain < result.objective <= 1.03 * plain


def test_check_fails_a_tree_that_fits_better_by_going_below_a_floor():
    mean = tm.mean(SLOW_GENES, [80, 20])
    shorter = tm.check(replace(mean.point, lengths=mean.point.lengths * [1, 0.5]), SLOW_GENES, [80, 20])
    assert shorter.objective < mean.objective
    assert not shorter.converged
    assert tm.check(mean.point.newick(), SLOW_GENES, [80, 20]).converged
