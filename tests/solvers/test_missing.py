"""Centres of trees that lack taxa: held edges, proved lengths, and the exact answers where there are any."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import treemeans as tm
from tests.references import missing, naive
from tests.references.missing import restricted_cloud
from treemeans.kernels.restricted import curvature
from treemeans.parallel.workers import Threads
from treemeans.solvers.methods import solve
from treemeans.solvers.problems import Power, Settings
from treemeans.solvers.topology_search.bound import least_on_topology
from treemeans.solvers.topology_search.fit import Fit
from treemeans.solvers.topology_search.lengths import fit_lengths
from treemeans.solvers.topology_search.solve import resampled_mean
from treemeans.spaces.restricted.junction import Junction

GENES = Path(__file__).parents[2] / "data/patchy-genes.nwk"


def gathered(*newicks, rooted=False):
    return tm.Sample.from_trees([tm.Tree.from_newick(text, rooted) for text in newicks], taxa="all")


def small_sample(seed, least=3):
    rng = np.random.default_rng(seed)
    trees = naive.random_trees(rng, int(rng.integers(3, 14)), int(rng.integers(5, 10)), 0.15, unit=seed % 5 == 0)
    first, second, *rest = naive.convert(trees, rooted=bool(seed % 2))
    thinned = [missing.pruned(second, second.taxa[1:]), *missing.thinned(rng, rest, rng.uniform(0.1, 0.6), least)]
    return tm.Sample.from_trees([first, *thinned], taxa="all"), rng.dirichlet(np.ones(len(trees)))


def with_lengths(tree, lengths):
    internal, kept = len(tree.lengths), lengths[: len(tree.lengths)] > 0
    return replace(tree, splits=tree.splits[kept], lengths=lengths[:internal][kept], pendants=lengths[internal:])


def apart(a, b):
    return len(a.edges().keys() ^ b.edges().keys())


@pytest.mark.parametrize("seed", range(45))
def test_edges_are_held_and_no_other_lengths_do_better(seed):
    (sample, weights), q = small_sample(seed, least=1 + seed % 3), (2, 1, 1.5, 3, 1)[seed // 2 % 5]
    result = tm.power_mean(sample, q, weights)
    tree, distances = result.point, np.array([missing.distance(result.point, tree) for tree in sample])
    assert (result.converged, result.optimality, result.lower_bound, result.distance_bound) == (True, "local", 0, None)
    assert result.distances == pytest.approx(distances, abs=1e-12)
    assert result.objective == pytest.approx(weights @ distances**q, rel=1e-11, abs=1e-12)
    if distances.min() > 1e-6:
        assert max(missing.votes(tree.edges(), sample, weights * distances ** (q - 2)), default=-1) < 0

    cloud = restricted_cloud(sample, weights, Threads())
    start = np.append(tree.lengths, tree.pendants) + 0.05

    def objective(lengths):
        survey = cloud.survey(with_lengths(tree, lengths))
        squared = survey.squared + 1e-24
        return weights @ squared ** (q / 2), q * weights * squared ** (q / 2 - 1) @ survey.found.gradients

    floors = [length if edge in result.search.floored else 1e-12 for edge, length in tree.edges().items()]
    bounds = [(floor, None) for floor in [*floors, *[1e-12] * len(tree.taxa)]]
    other = minimize(objective, start, jac=True, bounds=bounds, tol=1e-14)
    assert result.objective <= other.fun * (1 + 1e-10) + 1e-12


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_on_a_topology_is_true_however_far_the_lengths_are_from_the_best(seed):
    (sample, weights), q = small_sample(seed, least=2), (2, 1, 1.2, 4)[seed % 4]
    cloud, rng = restricted_cloud(sample, weights, Threads()), np.random.default_rng(seed)
    best = fit_lengths(Fit(cloud.survey(sample[0]), q), 1e-12, lambda: True)
    least = best.smoothed(0).typical ** q
    assert least_on_topology(best) == pytest.approx(least, rel=1e-10, abs=1e-12)
    for noise in (1, 1e-2, 1e-4, 1e-8):
        lengths = best.survey.lengths * np.exp(noise * rng.normal(size=len(best.survey.lengths)))
        for smoothing in (best.smoothing, noise):
            assert least_on_topology(Fit(best.survey.moved(lengths), q, smoothing)) <= least
    assert least_on_topology(Fit(cloud.survey(sample[0]), q, best.smoothing)) <= least


@pytest.mark.parametrize("seed", [*range(40), 81])
def test_on_complete_trees_the_search_finds_the_exact_mean(seed):
    rng = np.random.default_rng(seed)
    trees = naive.random_trees(rng, int(rng.integers(3, 20)), int(rng.integers(6, 20)))
    sample = tm.Sample.from_trees(naive.convert(trees, rooted=bool(seed % 2)))
    found = solve(restricted_cloud(sample, None, Threads()), Power(2), Settings(), "auto")
    assert tm.distance(found.point, tm.mean(sample).point) < 1e-8


def test_three_equally_common_resolutions_stay_a_polytomy():
    """The trees that lack D have the internal edge within a pendant one, which any resolution would explain."""
    whole = ["((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);", "((A:1,D:1):1,B:1,C:1);"]
    trees = [tm.Tree.from_newick(text) for text in whole]
    sample = tm.Sample.from_trees(
        trees + [missing.pruned(t, "ABCD".replace(x, "")) for t in trees for x in "ABCD"] * 4, taxa="all"
    )
    result = tm.mean(sample)
    assert not result.point.edges()
    resolved = tm.Tree.from_newick("((A:1.2,B:1.2):0.1,C:1.2,D:1.2);")
    star = tm.Tree.from_newick("(A:1.2,B:1.2,C:1.2,D:1.2);")
    assert tm.check(resolved, sample).objective < tm.check(star, sample).objective


@pytest.mark.parametrize(("q", "rooted"), [(2, False), (2, True), (1, False), (1, True), (1.5, False), (6, True)])
def test_restrictions_of_one_tree_give_that_tree(q, rooted):
    rng = np.random.default_rng(3)
    [tree] = naive.convert(naive.random_trees(rng, 1, 30), rooted=rooted)
    sample = missing.thinned(rng, [tree] * 60, 0.5)
    assert tm.stats.edges(tree, sample)["bearing"].all()
    result = tm.power_mean(sample, q)
    assert result.converged
    assert tm.distance(result.point, tree) < 1e-11


def test_a_median_ignores_a_few_wild_trees_among_restrictions():
    rng = np.random.default_rng(5)
    [tree], [wild] = (naive.convert(naive.random_trees(rng, 1, 12), rooted=False) for _ in range(2))
    result = tm.median(missing.thinned(rng, [tree] * 60 + [wild] * 5, 0.25))
    assert result.converged
    assert tm.distance(result.point, tree) < 1e-8


@pytest.mark.parametrize("q", [1, 1.1])
@pytest.mark.parametrize("length", [1e6, 1e9])
def test_one_wildly_long_edge_does_not_blur_the_median(q, length):
    """A far tree pulls the median just as hard from any distance."""
    genes, centres = tm.read(GENES, taxa="all")[:60], []
    for wild in (1e3, length):
        weights = np.append(wild ** (1 - q), np.ones(59))
        centres.append(tm.power_mean(replace(genes, lengths=np.append(wild, genes.lengths[1:])), q, weights))
    assert all(centre.converged for centre in centres)
    assert apart(*(centre.point for centre in centres)) == 0
    assert tm.distance(*centres) < 1e-3


def test_independent_trees_give_a_star():
    rng = np.random.default_rng(0)
    trees = [naive.convert(naive.random_trees(rng, 1, 20), rooted=False)[0] for _ in range(120)]
    assert not tm.mean(missing.thinned(rng, trees, 0.4)).point.edges()


def test_one_missing_taxon_hardly_moves_the_mean():
    genes = tm.read(GENES.with_name("coalescent-genes.nwk"))
    whole = tm.mean(genes)
    result = tm.mean(tm.Sample.from_trees([missing.pruned(genes[0], genes.taxa[1:]), *genes[1:]], taxa="all"))
    assert apart(result.point, whole.point) == 0
    assert tm.distance(result.point, whole.point) < 2 * whole.distances[0] / len(genes)


def test_a_split_that_no_input_has_is_found_in_a_polytomy_of_over_64_branches():
    rng, names = np.random.default_rng(0), [f"t{k:02}" for k in range(90)]
    halves = (",".join(f"{name}:1" for name in part) for part in (names[:45], names[45:]))
    tree = tm.Tree.from_newick("(({}):2,{});".format(*halves))
    sample, star = (
        missing.thinned(rng, [tree] * 30, 0.3),
        replace(tree, splits=tree.splits[:0], lengths=tree.lengths[:0]),
    )
    for start in (None, star):
        assert tm.distance(tm.mean(sample, start=start).point, tree) < 1e-11


def test_climbs_mend_a_candidate_that_has_branches_on_the_wrong_side(monkeypatch):
    names = [f"t{k:02}:1" for k in range(20)]
    tree = tm.Tree.from_newick(f"(({','.join(names[:10])}):2,{','.join(names[10:])});")
    sample = missing.thinned(np.random.default_rng(0), [tree] * 40, 0.4)
    # The branches are the taxa from the second on, so the true side is the first nine of them.
    monkeypatch.setattr(Junction, "candidates", lambda node, *_: (np.arange(node.branches) < 7)[None])
    star = replace(tree, splits=tree.splits[:0], lengths=tree.lengths[:0])
    assert tm.distance(tm.mean(sample, start=star).point, tree) < 1e-11


def test_trees_too_small_to_bear_on_an_edge_count_for_lengths():
    result = tm.mean(gathered("((A:1,B:1):1,C:1,D:1);", "(A:3,B:3);", "(A:1);"))
    # (a − 1)² + (b − 1)² + (a + b − 6)² is least at a = b = 7/3.
    assert result.point.pendants == pytest.approx([7 / 3, 7 / 3, 1, 1])
    assert result.point.edges() == pytest.approx({frozenset("CD"): 1})


def test_weights_count_as_copies_and_a_weight_of_0_as_none():
    sample, _ = small_sample(8)
    counts = np.resize([2, 1, 0, 3], len(sample))
    copies = sample[np.repeat(np.arange(len(sample)), counts)]
    for centre in (tm.mean, tm.median):
        assert centre(sample, counts).objective == pytest.approx(centre(copies).objective, rel=1e-9)


def test_without_pendant_edges_only_trees_that_have_an_edge_measure_it():
    sample = gathered("((A:1,B:1):2,C:1,D:1);", "((A:3,B:1):4,C:1,D:1);", "(A:2,B:1,C:10);")
    result = tm.mean(sample, space=tm.spaces.TreeSpace(internal_only=True))
    assert (result.converged, result.objective) == (True, pytest.approx(2 / 3))
    assert [*result.point.lengths, *result.point.pendants] == pytest.approx([3, 2, 1, 3, 1])


def test_lengths_that_nothing_determines_are_named():
    never_met = gathered("((A:1,B:1):1,C:1,X:2);", "((A:1,B:1):1,C:1,Y:2);")
    assert tm.mean(never_met).search.undetermined == ({"X"}, {"Y"})
    assert tm.mean(gathered("(A:1,B:1);", "(B:1,C:2);")).search.undetermined == ({"A"}, {"B"}, {"C"})
    assert tm.mean(gathered("(A:1,B:1);", "(B:1,C:2);", "(A:1,C:2);")).search.undetermined == ()


def test_two_branches_that_never_meet_are_named_even_if_one_has_no_length():
    """These are restrictions of one tree with (G, H), on which none of them bears."""
    result = tm.mean(
        gathered(
            "(A:1,(C:0.9,D:3.3):2.8,(I:0.1,(E:0.1,G:2.9):0.5):4);",
            "(A:1,(B:0.6,C:1.4):2.3,(E:2.3,(F:3,J:0.2):1.1):2.3);",
            "(A:1,(B:0.6,(C:0.9,D:3.3):0.5):2.3,((F:3,J:0.2):1.1,(I:0.1,(G:1,H:0.1):2.4):1.7):2.3);",
        )
    )
    assert result.search.undetermined == ({"E"}, {"H"})


def test_a_polytomy_on_which_no_tree_bears_is_named():
    triples = gathered("(A:1,B:1,C:2);", "(A:1,B:1,D:2);", "(A:2,C:1,D:1);", "(B:2,C:1,D:1);")
    assert tm.mean(triples).search.undetermined == ({"A"}, {"B"}, {"C"}, {"D"})


@pytest.mark.parametrize("budget", [1, 700, 2000])
def test_a_search_that_is_cut_short_has_not_converged(budget):
    genes = tm.read(GENES, taxa="all")
    result = tm.mean(genes, max_geodesics=budget)
    assert not result.converged
    assert result.geodesics <= max(budget, len(genes))
    assert result.objective == pytest.approx(tm.check(result, genes).objective)


def test_a_search_that_ends_with_rough_lengths_has_not_converged(monkeypatch):
    genes = tm.read(GENES, taxa="all")[:40]
    best = tm.mean(genes).point
    monkeypatch.setattr("treemeans.solvers.topology_search.lengths.MOST_STEPS", 0)
    assert [tm.mean(genes, start=replace(best, pendants=best.pendants * k)).converged for k in (1, 1.001)] == [
        True,
        False,
    ]


def test_check_gives_the_objective_and_passes_only_the_mean():
    genes = tm.read(GENES, taxa="all")[:60]
    mean = tm.mean(genes).point
    other = replace(mean, pendants=mean.pendants * 1.001)
    assert [tm.check(tree, genes).converged for tree in (mean, other)] == [True, False]
    expected = np.mean([missing.distance(other, gene) ** 2 for gene in genes])
    assert tm.check(other, genes).objective == pytest.approx(expected, rel=1e-12)


def test_threads_do_not_change_a_bit(monkeypatch):
    monkeypatch.setattr("treemeans.spaces.restricted.cloud.CHUNK", 500)
    monkeypatch.setattr("treemeans.spaces.restricted.junction.CHUNK", 50_000)
    genes = tm.read(GENES, taxa="all")
    assert tm.median(genes, threads=1).point == tm.median(genes, threads=3).point


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda _: tm.mean(gathered("(A:1,B:1,C:1);", "(D:1,E:1,F:1);")), r"2 groups .* \(A, B, C\), \(D, E, F\)"),
        (lambda sample: tm.mean(sample, [1, 0]), "only trees of weight 0 have D"),
        (lambda sample: tm.mean(sample, method="sturm"), "of trees that lack taxa: the methods are auto"),
        (lambda sample: tm.power_mean(sample, 99, start="(A:1e6,B:1,C:1,D:1);", max_geodesics=1), "floating-point"),
        (tm.circumcenter, "same taxa.*taxa="),
        (tm.consensus, "same taxa.*taxa="),
        (tm.stats.pca, "same taxa.*taxa="),
        (tm.stats.scaling, "same taxa.*taxa="),
    ],
)
def test_refusals_name_their_cause(work, cause):
    with pytest.raises(tm.InputError, match=cause):
        work(gathered("(A:1,B:1,C:1);", "(A:1,B:1,D:1);"))


@pytest.mark.parametrize("complete", [False, True])
def test_rescaling_undoes_the_rates(complete):
    rng = np.random.default_rng(2)
    [tree], rates = naive.convert(naive.random_trees(rng, 1, 12), rooted=False), rng.lognormal(size=200)
    genes = [replace(tree, lengths=rate * tree.lengths, pendants=rate * tree.pendants) for rate in rates]
    sample = missing.thinned(rng, genes, 0 if complete else 0.3)
    even = tm.rescale(sample)
    assert even.origins.rates == pytest.approx(rates / rates.mean(), rel=1e-12)
    assert even.origins.rates.mean() == pytest.approx(1)
    assert tm.mean(even).objective < 1e-20 * tm.mean(sample).objective
    assert even[5:].origins.rates[0] * even[5].pendants == pytest.approx(sample[5].pendants)


@pytest.mark.parametrize("rooted", [False, True])
@pytest.mark.parametrize("linking", [1, 20])
def test_rates_are_found_where_the_fast_genes_cover_one_clade(linking, rooted):
    def clade(name, rate):
        return f"(({name}1:{rate},{name}2:{rate}):{rate},({name}3:{rate},{name}4:{rate}):{rate})"

    whole = [f"({clade('a', 1)}:1,{clade('b', 1)}:1);"] * linking
    sample = gathered(*[f"{clade('a', 10)};", f"{clade('b', 1)};"] * 150, *whole, rooted=rooted)
    rates = tm.rescale(sample).origins.rates
    assert rates / rates[-1] == pytest.approx([10, 1] * 150 + [1] * linking)


def test_rates_are_compared_only_where_trees_share_a_path():
    sample = gathered(
        "(A:1,B:1,C:1);", "(A:3,B:3);", "(C:1,D:1);", "(C:7,D:7);", "(A:0,B:0,C:0);", "(A:9,D:9);", "(A:6,C:6);"
    )
    rates = tm.rescale(sample, [1, 1, 1, 1, 1, 1, 0]).origins.rates
    assert rates == pytest.approx([0.5, 1.5, 0.25, 1.75, 1, 1, 3])


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 1])
def test_published_genes_against_the_figures_of_another_program(corpus, number):
    known = json.loads((corpus.parent / "genes/expected.json").read_text())[number]
    genes = tm.read(corpus.parent / known["file"], rooted=False, taxa="all")
    result, trees = tm.mean(genes), list(genes)
    assert result.converged
    assert result.objective <= 1.001 * known["objective"]
    # The reference takes about a second for a large tree, so every tenth stands for the rest.
    assert result.distances[::10] == pytest.approx([missing.distance(result.point, t) for t in trees[::10]], rel=1e-12)
    assert max(missing.votes(result.point.edges(), trees, np.ones(len(trees)))) < 0
    if "1kp" in known["file"]:
        # Slow genes erased the conifers with the Gnetales, on which 360 genes bear. The gymnosperms have four more.
        clades = {len(edge) for edge in result.point.edges() if {"Pinus_taeda", "Taxus_baccata"} <= edge}
        assert {10, 14} <= clades
    else:
        with pytest.warns(tm.InputWarning, match="no lengths"):
            species = tm.read(corpus.parent / "genes/bees-nomiinae-species.nwk", rooted=False)[0]
        theirs = missing.restricted(species, genes.taxa)
        assert not any(naive.conflict(a, b) for a in result.point.edges() for b in theirs)


@pytest.mark.slow
@pytest.mark.parametrize(("chance", "edges"), [(0.3, 2), (0.5, 4)])
def test_thinned_mammals_have_nearly_the_whole_samples_mean(corpus, chance, edges):
    genes = tm.read(corpus / "mammals-song2012.tre", rooted=False)
    whole, found = tm.mean(genes), tm.mean(missing.thinned(np.random.default_rng(1), genes, chance)).point
    assert apart(found, whole.point) <= edges
    assert tm.distance(found, whole.point) <= 0.15 * whole.objective**0.5


@pytest.mark.parametrize("seed", range(6))
def test_conjugate_gradients_give_the_same_centre(seed, monkeypatch):
    (sample, weights), q = small_sample(seed), (2, 1.5, 3)[seed % 3]
    dense = tm.power_mean(sample, q, weights)
    monkeypatch.setattr("treemeans.solvers.topology_search.lengths.FEWEST_FOR_PRODUCTS", 1)
    monkeypatch.setattr(np.linalg, "solve", None)
    found = tm.power_mean(sample, q, weights)
    assert found.converged
    assert found.objective == pytest.approx(dense.objective, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_hessians_products_are_those_of_its_matrix(seed):
    sample, weights = small_sample(seed)
    survey = restricted_cloud(sample, weights, Threads()).survey(sample[0])
    step = np.random.default_rng(seed).normal(size=len(survey.lengths))
    for blocks in (False, True):
        matrix = curvature.hessian(survey.found, survey.lengths, weights, blocks=blocks)
        assert curvature.times(survey.found, survey.lengths, weights, step, blocks=blocks) == pytest.approx(
            matrix @ step
        )


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_the_trees_changes_nothing(seed):
    sample, centre = small_sample(seed)[0], (tm.mean, tm.median)[seed % 2]
    order = np.random.default_rng(seed).permutation(len(sample))
    first, second = centre(sample), centre(tm.Sample.from_trees(list(sample[order]), taxa="all"))
    assert (first.point, first.search) == (second.point, second.search)
    assert first.distances[order].tolist() == second.distances.tolist()


@pytest.mark.slow
def test_nor_does_it_for_real_genes_whose_starts_disagree(corpus):
    genes = tm.read(corpus / "plants-1kp-missing-taxa.tre", taxa="all")[:40]
    assert tm.mean(genes).point == tm.mean(genes[::-1]).point


def test_each_bootstrap_mean_is_that_of_a_fresh_search():
    sample, _ = small_sample(14)
    cloud, rng = restricted_cloud(sample, None, Threads()), np.random.default_rng(0)
    for _ in range(8):
        counts = np.append(1, rng.poisson(size=len(sample) - 1))
        fresh = tm.mean(sample[counts > 0], counts[counts > 0])
        assert tm.distance(resampled_mean(cloud, counts / counts.sum(), Settings())[0], fresh.point) < 1e-6
