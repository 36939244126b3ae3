"""Many taxa and few gaps: the search starts from the exact centre of the completed trees."""

import numpy as np
import pytest

import treemeans as tm
from tests.references import missing, naive
from tests.references.missing import restricted_cloud
from treemeans.parallel.workers import Threads
from treemeans.spaces.restricted.completion import completed

SEARCH = "treemeans.solvers.topology_search.search"


def some_trees(seed, count=20, taxa=24):
    rng = np.random.default_rng(seed)
    return rng, naive.convert(naive.random_trees(rng, count, taxa), rooted=bool(seed % 2))


@pytest.mark.parametrize("seed", range(4))
def test_completion_changes_no_split_of_the_taxa_that_a_tree_has(seed):
    sample = missing.thinned(*some_trees(seed, 8), 0.1)
    whole = completed(restricted_cloud(sample, None, Threads())).sample
    assert whole.present is None
    assert max(missing.distance(a, b) for a, b in zip(whole, sample, strict=True)) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_one_start_finds_what_the_others_do(seed, monkeypatch):
    sample, centre = missing.thinned(*some_trees(seed), 0.01), (tm.mean, tm.mean, tm.median)[seed % 3]
    thorough = centre(sample)
    monkeypatch.setattr(f"{SEARCH}.FEW_GAPS", {0: 0.05})
    quick = centre(sample)
    assert (quick.converged, quick.search.starts) == (True, 1)
    assert quick.point.edges().keys() == thorough.point.edges().keys()
    assert quick.objective == pytest.approx(thorough.objective, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_taxon_that_is_in_one_tree_goes_where_that_has_it(seed, monkeypatch):
    monkeypatch.setattr(f"{SEARCH}.FEW_GAPS", {0: 0.05})
    _, [tree] = some_trees(seed, 1)
    for rare in tree.taxa[::4]:
        others = missing.pruned(tree, set(tree.taxa) - {rare})
        result = tm.mean(tm.Sample.from_trees([tree] + [others] * 9, taxa="all"))
        assert result.search.starts == 1
        assert tm.distance(result.point, tree) < 1e-9


def test_one_gap_costs_a_few_passes():
    _, trees = some_trees(0, 30, 80)
    sample = tm.Sample.from_trees([missing.pruned(trees[0], trees[0].taxa[1:]), *trees[1:]], taxa="all")
    result, whole = tm.mean(sample), tm.mean(trees)
    assert result.converged
    assert result.geodesics <= whole.geodesics + 12 * len(sample)
    assert result.point.edges().keys() == whole.point.edges().keys()
    for budget in (1, 70, 200):
        short = tm.mean(sample, max_geodesics=budget)
        assert not short.converged
        assert short.geodesics <= max(budget, len(sample))
