"""Outliers, the bootstrap, the comparison of samples, the log map and scaling."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.distance import cdist, pdist

import treemeans as tm
from tests.references import naive
from treemeans.stats import components
from treemeans.stats.chains.blocks import autocorrelation_time
from treemeans.stats.embedding import trustworthiness
from treemeans.trees.origins import Origins, Run

DATA = Path(__file__).parents[2] / "data"
SPIDER = tm.spaces.OrthantSpace.spider(3)
RESOLVED, STICKY = (0.9, 0.05, 0.05), (1 / 3, 1 / 3, 1 / 3)
QUARTETS = tm.Sample.from_trees(
    tm.Tree.from_newick(f"((A:1,{b}:1):1,{c}:1,{d}:1);") for b, c, d in ("BCD", "CBD", "DBC")
)


@pytest.fixture(scope="module")
def genes():
    return tm.read(DATA / "coalescent-genes.nwk")[:120]


def quartets(rng, count, shares, pendant_noise=0.3, stretch=1):
    """Trees of four taxa, with each resolution by its share."""
    trees = QUARTETS[rng.choice(3, count, p=shares)]
    return replace(trees, lengths=stretch * rng.gamma(4, 0.25, count), pendants=rng.gamma(4, pendant_noise, (count, 4)))


def flat_trees(rng, count):
    """Trees of one topology, and their lengths: a Euclidean sample."""
    lengths = 5 + rng.normal(size=(count, 7)) * np.linspace(0.1, 1, 7)
    return ["((A:{},B:{}):{},C:{},(D:{},E:{}):{});".format(*row) for row in lengths], lengths


def test_outliers_follow_the_stated_rule():
    values = np.array([1, 2, 3, 4, 5, 6, 7, 15, 16.0])
    spread = tm.stats.spread([{0: value} for value in values], space=SPIDER, centre={})
    assert spread.threshold == pytest.approx(5 + 3.5 * 1.4826 * 2, rel=1e-5)
    assert values[spread.outliers].tolist() == [16]
    assert [spread.radius(level) for level in (1 / 9, 0.5, 0.95, 1)] == [1, 5, 16, 16]


def test_weights_count_as_repeats_in_the_spread():
    points, counts = [{0: 1}, {1: 2}, {2: 4}, {0: 30}], [11, 6, 2, 1]
    weighted = tm.stats.spread(points, counts, SPIDER)
    repeated = tm.stats.spread([p for p, n in zip(points, counts, strict=True) for _ in range(n)], space=SPIDER)
    assert (weighted.threshold, weighted.radius()) == pytest.approx((repeated.threshold, repeated.radius()))
    assert weighted.radius() == pytest.approx(weighted.distances[2])


def test_equal_distances_are_no_outliers_but_one_odd_tree_is(genes):
    assert not tm.stats.spread(genes[[0] * 7]).outliers.any()
    assert not tm.stats.spread(genes[:2]).outliers.any()
    assert tm.stats.spread(genes[[0] * 9 + [1]]).outliers.tolist() == [False] * 9 + [True]


def test_bootstrap_means_are_those_of_resampled_trees(genes):
    found = tm.stats.bootstrap(genes, replicates=8, threads=1, seed=3)
    for number, replicate in enumerate(found.replicates):
        rows = np.random.default_rng(np.random.SeedSequence(3, spawn_key=(number,))).choice(120, 120)
        assert tm.distance(replicate, tm.mean(genes[rows]).point) < 1e-5
        assert found.distances[number] == pytest.approx(tm.distance(replicate, found.mean.point))
    assert found.support == {s: np.mean([s in r.edges() for r in found.replicates]) for s in found.mean.point.edges()}
    assert found.replicates == tm.stats.bootstrap(genes, replicates=8, threads=3, seed=3).replicates


@pytest.mark.parametrize(("shares", "length"), [(RESOLVED, 0.8), (STICKY, 0)], ids=["resolved", "sticky"])
def test_the_confidence_radius_covers_the_true_mean(shares, length):
    rng, truth = np.random.default_rng(0), f"((A:1.2,B:1.2):{length},C:1.2,D:1.2);"
    found = [tm.stats.bootstrap(quartets(rng, 40, shares), replicates=19, threads=1, seed=k) for k in range(50)]
    assert 0.66 <= np.mean([tm.distance(b.mean.point, truth) <= b.radius(0.8) for b in found]) <= 0.94


def p_values(draw, count, **options):
    return np.array(
        [tm.stats.compare(*draw(), permutations=19, threads=1, seed=k, **options).p_value for k in range(count)]
    )


@pytest.mark.parametrize(("shares", "weighted"), [(RESOLVED, False), (STICKY, False), (STICKY, True)])
def test_samples_of_one_distribution_differ_as_often_as_the_level_says(shares, weighted):
    rng = np.random.default_rng(1)

    def draw():
        first = quartets(rng, 25, shares)
        return replace(first, weights=rng.gamma(1, size=25)) if weighted else first, quartets(rng, 40, shares)

    assert 0.1 <= np.mean(p_values(draw, 100) <= 0.2) <= 0.3


def test_the_comparison_has_power_whether_or_not_the_means_stick():
    rng = np.random.default_rng(2)
    resolved = tm.stats.compare(quartets(rng, 100, RESOLVED), quartets(rng, 100, RESOLVED, stretch=2.5))
    assert resolved.p_value == 0.001
    assert resolved.distance == tm.distance(*(mean.point for mean in resolved.means))
    # Pendant edges that vary far more than the internal one must not drown it.
    sticky = tm.stats.compare(quartets(rng, 200, (0.42, 0.42, 0.16), 30), quartets(rng, 200, (0.16, 0.42, 0.42), 30))
    assert [len(mean.point.lengths) for mean in sticky.means] == [0, 0]
    assert sticky.p_value <= 0.003
    spiders = tm.stats.compare([{0: 1}, {1: 1}] * 20 + [{2: 1}] * 4, [{1: 1}, {2: 1}] * 20 + [{0: 1}] * 4, SPIDER)
    assert (spiders.distance, spiders.p_value <= 0.003) == (0, True)


def test_blocks_keep_the_level_for_mcmc_runs():
    rng, count = np.random.default_rng(3), 450
    origins = Origins(
        (Run("run.t", mcmc=True),), np.zeros(count, np.int32), np.arange(count), np.full(count, "", object)
    )

    def draw():
        runs = [quartets(rng, count // 3, STICKY)[np.repeat(np.arange(count // 3), 3)] for _ in range(2)]
        return [replace(run, origins=origins) for run in runs]

    assert np.mean(p_values(draw, 15, block=1) <= 0.1) > 0.4
    assert np.mean(p_values(draw, 40) <= 0.1) <= 0.2


def test_the_autocorrelation_time_of_an_autoregression():
    values = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(20_000, 3)), axis=0)
    assert autocorrelation_time(values) == pytest.approx(1.8 / 0.2, rel=0.15)


def test_identical_and_tiny_samples_do_not_differ(genes):
    assert tm.stats.compare(genes[[0, 0, 0]], genes[[0, 0]]).p_value == 1
    assert tm.stats.compare(genes[:1], genes[1:2]).p_value == 1
    assert tm.stats.compare(genes, genes).p_value > 0.99
    assert len({tm.stats.compare(genes[:60], genes[60:], threads=n).p_value for n in (1, 3)}) == 1


@pytest.mark.parametrize("seed", range(4))
def test_logs_are_as_long_as_geodesics_and_start_the_same_way(seed):
    trees = naive.convert(naive.random_trees(np.random.default_rng(seed), 8, 9, collapse=0.1))
    logs = tm.stats.log_map(trees)
    vectors, base = np.hstack([logs.flat, logs.rays.toarray()]), logs.base
    assert np.linalg.norm(vectors, axis=1) == pytest.approx([tm.distance(base, tree) for tree in trees])
    assert logs.flat.mean(axis=0) == pytest.approx(0, abs=1e-8)
    for tree, vector in zip(trees, vectors, strict=True):
        here, there = (
            t.edges() | dict(zip(t.taxa, t.pendants, strict=True)) for t in (base, tm.geodesic(base, tree).at(1e-7))
        )
        assert vector == pytest.approx(
            [(there.get(n, 0) - here.get(n, 0)) / 1e-7 for n in logs.edges + logs.splits], abs=1e-6
        )


@pytest.mark.parametrize("small", [components.SMALL, 0], ids=["dense", "iterative"])
def test_within_one_topology_components_and_scaling_are_euclidean(small, monkeypatch):
    monkeypatch.setattr(components, "SMALL", small)
    trees, lengths = flat_trees(np.random.default_rng(0), 40)
    left, singular, _ = np.linalg.svd(lengths - lengths.mean(axis=0), full_matrices=False)
    found = tm.stats.pca(trees)
    assert found.variances == pytest.approx(singular[:2] ** 2 / 40)
    assert found.explained == pytest.approx(singular[:2] ** 2 / (singular**2).sum())
    for coordinates in (found.coordinates, tm.stats.scaling(trees).coordinates):
        assert np.abs(coordinates) == pytest.approx(np.abs(left * singular)[:, :2])


@pytest.mark.parametrize("landmarks", [None, 12])
def test_a_flat_sample_is_mapped_exactly(landmarks):
    trees, lengths = flat_trees(np.random.default_rng(1), 40)
    found = tm.stats.scaling(trees, dimensions=7, landmarks=landmarks, centres={"mean": tm.mean(trees).point})
    assert pdist(found.coordinates) == pytest.approx(pdist(lengths))
    assert found.centres["mean"] == pytest.approx(found.coordinates.mean(axis=0), abs=1e-9)
    assert (found.stress, found.trustworthiness) == (pytest.approx(0, abs=1e-9), 1)
    assert found.landmarks is None if landmarks is None else len(found.landmarks) == 12


def test_stress_and_trustworthiness_follow_their_definitions(genes):
    found, true = tm.stats.scaling(genes), tm.distance_matrix(genes)
    flat, n, k = cdist(found.coordinates, found.coordinates), len(genes), 10
    assert found.stress == pytest.approx((((flat - true) ** 2).sum() / (true**2).sum()) ** 0.5)
    ranks = np.take_along_axis(true.argsort(axis=1).argsort(axis=1), flat.argsort(axis=1)[:, 1 : k + 1], axis=1)
    assert found.trustworthiness == pytest.approx(
        1 - 2 * np.maximum(ranks - k, 0).sum() / (n * k * (2 * n - 3 * k - 1))
    )
    assert trustworthiness(1 - np.eye(n), flat) == 1


def test_thousands_of_trees_are_mapped_from_landmarks():
    found = tm.stats.scaling(quartets(np.random.default_rng(0), 3001, RESOLVED))
    assert (found.coordinates.shape, len(found.landmarks)) == ((3001, 2), 300)


@pytest.mark.parametrize("rows", [[0], [0, 0, 0]])
def test_a_sample_with_no_spread_is_one_point(genes, rows):
    assert not tm.stats.scaling(genes[rows]).coordinates.any()
    assert tm.stats.pca(genes[rows]).variances == pytest.approx(0, abs=1e-20)
    assert tm.stats.bootstrap(genes[rows], replicates=3).radius() < 1e-12
